"""The numbers that one machine's native code has for functions and for the names of fields."""

from __future__ import annotations

from _thread import allocate_lock
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from interp.machine.values import Function
from translator.native.state.layout import (
    ABSENT,
    HASHED,
    MAX_SHAPES,
    NEXT_SHAPE,
    ROW_BYTES,
    ROW_ENTRY,
    SHAPE_COUNT,
    TO_READ,
    TO_WRITE,
)

if TYPE_CHECKING:
    from translator.native.state.areas import Area

LONGEST_NAME = 40


class Numbering:
    def __init__(self, row_count: int) -> None:
        self.row_count = row_count
        self.functions: list[Function] = []
        self._function_numbers: dict[Function, int] = {}
        self._rows: dict[str, int] = {}
        self.areas: Mapping[str, Area] = {}
        """The machine's, once they have been mapped."""
        self._lock = allocate_lock()
        """The guest's thread and the one that compiles both give out numbers."""

    def function_number(self, function: Function) -> int:
        if function not in self._function_numbers:
            with self._lock:
                self.functions.append(function)
                self._function_numbers.setdefault(function, len(self.functions) - 1)
        return self._function_numbers[function]

    def row(self, name: str) -> int:
        """The offset of a name's row. The first is shared by those that there was no room for."""
        if name not in self._rows and len(self._rows) + 1 < self.row_count:
            with self._lock:
                self._rows.setdefault(name, (len(self._rows) + 1) % self.row_count * ROW_BYTES)
        return self._rows.get(name, 0)

    def only_place(self, name: str) -> int | None:
        """Where a name's value has been in every table that it has been read from, if anywhere."""
        places = {*self._column(name, TO_READ)} - {0, ABSENT}
        return places.pop() if len(places) == 1 else None

    def only_write(self, name: str) -> tuple[int, int, int] | None:
        """If a name has been written to tables of just one shape: that, the place, and the next."""
        places = self._column(name, TO_WRITE)
        if len(shapes := [shape for shape, place in enumerate(places) if place]) != 1:
            return None
        after = self._column(name, NEXT_SHAPE)[shapes[0]]
        return (shapes[0], places[shapes[0]], after) if after else None

    def _column(self, name: str, column: int) -> Sequence[int]:
        """Of a name's row, by shape. The guest may be filling it in meanwhile."""
        if not self.areas or not (row := self.row(name)):
            return ()
        shapes = min(self.areas["state"].words[SHAPE_COUNT] + HASHED + 1, MAX_SHAPES)
        entries = self.areas["rows"].bytes[row + column : row + ROW_ENTRY * shapes]
        return memoryview(entries).cast("H")[:: ROW_ENTRY // 2]

    def row_of_key(self, key: str) -> int:
        """For a key that Python stores. It may be data, so half of the rows are kept for code."""
        is_likely = len(key) <= LONGEST_NAME and 2 * len(self._rows) < self.row_count
        return self.row(key) if is_likely else self._rows.get(key, 0)
