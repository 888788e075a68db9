"""Where code came from, in 8 bytes an entry. A dict of Python's integers takes about 100."""

from __future__ import annotations

from bisect import bisect_right
from struct import Struct

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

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
        self._origin = origin
        self._size = 0
        self._runs = Pairs()
        """How far from the origin each run of addresses ends, and its line."""

    def __len__(self) -> int:
        return self._size

    def add(self, count: int, line: int) -> None:
        """The next `count` addresses are on this line."""
        self._size += count
        self._runs.append(self._size, line)

    def get(self, address: int) -> int | None:
        offset = address - self._origin
        return self._runs[self._runs.bisect(offset)][1] if 0 <= offset < self._size else None

    def as_dict(self) -> dict[int, int]:
        lines: dict[int, int] = {}
        for stop, line in self._runs:
            for offset in range(len(lines), stop):
                lines[self._origin + offset] = line
        return lines
