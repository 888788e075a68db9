"""Reads the counters of the bytecode baseline, and those of the hops."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

from translator.cpython.baseline.blocks import BY_LINK, BytecodeBaseline
from translator.ir.facts import INT, Fact
from translator.ir.variables import BASE
from translator.specialise.exits import JUMP
from translator.specialise.planning.profile import likely
from translator.specialise.stencils.profile import BaselineProfile

if TYPE_CHECKING:
    from translator.cpython.hops import Hops
    from translator.cpython.runtime import Runtime

_MOST_SLOTS, _SMALL = 8, 1 << 14
"""A guess allows for a number many times as large as any that has been seen."""


class BytecodeProfile(BaselineProfile):
    def __init__(self, baseline: BytecodeBaseline, runtime: Runtime, hops: Hops) -> None:
        super().__init__(baseline.code, baseline.copies)
        self.guesses_ranges = True
        """Of globals and slots, which spares most wraps. One that is often wrong ends it."""
        self._runtime = runtime
        self._hops = hops
        self._heights: dict[int, tuple[int, int]] = {}
        self._small_slots: dict[int, list[int]] = {}

    def note_stack(self, address: int) -> None:
        """This is done at each look at a hop, so these are only samples."""
        height = self._runtime.height()
        low, high = self._heights.get(address, (height, height))
        self._heights[address] = min(low, height), max(high, height)
        if self.code.lifter.cell.types == INT and height > 0:
            base, stack = self._runtime.globals[BASE.name], self.code.vm.stack
            slots = self._small_slots.get(address, range(min(height, _MOST_SLOTS)))
            self._small_slots[address] = [
                slot for slot in slots if slot < height and 0 <= stack[base + slot] < _SMALL
            ]

    def small_slots(self, address: int) -> list[int]:
        return self._small_slots.get(address, []) if self.guesses_ranges else []

    def counters(self, first: int, count: int) -> list[int]:
        return self._runtime.counters[first : first + count]

    def taken(self, source: int, target: int, otherwise: int) -> int:
        hops = self._hops.out_of.get(source, ())
        return sum(hop.count for hop in hops if hop.target == target and hop.exit.action == JUMP)

    def left_for(self, address: int) -> Iterable[tuple[int, int]]:
        hops = (hop for hop in self._hops.out_of.get(address, ()) if hop.exit.owner is not BY_LINK)
        return [(hop.target, hop.count) for hop in hops if hop.exit.action == JUMP]

    def sources(self, address: int) -> Iterable[int]:
        hops = self._hops.into.get(address, ())
        return {hop.exit.address for hop in hops if hop.exit.action == JUMP}

    def heights(self, address: int) -> tuple[int, int] | None:
        return self._heights.get(address)

    def guesses(self) -> dict[str, Fact]:
        cell, values = self.code.lifter.cell, self.code.vm.globals.items()
        bit, ranges = self.code.lifter.classes.bit, self.guesses_ranges
        return {name: likely(it, bit(type(it)), cell, ranges) for name, it in values}
