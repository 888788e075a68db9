"""How `pickle` and `copy` treat the values that a container or a record may lead to."""

from __future__ import annotations

import copyreg

from interp.machine.values import FIELD_PREFIX, Function, Object, Opaque

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class _Unchanging:
    """Carries a value that a copy shares with its original, but that a pickle has to make anew."""

    def __init__(self, value: object, *arguments: object) -> None:
        self.value = value
        self._arguments = arguments

    def __deepcopy__(self, memo: object) -> _Unchanging:
        return self

    def __reduce__(self) -> tuple[object, ...]:
        return type(self.value), self._arguments


def _unwrap(carried: object) -> Any:
    return carried.value if isinstance(carried, _Unchanging) else carried


def _reduce_function(function: Function) -> tuple[Any, ...]:
    return _unwrap, (_Unchanging(function, function.name, function.arity, function.entry),)


def _reduce_opaque(opaque: Opaque) -> tuple[Any, ...]:
    return _unwrap, (_Unchanging(opaque, opaque.wrapped),)


def _reduce_object(target: Object) -> tuple[Any, ...]:
    """The copy is in Python's heap, wherever the original's fields are."""
    return Object, (), {FIELD_PREFIX + name: target._get(name) for name in target._names()}


def register() -> None:
    copyreg.pickle(Function, _reduce_function)
    copyreg.pickle(Opaque, _reduce_opaque)
    copyreg.pickle(Object, _reduce_object)
