"""The numbers that one machine's native code has for functions and for the names of fields."""

from __future__ import annotations

from _thread import allocate_lock

from interp.machine.values import Function
from translator.native.layout import GRANULE_BITS, Place, fields_in


class Tables:
    def __init__(self) -> None:
        self.functions: list[Function] = []
        self.field_numbers: dict[str, int] = {}
        self._function_numbers: dict[Function, int] = {}
        self._places: dict[str, Place] = {}
        self._object_size_bits = 0
        self._lock = allocate_lock()
        """The guest's thread and the one that compiles both give out numbers."""

    def function_number(self, function: Function) -> int:
        if function not in self._function_numbers:
            with self._lock:
                self.functions.append(function)
                self._function_numbers.setdefault(function, len(self.functions) - 1)
        return self._function_numbers[function]

    def expect_fields(self, names: list[str]) -> None:
        """Number these names. The earlier a name comes, the nearer it is to an object's start."""
        with self._lock:
            for name in names:
                self.field_numbers.setdefault(name, len(self.field_numbers))

    def object_size_bits(self) -> int:
        """The size of an object's first record: 32 bytes if that holds every field so far, or 64.

        It is settled the first time that it is needed.
        """
        if not self._object_size_bits:
            with self._lock:
                is_small = len(self.field_numbers) <= fields_in(GRANULE_BITS)
                self._object_size_bits = self._object_size_bits or GRANULE_BITS + (not is_small)
        return self._object_size_bits

    def place(self, name: str) -> Place:
        if name not in self._places:
            self.expect_fields([name])
            self._places[name] = Place(self.field_numbers[name], self.object_size_bits())
        return self._places[name]
