"""`List` and `ByteArray`. Each keeps a list or a bytearray, so its errors are Python's own."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, MutableSequence
from types import GenericAlias

from interp import hints
from interp.heap.showing import show_once
from interp.machine.holding import hold, sought
from interp.machine.values import Slotted, watchers

_END = (1 << 63) - 1
_ALL, _BEYOND = slice(None), slice(_END, None)


class Growable(Slotted):
    """Once it has moved, `_items` is a view of native memory. A slice of that is Python's again."""

    __slots__ = ("_items",)
    _items: hints.Any
    _alike: tuple[type, ...]
    """The Python classes that it can equal, and be joined to."""

    def __init_subclass__(cls) -> None:
        if cls.__module__ != __name__:
            base = next(it for it in cls.__bases__ if issubclass(it, Growable))
            raise TypeError(f"{base.__name__} cannot have subclasses: keep one in a Record")

    @classmethod
    def _around(cls, items: object) -> hints.Self:
        made = object.__new__(cls)
        made._items = items
        return made

    @staticmethod
    def _hold(item: object) -> object:
        return item

    @staticmethod
    def _sought(item: object) -> object:
        raise NotImplementedError

    @staticmethod
    def _replacement(part: slice, items: hints.Any) -> hints.Any:
        """What to assign to a slice of `_items`."""
        raise NotImplementedError

    def _plain(self) -> hints.Any:
        """The items in Python's own form, not to be changed."""
        return self._items if isinstance(self._items, self._alike) else self._items[:]

    def _other(self, other: hints.Any) -> hints.Any:
        """The items to compare these with, or None if it is of another kind."""
        if type(other) is type(self):
            return other._plain()
        if not isinstance(other, self._alike):
            return None
        return list(map(sought, other)) if isinstance(other, list) else other

    def _joined(self, other: hints.Any) -> hints.Any:
        """The items to join these to, or None if it is of another kind."""
        if isinstance(other, self._alike):
            other = type(self)(other)  # type: ignore[call-arg]
        return other._plain() if type(other) is type(self) else None

    def __len__(self) -> int:
        return len(self._items)

    def __getitem__(self, index: int | slice) -> hints.Any:
        return self._around(self._items[index]) if type(index) is slice else self._items[index]

    def __setitem__(self, index: int | slice, item: hints.Any) -> None:
        if watchers:
            watchers[-1](self, index)
        if type(index) is slice:
            index.indices(0)  # Python complains of a bad slice before it looks at the items
            self._items[index] = self._replacement(index, item)
        else:
            self._items[index] = self._hold(item)

    def __delitem__(self, index: int | slice) -> None:
        if watchers:
            watchers[-1](self, index if type(index) is slice else slice(index, None))
        del self._items[index]

    def __iter__(self) -> Iterator[hints.Any]:
        position = 0
        while position < len(self._items):
            yield self._items[position]
            position += 1

    def __reversed__(self) -> Iterator[hints.Any]:
        return self._back_from(len(self._items) - 1)

    def _back_from(self, position: int) -> Iterator[hints.Any]:
        while 0 <= position < len(self._items):
            yield self._items[position]
            position -= 1

    def __contains__(self, item: object) -> bool:
        return self._sought(item) in self._plain()

    def __eq__(self, other: object) -> hints.Any:
        items = self._other(other)
        return NotImplemented if items is None else self._plain() == items

    def __lt__(self, other: object) -> hints.Any:
        items = self._other(other)
        return NotImplemented if items is None else self._plain() < items

    def __le__(self, other: object) -> hints.Any:
        items = self._other(other)
        return NotImplemented if items is None else self._plain() <= items

    def __gt__(self, other: object) -> hints.Any:
        items = self._other(other)
        return NotImplemented if items is None else self._plain() > items

    def __ge__(self, other: object) -> hints.Any:
        items = self._other(other)
        return NotImplemented if items is None else self._plain() >= items

    def __add__(self, other: hints.Any) -> hints.Self:
        items = self._joined(other)
        return self._around(self._plain() + (other if items is None else items))

    def __radd__(self, other: object) -> hints.Self:
        items = self._joined(other)
        return NotImplemented if items is None else self._around(items + self._plain())

    def __mul__(self, count: int) -> hints.Self:
        return self._around(self._plain() * _times(count))

    def __rmul__(self, count: int) -> hints.Self:
        return NotImplemented if isinstance(count, (str, tuple)) else self * count

    def __iadd__(self, items: hints.Any) -> hints.Self:
        self.extend(items)
        return self

    def __imul__(self, count: int) -> hints.Self:
        if watchers:
            watchers[-1](self, _ALL)
        self._items[:] = self._plain() * _times(count)
        return self

    def append(self, item: hints.Any, /) -> None:
        if watchers:
            watchers[-1](self, _BEYOND)
        self._items.append(self._hold(item))

    def extend(self, items: Iterable[hints.Any], /) -> None:
        if watchers:
            watchers[-1](self, _BEYOND)
        if type(items) is type(self):
            items = items._items[:]
            if isinstance(self._items, self._alike):
                self._items += items
                return
        for item in items:
            self.append(item)

    def insert(self, index: int, item: hints.Any, /) -> None:
        if watchers:
            watchers[-1](self, slice(index, None))
        self._items.insert(index, self._hold(item))

    def pop(self, index: int = -1, /) -> hints.Any:
        if watchers:
            watchers[-1](self, slice(index, None))
        return self._items.pop(index)

    def remove(self, item: hints.Any, /) -> None:
        if watchers:
            watchers[-1](self, _ALL)
        if isinstance(self._items, self._alike):
            self._items.remove(sought(item))  # type: ignore[attr-defined]
        else:
            self._items[:].remove(sought(item))  # for its errors, which are not those of `index`
            del self._items[self.index(item)]

    def clear(self) -> None:
        del self[:]

    def index(self, item: hints.Any, start: int = 0, stop: int = _END, /) -> int:
        found: int = self._plain().index(self._sought(item), start, stop)
        return found

    def count(self, item: hints.Any, /) -> int:
        found: int = self._plain().count(self._sought(item))
        return found

    def reverse(self) -> None:
        if watchers:
            watchers[-1](self, _ALL)
        self._items[:] = self._items[::-1]

    def copy(self) -> hints.Self:
        return self._around(self._items[:])

    __copy__ = copy


