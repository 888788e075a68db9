"""`List` and `ByteArray`. Each keeps a list or a bytearray, so its errors are Python's own."""

from __future__ import annotations

from _collections_abc import MutableSequence  # already loaded, unlike `collections.abc`
from types import GenericAlias

from interp.heap.showing import show_once
from interp.machine.holding import hold
from interp.machine.values import Collected

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterable, Iterator
    from typing import Any, Self

_END = (1 << 63) - 1


class Growable(Collected):
    """Once it has moved, `_items` is a view of native memory. A slice of that is Python's again."""

    __slots__ = ("_items",)
    _items: Any
    _alike: tuple[type, ...]
    """The Python classes that it can equal, and be joined to."""

    def __init_subclass__(cls) -> None:
        if cls.__module__ != __name__:
            raise TypeError(f"{cls.__base__} cannot have subclasses: keep one in a Record")

    @classmethod
    def _around(cls, items: object) -> Self:
        made = object.__new__(cls)
        made._items = items
        return made

    @staticmethod
    def _hold(item: object) -> object:
        return item

    def _plain(self) -> Any:
        """The items in Python's own form, not to be changed."""
        return self._items if isinstance(self._items, self._alike) else self._items[:]

    def _other(self, other: object) -> Any:
        if type(other) is type(self):
            return other._plain()
        return type(self)(other)._items if isinstance(other, self._alike) else None  # type: ignore[call-arg]

    def __len__(self) -> int:
        return len(self._items)

    def __getitem__(self, index: int | slice) -> Any:
        return self._around(self._items[index]) if type(index) is slice else self._items[index]

    def __setitem__(self, index: int | slice, item: Any) -> None:
        item = [self._hold(each) for each in item] if type(index) is slice else self._hold(item)
        self._items[index] = item

    def __delitem__(self, index: int | slice) -> None:
        del self._items[index]

    def __iter__(self) -> Iterator[Any]:
        position = 0
        while position < len(self._items):
            yield self._items[position]
            position += 1

    def __reversed__(self) -> Iterator[Any]:
        position = len(self._items) - 1
        while 0 <= position < len(self._items):
            yield self._items[position]
            position -= 1

    def __contains__(self, item: object) -> bool:
        return _sought(item) in self._plain()

    def __eq__(self, other: object) -> Any:
        items = self._other(other)
        return NotImplemented if items is None else self._plain() == items

    def __lt__(self, other: object) -> Any:
        items = self._other(other)
        return NotImplemented if items is None else self._plain() < items

    def __le__(self, other: object) -> Any:
        items = self._other(other)
        return NotImplemented if items is None else self._plain() <= items

    def __gt__(self, other: object) -> Any:
        items = self._other(other)
        return NotImplemented if items is None else self._plain() > items

    def __ge__(self, other: object) -> Any:
        items = self._other(other)
        return NotImplemented if items is None else self._plain() >= items

    def __add__(self, other: object) -> Self:
        items = self._other(other)
        return self._around(self._plain() + (other if items is None else items))

    def __radd__(self, other: object) -> Self:
        items = self._other(other)
        return NotImplemented if items is None else self._around(items + self._plain())

    def __mul__(self, count: int) -> Self:
        return self._around(self._plain() * count)

    __rmul__ = __mul__

    def __iadd__(self, items: Any) -> Self:
        self.extend(items)
        return self

    def __imul__(self, count: int) -> Self:
        self._items[:] = self._plain() * count
        return self

    def append(self, item: Any, /) -> None:
        self._items.append(self._hold(item))

    def extend(self, items: Iterable[Any], /) -> None:
        for item in items._plain()[:] if items is self else items:
            self.append(item)

    def insert(self, index: int, item: Any, /) -> None:
        self._items.insert(index, self._hold(item))

    def pop(self, index: int = -1, /) -> Any:
        return self._items.pop(index)

    def remove(self, item: Any, /) -> None:
        if item not in self:
            self._items[:0].remove(item)
        del self._items[self.index(item)]

    def clear(self) -> None:
        del self._items[:]

    def index(self, item: Any, start: int = 0, stop: int = _END, /) -> int:
        found: int = self._plain().index(_sought(item), start, stop)
        return found

    def count(self, item: Any, /) -> int:
        found: int = self._plain().count(_sought(item))
        return found

    def reverse(self) -> None:
        self._items[:] = self._items[::-1]

    def copy(self) -> Self:
        return self._around(self._items[:])

    __copy__ = copy


def _sought(item: object) -> object:
    """What to look for: a NaN, even inside a tuple, is found only as it is held."""
    return hold(item) if type(item) in (int, float, tuple) else item


class List(Growable):
    """A list of values."""

    __slots__ = ()
    __class_getitem__ = classmethod(GenericAlias)  # type: ignore[var-annotated]
    _alike = (list,)
    _hold = staticmethod(hold)  # type: ignore[assignment]

    def __init__(self, items: Iterable[Any] = (), /) -> None:
        self._items = [hold(item) for item in items]

    def sort(self, *, key: Callable[[Any], Any] | None = None, reverse: bool = False) -> None:
        """If a comparison raises, the list stays as it was."""
        self._items[:] = sorted(self._plain(), key=key, reverse=reverse)

    def __repr__(self) -> str:
        return show_once(self, lambda: repr(self._items[:]), "[...]")


class ByteArray(Growable):
    """A list of numbers from 0 to 255, in a byte each. It is made as a `bytearray` is."""

    __slots__ = ()
    _alike = (bytearray, bytes)

    def __init__(self, source: Any = b"", /, *encoding: str) -> None:
        self._items = bytearray(source, *encoding)

    def decode(self, encoding: str = "utf-8", errors: str = "strict") -> str:
        return bytes(self).decode(encoding, errors)

    def __bytes__(self) -> bytes:
        return bytes(self._plain())

    def __repr__(self) -> str:
        return f"ByteArray({bytes(self)!r})"


MutableSequence.register(List)
