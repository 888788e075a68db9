"""Python's side of the native heap: allocating in it, and running collections.

An asynchronous exception can arrive at any call here, and must leave the heap usable.
"""

from __future__ import annotations

import os
from array import array
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING

from interp.machine.faults import OutOfMemory
from translator.native.state import layout
from translator.native.state.layout import (
    BLOCK,
    BLOCK_BITS,
    CHARACTER_CELL,
    GRANULE_BITS,
    KINDS,
    SCANNED,
    SIZE_BITS,
    TEXT_HEADER,
)

if TYPE_CHECKING:
    from translator.native.linking.linker import Linker


MIN_ALLOWANCE = 8 << 20
"""Bytes between collections: enough to hide a collection's fixed cost, and still in the cache."""

_HEADROOM = 32 << 20
"""The heap may double between collections, and up to this size treble, which halves the marking."""

_SLICE = 8 << 20
"""Bytes marked between chances to notice Ctrl-C: some tens of milliseconds at worst."""

_CHARACTERS = b"".join(
    (bytes(TEXT_HEADER) + bytes([code])).ljust(CHARACTER_CELL, b"\0") for code in range(0x80)
)
"""The first block, which is never collected. No text ends at zero, so none is added to in place."""


class Heap:
    def __init__(self, linker: Linker, limit: float, has_references: bool) -> None:
        self._has_references = has_references
        """Can a slot of the guest's stack refer to the heap?"""
        self._linker = linker
        self._limit = limit
        self._areas = areas = linker.areas
        self._state = state = areas["state"].words
        self._kinds = areas["kinds"].bytes
        self._routines: dict[str, Callable[..., int]] = {}
        self.base = areas["heap"].address
        self.bytes = areas["heap"].bytes
        self.words = areas["heap"].words
        self.collections = self._hastened = 0
        self._kinds[0] = GRANULE_BITS
        self.bytes[: len(_CHARACTERS)] = _CHARACTERS
        self._sweep_from(BLOCK)
        state[layout.SECRET : layout.SECRET + 2] = array("Q", os.urandom(16))
        state[layout.SHAPE_COUNT] = layout.HASHED + 1
        state[layout.HEAP_SIZE] = areas["heap"].size - BLOCK
        state[layout.HEAP_TOP] = BLOCK
        state[layout.ALLOWANCE] = int(min(MIN_ALLOWANCE, limit / 2))

    def _call(self, symbol: str, *args: int) -> int:
        if symbol not in self._routines:
            self._routines[symbol] = self._linker.routine(symbol, len(args))
        return self._routines[symbol](*args)

    def allocate(self, kind: int) -> int:
        """The offset of a new cell. This never collects, so nothing half built can be lost."""
        state, cursor = self._state, layout.CURSOR + kind
        is_spent = state[cursor] == state[layout.RUN_END + kind]
        if is_spent and not self._call("allocator.find_run", kind):
            raise OutOfMemory
        cell = state[cursor]
        state[cursor] = cell + (1 << (kind & SIZE_BITS))
        return cell - self.base

    def new_cell(self, size: int, kind: int = SCANNED) -> int:
        """The address of one that has at least so many bytes."""
        return self.base + self.allocate(kind | max((size - 1).bit_length(), GRANULE_BITS))

    def perform(self, symbol: str, *args: int) -> int:
        """Call a routine that may allocate. It does not collect."""
        routine = self._linker.address_of(symbol)
        if self._call("coroutine.from_python", routine, *args, *[0] * (6 - len(args))):
            raise OutOfMemory
        return self._state[layout.RESULT]

    def new_text(self, text: str) -> int:
        data = text.encode("utf-8", "surrogatepass")
        buffer = self.allocate((TEXT_HEADER + len(data)).bit_length())
        end = buffer + TEXT_HEADER + len(data)
        self.words[buffer // 8] = self.base + end
        self.words[(buffer + layout.CONTINUATIONS) // 8] = len(data) - len(text)
        self.bytes[buffer + TEXT_HEADER : end] = data
        return self.base + end

    def read_text(self, address: int) -> str:
        end = address - self.base
        buffer = end & -(1 << self._kinds[end >> BLOCK_BITS])
        return self.bytes[buffer + TEXT_HEADER : end].decode("utf-8", "surrogatepass")

    def survived(self, address: int) -> bool:
        """Was a cell reached by the collection that has just ended?"""
        return bool(self._areas["marks"].bytes[address - self.base >> GRANULE_BITS])

    def charge(self, size: int) -> None:
        """Bring the next collection nearer, for memory outside the heap that it may free."""
        self._state[layout.ALLOCATED] += size

    def hasten(self, collections: int) -> None:
        """For tests: collect whenever a kind of cell needs a new run, up to so many times."""
        self._hastened, self._state[layout.ALLOWANCE] = collections, 0

    def is_due(self) -> bool:
        return self._state[layout.ALLOCATED] > self._state[layout.ALLOWANCE]

    def collect(self, held: Iterable[int], wanted: int = 0) -> None:
        """Free what neither native code nor the `held` addresses reach.

        Raises OutOfMemory if the rest leaves no room in the budget for a cell of `wanted` bytes.
        """
        state, survivors = self._state, self._areas["survivors"].bytes
        self._linker.address_of("collector.trace")  # it may have to be compiled
        top = state[layout.HEAP_TOP]
        blocks = top >> BLOCK_BITS
        self._sweep_from(top)  # until the marks are whole again, no old block may be reused
        state[layout.LAST_TEXT] = 0
        self._areas["strides"].clear(0, -(-top // (8 * BLOCK)) * BLOCK)
        marks = self._areas["marks"].bytes
        marks[: top >> GRANULE_BITS] = bytes(top >> GRANULE_BITS)
        survivors[:blocks] = bytes([GRANULE_BITS]) + bytes(blocks - 1)
        state[layout.LIVE] = state[layout.PENDING] = 0

        addresses = array("Q", held)
        roots = [(addresses.buffer_info()[0], 8 * len(addresses)), *self._native_roots()]
        for start, size in roots:
            for offset in range(0, size, _SLICE):
                end = start + min(offset + _SLICE, size)
                self._call("collector.mark_roots", start + offset, end)
        while self._call("collector.trace", _SLICE):
            pass

        self._kinds[:blocks] = survivors[:blocks]
        self._sweep_from(BLOCK)
        self.collections += 1
        live = state[layout.LIVE]
        # A text fills at least half of its cell, and the rest is not touched.
        if live + wanted // 2 > self._limit:
            raise OutOfMemory
        work = live + sum(size for _, size in roots)
        wished = max(work + min(work, _HEADROOM), MIN_ALLOWANCE)
        # Near the limit, collect sooner: the budget is on all the memory in use, garbage included.
        allowance = max(min(wished, (self._limit - live) / 2), work / 8, BLOCK)
        state[layout.ALLOCATED] = 0
        state[layout.ALLOWANCE] = int(allowance) * (self.collections >= self._hastened)
        self._release(blocks, keep=2 * int(max(allowance, wanted)))

    def _sweep_from(self, offset: int) -> None:
        """Drop every kind's current run, and have it look for the next from here."""
        words = array("Q", [0] * 2 * KINDS + [offset] * KINDS)
        self._state[layout.CURSOR : layout.SWEPT + KINDS] = words

    def _native_roots(self) -> list[tuple[int, int]]:
        """The address and size of each place where native code may have left references."""
        state, areas = self._state, self._areas
        slots = state[layout.RESERVED] if self._has_references else 0
        if self._has_references:  # what lies above the guest's stack is about to dangle
            areas["stack.tags"].clear(slots)
            areas["stack"].clear(8 * slots)
        pointer = state[layout.STACK_POINTER]
        return [
            (areas["stack"].address, 8 * slots),
            (pointer, pointer and state[layout.STACK_TOP] - pointer),
        ]

    def _release(self, blocks: int, keep: int) -> None:
        """Give free blocks back to the system, but for the first `keep` bytes of them."""
        in_use = self._kinds[:blocks].translate(b"\0" + b"\1" * 255) + b"\1"
        spare = -(-keep // BLOCK)
        end = 0
        while (start := in_use.find(0, end)) >= 0:
            end = in_use.find(1, start)
            if start + spare < end:
                self._areas["heap"].clear((start + spare) * BLOCK, end * BLOCK)
            spare = max(spare - (end - start), 0)
