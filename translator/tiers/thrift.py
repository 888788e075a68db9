"""Keeps the baseline from costing more than it saves.

Copying an instruction takes as long as interpreting it some ten times, and so does going to the
interpreter and back. A program that runs each instruction only a few times, or that meets a
declined handler at every turn, is better off in the interpreter.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from interp.machine.state import Machine

if TYPE_CHECKING:
    from translator.native.baseline.blocks import Baseline
    from translator.native.machine import NativeMachine
    from translator.stats import Stats


FREE_INSTRUCTIONS, FREE_STENCILS = 15_000, 300
"""What any program may have: about a sixth of a second's work, and a whole dialect."""
NATIVE_STEPS_PER_COPY, INTERPRETED_STEPS_PER_COPY = 10, 100
"""Steps that earn another copy. Native ones have saved its cost, and a tenth of the time of
interpreted ones can be staked on it."""
COPIES_PER_STENCIL = 500
NATIVE_STEPS_PER_CROSSING = 30
CROSSINGS_PER_REVIEW = 200
FIRST_REST, LONGEST_REST = 50_000, 2_000_000
"""Steps for which the interpreter is left to itself, before native code is tried again."""


class Thrift:
    """Unless it is `active`, it allows everything."""

    def __init__(
        self, baseline: Baseline, native: NativeMachine, stats: Stats, active: bool
    ) -> None:
        self._baseline = baseline
        self._native = native
        self._stats = stats
        self._active = active
        self._counts_steps = Machine.control(native.vm).counts_steps
        self._refused: set[int] = set()
        self._earned = self._next_count = 0
        self._crossings = self._steps_at_review = 0
        self._rest = 0

    def _interpreted(self) -> int:
        return self._stats.interpreted_by(self._native.vm)

    def _native_steps(self) -> int:
        """Roughly, if not counted. A machine that has a unit has then earned all that it needs."""
        if self._counts_steps:
            return self._stats.compiled_steps + self._native.unreported_steps()
        state = self._native.state
        steps = sum(state[head.counters] * head.length for head in self._baseline.heads)
        return steps + (self._native.coroutine.polls << 24)

    def _has_earned(self, copies: int) -> bool:
        if copies > self._earned and self._interpreted() >= self._next_count:
            self._earned = self._native_steps() // NATIVE_STEPS_PER_COPY
            self._earned += self._interpreted() // INTERPRETED_STEPS_PER_COPY
            if copies > self._earned:  # adding up the counters has a cost too
                self._next_count = self._interpreted() + 100 + len(self._baseline.heads)
        return copies <= self._earned

    def refuse(self, address: int) -> None:
        self._refused.add(address)

    def affords(self, address: int) -> bool:
        """May a block be made for an address?"""
        copies = self._stats.baseline.instructions - FREE_INSTRUCTIONS
        return address not in self._refused and (not self._active or self._has_earned(copies))

    def affords_stencil(self) -> bool:
        stencils = self._stats.baseline.stencils - FREE_STENCILS
        return not self._active or self._has_earned(COPIES_PER_STENCIL * stencils)

    def rest_after_crossing(self) -> int:
        """Native code has come back. For how many steps should the interpreter now go on alone?"""
        self._crossings += 1
        due = CROSSINGS_PER_REVIEW + len(self._baseline.heads) // 10
        if not self._active or self._crossings < due:
            return 0
        steps = self._native_steps()
        has_paid = steps - self._steps_at_review >= NATIVE_STEPS_PER_CROSSING * self._crossings
        self._crossings, self._steps_at_review = 0, steps
        self._rest = 0 if has_paid else min(max(2 * self._rest, FIRST_REST), LONGEST_REST)
        return self._rest
