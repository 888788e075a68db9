"""Finds the code that Python has changed through a view, whose stores nothing can intercept."""

from __future__ import annotations

from operator import ne
from typing import TYPE_CHECKING, Any

from interp.machine.pages import used_pages

if TYPE_CHECKING:
    from interp.machine.storage import Memory


CHUNK = 1024
"""Cells that are compared at once. One that has data too is looked into whenever that changes."""


class Shadow:
    """Copies of the parts of a memory from which instructions have been decoded."""

    def __init__(self, memory: Memory[Any], cells: memoryview) -> None:
        self._memory = memory
        self._bytes = cells.cast("B")
        self._width = cells.itemsize
        self._copies: dict[int, bytearray] = {}
        self._parts: list[memoryview] = []
        for offset, flags in used_pages(memoryview(memory.watched)[:-1]):
            for start in range(0, len(flags), CHUNK):
                if 1 in flags[start : start + CHUNK]:
                    self._copy((offset + start) // CHUNK)

    def _copy(self, chunk: int) -> bytearray:
        if chunk not in self._copies:
            size = CHUNK * self._width
            self._parts.append(part := self._bytes[chunk * size : (chunk + 1) * size])
            self._copies[chunk] = bytearray(part)
        return self._copies[chunk]

    def note(self, start: int, stop: int) -> None:
        """An instruction has been decoded from these cells."""
        width = self._width
        for cell in range(start, stop):
            chunk, at = divmod(cell, CHUNK)
            now = self._bytes[cell * width : (cell + 1) * width]
            self._copy(chunk)[at * width : (at + 1) * width] = now

    def compare(self) -> None:
        """Discard what was decoded from cells that are no longer as they were."""
        copies = self._copies
        if any(map(ne, copies.values(), self._parts)):
            for (chunk, copy), part in zip(copies.items(), self._parts, strict=True):
                if copy != part:
                    self._notice(chunk * CHUNK, copy, part)
                    copy[:] = part

    def _notice(self, first: int, copy: bytearray, part: memoryview) -> None:
        memory, width = self._memory, self._width
        watched = int.from_bytes(memory.watched[first : first + len(copy) // width]) * 0xFF
        for byte in range(width):
            old, new = (int.from_bytes(it[byte::width]) for it in (copy, part.tobytes()))
            if changes := (old ^ new) & watched:
                for at, change in enumerate(changes.to_bytes(len(copy) // width)):
                    if change:
                        memory.notice_stores(1, first + at)