def _times(count: hints.Any) -> hints.Any:
    """A count that is itself a sequence would be asked to do the multiplying."""
    return count._items[:0] if isinstance(count, Growable) else count


def _bytes_of(value: hints.Any) -> hints.Any:
    """A ByteArray is no buffer, so Python's own methods need its bytearray."""
    return value._plain() if type(value) is ByteArray else value


class List(Growable):
    """A list of values."""

    __slots__ = ()
    __class_getitem__ = classmethod(GenericAlias)  # type: ignore[var-annotated]
    _alike = (list,)
    _hold = staticmethod(hold)  # type: ignore[assignment]
    _sought = staticmethod(sought)

    def __init__(self, items: Iterable[hints.Any] = (), /) -> None:
        self._items = items._items[:] if type(items) is List else [hold(item) for item in items]

    @staticmethod
    def _replacement(part: slice, items: hints.Any) -> hints.Any:
        if not hasattr(items, "__iter__") and not hasattr(items, "__getitem__"):
            list[object]()[part] = items  # which raises, in words that depend on the slice
        return List(items)._items

    def sort(
        self, *, key: Callable[[hints.Any], hints.Any] | None = None, reverse: bool = False
    ) -> None:
        """If a comparison raises, the list stays as it was."""
        if watchers:
            watchers[-1](self, _ALL)
        self._items[:] = sorted(self._plain(), key=key, reverse=reverse)

    def __reduce__(self) -> tuple[object, ...]:
        return List, (), None, iter(self._items[:])

    def __repr__(self) -> str:
        return show_once(self, lambda: repr(self._items[:]), "[...]")


class ByteArray(Growable):
    """A list of numbers from 0 to 255, in a byte each. It is made as a `bytearray` is."""

    __slots__ = ()
    _alike = (bytearray, bytes)

    def __init__(self, source: hints.Any = b"", /, *encoding: str, **named: str) -> None:
        self._items = bytearray(_bytes_of(source), *encoding, **named)

    @staticmethod
    def _sought(item: object) -> object:
        return _bytes_of(item)

    @staticmethod
    def _replacement(part: slice, items: hints.Any) -> hints.Any:
        checked = bytearray()
        checked[:] = _bytes_of(items)
        return checked

    def __iadd__(self, items: hints.Any) -> hints.Self:
        self.extend(ByteArray() + items)
        return self

    def extend(self, items: Iterable[hints.Any], /) -> None:
        """Unlike a list, it takes all of them or none."""
        checked = bytearray()
        checked.extend(_bytes_of(items))
        super().extend(self._around(checked))

    def decode(self, encoding: str = "utf-8", errors: str = "strict") -> str:
        return bytes(self).decode(encoding, errors)

    def __bytes__(self) -> bytes:
        return bytes(self._plain())

    def __reduce__(self) -> tuple[object, ...]:
        return ByteArray, (bytes(self),)

    def __repr__(self) -> str:
        return "ByteArray" + repr(bytearray(self._plain())).removeprefix("bytearray")


MutableSequence.register(List)
