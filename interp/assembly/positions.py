"""Where code came from, in 8 bytes an entry. A dict of Python's integers takes about 100."""

from __future__ import annotations

from bisect import bisect_right, insort
from collections.abc import Iterator
from struct import Struct

_PAIR = Struct("II")


class Pairs:
    """A list of pairs of unsigned 32-bit integers. Importing `array` would slow start-up."""

    __slots__ = ("_data",)

    def __init__(self) -> None:
        self._data = bytearray()

    def __len__(self) -> int:
        return len(self._data) >> 3

    def __iter__(self) -> Iterator[tuple[int, int]]:
        return _PAIR.iter_unpack(self._data)

    def __getitem__(self, index: int) -> tuple[int, int]:
        if not -len(self._data) <= 8 * index < len(self._data):
            raise IndexError(index)
        return _PAIR.unpack_from(self._data, 8 * index)

    def append(self, first: int, second: int) -> None:
        self._data += _PAIR.pack(first, second)

    def insert(self, index: int, first: int, second: int) -> None:
        self._data[8 * index : 8 * index] = _PAIR.pack(first, second)

    def pop(self) -> tuple[int, int]:
        pair = self[-1]
        del self._data[-8:]
        return pair

    def bisect(self, first: int) -> int:
        """How many pairs begin with this number or less, if they are in order."""
        return bisect_right(memoryview(self._data).cast("I")[::2], first)


class LineTable:
    """The source line of each address, for code that is laid out in order from `origin`."""

    def __init__(self, origin: int = 0) -> None:
        self._size = 0
        self._parts: list[tuple[int, int, int]] = []
        """The address of each part that `move` has ended, its first offset and its last."""
        self._address, self._offset = origin, 0
        self._runs = Pairs()
        """How many addresses there are up to the end of each run, and its line."""

    def __len__(self) -> int:
        return self._size

    def add(self, count: int, line: int) -> None:
        """The next `count` addresses are on this line."""
        self._size += count
        self._runs.append(self._size, line)

    def move(self, address: int) -> None:
        """Go on from another address."""
        if self._size > self._offset:
            insort(self._parts, self._last_part())
        self._address, self._offset = address, self._size

    def get(self, address: int) -> int | None:
        before = bisect_right(self._parts, (address + 1,))
        for start, first, stop in *self._parts[before - 1 : before], self._last_part():
            if first <= (offset := first + address - start) < stop:
                return self._runs[self._runs.bisect(offset)][1]
        return None

    def _last_part(self) -> tuple[int, int, int]:
        return self._address, self._offset, self._size

    def as_dict(self) -> dict[int, int]:
        lines: list[int] = []
        for stop, line in self._runs:
            lines += [line] * (stop - len(lines))
        found: dict[int, int] = {}
        for address, first, stop in *self._parts, self._last_part():
            found.update(enumerate(lines[first:stop], address))
        return found
