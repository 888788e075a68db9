"""The numbers that one machine's native code has for functions and for the names of fields."""

from __future__ import annotations

from _thread import allocate_lock

from interp.machine.values import Function
from translator.native.state.layout import ROW_BYTES

LONGEST_NAME = 40


class Numbering:
    def __init__(self, row_count: int) -> None:
        self.row_count = row_count
        self.functions: list[Function] = []
        self._function_numbers: dict[Function, int] = {}
        self._rows: dict[str, int] = {}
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

    def row_of_key(self, key: str) -> int:
        """For a key that Python stores. It may be data, so half of the rows are kept for code."""
        is_likely = len(key) <= LONGEST_NAME and 2 * len(self._rows) < self.row_count
        return self.row(key) if is_likely else self._rows.get(key, 0)
