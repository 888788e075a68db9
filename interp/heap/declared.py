"""The types that a record's field, or a host function's result, can be declared to have."""

from __future__ import annotations

from types import UnionType

from interp.machine.cells import F32, F64, I64, Cell, Dynamic, Int
from interp.machine.holding import hold, remedy_for
from interp.machine.values import Collected, Function, Opaque

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_SCALARS = (type(None), bool, int, float, str, tuple, Function, Opaque)
_EVERYTHING = (*_SCALARS, Collected)
_WRAPPERS = {
    "_AnnotatedAlias": "__origin__",
    "NewType": "__supertype__",
    "TypeAliasType": "__value__",
}
"""The classes in `typing`, which is too slow to import, that stand for one of their attributes."""


class Declared:
    """What an annotation allows. `resolve` evaluates one that is written as text."""

    def __init__(
        self, annotation: object, resolve: Callable[[str], object] = str, owner: str = "this"
    ) -> None:
        self.owner = owner
        self.integer = I64
        """How an int wraps."""
        self.real = F64
        """How a float is rounded."""
        self._open: set[str] = set()
        self.classes = tuple(dict.fromkeys(self._classes(annotation, resolve)))

    def _classes(self, annotation: Any, resolve: Callable[[str], object]) -> tuple[type, ...]:
        annotation = getattr(annotation, "__forward_arg__", annotation)
        if isinstance(annotation, str):
            return self._named(annotation, resolve)
        if wrapped := _WRAPPERS.get(type(annotation).__name__):
            return self._classes(getattr(annotation, wrapped), resolve)
        origin = getattr(annotation, "__origin__", None)
        if isinstance(annotation, UnionType) or str(origin) == "typing.Union":
            return tuple(it for part in annotation.__args__ for it in self._classes(part, resolve))
        if isinstance(annotation, (Int, Dynamic)):
            self.integer = annotation if isinstance(annotation, Int) else annotation.integer
            return (int,) if isinstance(annotation, Int) else _EVERYTHING
        if isinstance(annotation, Cell):
            self.real = F32 if annotation is F32 else F64
            return (float,)
        kind = type(None) if annotation is None else origin or annotation
        if kind is object or str(kind) == "typing.Any":
            return _EVERYTHING
        if isinstance(kind, type) and (kind in _SCALARS or issubclass(kind, Collected)):
            return (kind,)
        remedy = remedy_for(kind) if isinstance(kind, type) else "name a class, or use Value"
        raise TypeError(f"{self.owner} cannot be a {getattr(kind, '__name__', kind)}: {remedy}")

    def _named(self, text: str, resolve: Callable[[str], object]) -> tuple[type, ...]:
        if text in self._open:
            raise TypeError(f"{self.owner} cannot be a {text!r}: name a class, or use Value")
        try:
            meant = resolve(text)
        except NameError as error:
            remedy = "define or import it at run time, and not only for a type checker"
            raise TypeError(f"{self.owner} cannot be a {text}: {error}; {remedy}") from None
        except TypeError:
            # Neither a cell type nor a quoted name has `|`.
            parts = [part.strip() for part in text.split("|")]
            if len(parts) == 1 or any(it.count("[") != it.count("]") for it in parts):
                raise
            return tuple(it for part in parts for it in self._named(part, resolve))
        self._open.add(text)
        classes = self._classes(meant, resolve)
        self._open.remove(text)
        return classes

    def fit(self, value: Any) -> Any:
        """As Python's typing has it, a bool will do for an int, and either for a float."""
        if isinstance(value, int) and type(value) not in self.classes:
            if int in self.classes and type(value) is bool:
                value = int(value)
            elif float in self.classes and type(value) in (int, bool):
                value = self.real.fit(value)
        if not isinstance(value, self.classes):
            hold(value)  # whose complaint has a remedy
            names = " or ".join("None" if it is type(None) else it.__name__ for it in self.classes)
            raise TypeError(f"{self.owner} must be {names}, not {type(value).__name__}")
        if self.real is F32 and isinstance(value, float):
            return F32.fit(value)
        return self.integer.fit(value) if type(value) is int else hold(value)
