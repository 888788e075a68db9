"""What a dynamic cell can hold besides None, bool, int, float and str."""

from __future__ import annotations

TYPE_CHECKING = False  # importing `typing` would cost a third of our start-up
if TYPE_CHECKING:
    from typing import Protocol, TypeAlias

    Value: TypeAlias = "bool | int | float | str | Function | Object | None"

    class Heap(Protocol):
        """Somewhere other than Python that an object's fields have moved to."""

        def get_field(self, target: Object, name: str) -> Value | Unset: ...
        def set_field(self, target: Object, name: str, value: Value) -> None: ...
        def field_names(self, target: Object) -> list[str]: ...


class Unset:
    """The type of `UNSET`, which a missing global or field reads as. It cannot be stored."""

    def __repr__(self) -> str:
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


FIELD_PREFIX = "."
"""Fields are attributes, which CPython caches well. The prefix keeps them apart from Python's."""


class Object:
    """A guest object: named fields, compared by identity.

    Handlers reach the fields through `Machine.get_field` and `Machine.set_field`.
    """

    _heap: Heap | None = None
    _address = 0

    def _get(self, name: str) -> Value | Unset:
        if self._heap is not None:
            return self._heap.get_field(self, name)
        return getattr(self, FIELD_PREFIX + name, UNSET)

    def _set(self, name: str, value: Value) -> None:
        if self._heap is not None:
            self._heap.set_field(self, name, value)
        else:
            setattr(self, FIELD_PREFIX + name, value)

    def fields(self) -> dict[str, Value]:
        """A copy of the fields, sorted by name."""
        if self._heap is not None:
            names = self._heap.field_names(self)
        else:
            names = [name[1:] for name in vars(self) if name.startswith(FIELD_PREFIX)]
        found = ((name, self._get(name)) for name in sorted(names))
        return {name: value for name, value in found if not isinstance(value, Unset)}


if not TYPE_CHECKING:
    Value = None | bool | int | float | str | Function | Object
