"""Reads the counters of the bytecode baseline, and those of the hops."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

from translator.cpython.baseline.blocks import BY_LINK, BytecodeBaseline
from translator.ir.facts import Fact
from translator.specialise.exits import JUMP
from translator.specialise.planning.profile import likely
from translator.specialise.stencils.profile import BaselineProfile

if TYPE_CHECKING:
    from translator.cpython.hops import Hops
    from translator.cpython.runtime import Runtime


class BytecodeProfile(BaselineProfile):
    def __init__(self, baseline: BytecodeBaseline, runtime: Runtime, hops: Hops) -> None:
        super().__init__(baseline.code, baseline.copies)
        self.guesses_ranges = True
        """Of globals, which spares most wraps. The first such guess to be often wrong ends it."""
        self._runtime = runtime
        self._hops = hops
        self._heights: dict[int, tuple[int, int]] = {}

    def note_height(self, address: int) -> None:
        """Only a look at a hop does, so this profile has samples where the native one has all."""
        height = self._runtime.height()
        low, high = self._heights.get(address, (height, height))
        self._heights[address] = min(low, height), max(high, height)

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
