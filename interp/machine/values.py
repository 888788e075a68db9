"""What a dynamic cell can hold besides None, bool, int, float, str and tuple."""

from __future__ import annotations

from collections.abc import Callable, MutableMapping

from interp import hints
from interp.hints import Protocol

TYPE_CHECKING = False


class ForeignHeap(Protocol):
    """Somewhere other than Python that the fields of an object or a record have moved to."""

    def get_field(self, target: hints.Any, name: str) -> Value | Unset: ...
    def set_field(self, target: hints.Any, name: str, value: Value) -> None: ...
    def remove_field(self, target: Object, name: str) -> None: ...
    def field_names(self, target: Object) -> list[str]: ...


class Unset:
    """The type of `UNSET`, which a missing global or field reads as. It cannot be stored."""

    def __repr__(self) -> str:
        return "UNSET"

    def __reduce__(self) -> str:
        return "UNSET"


UNSET = Unset()


class Function:
    """A guest function as a value: immutable, made at load time, compared by identity."""

    __slots__ = ("arity", "entry", "name")
    name: str
    arity: int
    entry: int

    def __init__(self, name: str, arity: int, entry: int) -> None:
        name = str(name)  # a loader's Word is no Value
        for attribute, value in ("name", name), ("arity", arity), ("entry", entry):
            object.__setattr__(self, attribute, value)

    def __setattr__(self, attribute: str, value: object) -> None:
        raise AttributeError("a Function cannot be changed")

    def __repr__(self) -> str:
        return f"Function({self.name!r}, {self.arity}, {self.entry})"


class Opaque:
    """Any other Python object, which a guest can keep, compare and hand back.

    The name `wrapped` is one that no record's field is likely to share.
    """

    __slots__ = ("__weakref__", "wrapped")
    wrapped: object

    def __new__(cls, value: object) -> Opaque:
        """There is one for each object, so that they can be compared by identity."""
        global _opaques
        if _opaques is None:
            from weakref import WeakValueDictionary

            _opaques = WeakValueDictionary()
        made = object.__new__(cls)
        object.__setattr__(made, "wrapped", value)
        return _opaques.setdefault(id(value), made)

    def __setattr__(self, attribute: str, value: object) -> None:
        raise AttributeError("an Opaque cannot be changed")

    def __repr__(self) -> str:
        return f"<opaque {type(self.wrapped).__name__}>"


_opaques: MutableMapping[int, Opaque] | None = None


class Collected:
    """A value that can change. It is reclaimed when nothing refers to it.

    When native code can first reach one, its contents move to that machine's heap, and it stays
    behind as a proxy. It then has a `_heap` and an `_address`.

    As in a named tuple, a leading underscore keeps a member out of handlers' way and apart from a
    record's fields. The engines and the tools do use such members.
    """

    if not TYPE_CHECKING:  # each subclass has a place for those
        __slots__ = ()
    _heap: ForeignHeap | None
    _address: int


class Slotted(Collected):
    """A record or a container. An `Object` has no slots, since from CPython 3.13 on any slot stops
    stores to its fields from being specialised."""

    __slots__ = ("__weakref__", "_address", "_heap")


watchers: list[Callable[[hints.Any, hints.Any], None]] = []
"""A debugger's way to see a record or a container change, which the machine has no part in. The
newest is called just before, with the value and the field's name, key, index or slice."""


FIELD_PREFIX = "."
"""Fields are attributes, which CPython caches well. The prefix keeps them apart from Python's."""


class Object(Collected):
    """A guest object: named fields, compared by identity.

    Handlers reach the fields through `Machine.get_field` and `Machine.set_field`.
    """

    _heap: ForeignHeap | None = None

    def _get(self, name: str) -> Value | Unset:
        if self._heap is not None:
            return self._heap.get_field(self, name)
        return getattr(self, FIELD_PREFIX + name, UNSET)

    def _set(self, name: str, value: Value) -> None:
        if self._heap is not None:
            self._heap.set_field(self, name, value)
        else:
            setattr(self, FIELD_PREFIX + name, value)

    def _remove(self, name: str) -> None:
        """No guest can do this: it is for undoing `_set`."""
        if self._heap is not None:
            self._heap.remove_field(self, name)
        else:
            delattr(self, FIELD_PREFIX + name)

    def _names(self) -> list[str]:
        """In the order in which the fields were first set."""
        if self._heap is not None:
            return self._heap.field_names(self)
        return [name[1:] for name in vars(self) if name.startswith(FIELD_PREFIX)]

    def fields(self) -> dict[str, Value]:
        """A copy of the fields, sorted by name."""
        found = ((name, self._get(name)) for name in sorted(self._names()))
        return {name: value for name, value in found if not isinstance(value, Unset)}


if TYPE_CHECKING:
    Value: hints.TypeAlias = (
        "bool | int | float | str | tuple[Value, ...] | Function | Collected | Opaque | None"
    )
else:
    Value = None | bool | int | float | str | tuple | Function | Collected | Opaque
