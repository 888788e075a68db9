"""Keeps a baseline from costing more than it saves.

Copying an instruction takes as long as interpreting it some ten times, and so does going to the
interpreter and back. A program that runs each instruction only a few times, or that meets a
declined handler at every turn, is better off in the interpreter.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from interp.machine.state import Machine

if TYPE_CHECKING:
    from translator.specialise.guest.template import Template
    from translator.stats import Stats


FREE_INSTRUCTIONS, FREE_STENCILS = 15_000, 300
"""What any program may have: about a sixth of a second's work, and a whole dialect."""
COMPILED_STEPS_PER_COPY, INTERPRETED_STEPS_PER_COPY = 10, 100
"""Steps that earn another copy. Compiled ones have saved its cost, and a tenth of the time of
interpreted ones can be staked on it."""
COPIES_PER_STENCIL = 500
FREE_MISSES, VISITS_PER_MISS = 40, 50
"""Once so many stencils have not been in the cache, an instruction is interpreted so often before
it gets one. That costs a small part of what compiling would, and much code runs less often."""
COMPILED_STEPS_PER_CROSSING = 30
CROSSINGS_PER_REVIEW = 200
FIRST_REST, LONGEST_REST = 50_000, 2_000_000
"""Steps for which the interpreter is left to itself, before compiled code is tried again."""


class Thrift:
    """`steps_run` says how many compiled code has. Unless it is `active`, it allows everything."""

    def __init__(
        self, vm: Machine[Any], stats: Stats, steps_run: Callable[[], int], active: bool
    ) -> None:
        self._vm = vm
        self._stats = stats
        self._steps_run = steps_run
        self._active = active
        self._refused: set[int] = set()
        self._visits: Counter[Template] = Counter()
        self._earned = self._next_count = 0
        self._crossings = self._steps_at_review = 0
        self._rest = 0

    def _interpreted(self) -> int:
        return self._stats.interpreted_by(self._vm)

    def _has_earned(self, copies: int) -> bool:
        if copies > self._earned and self._interpreted() >= self._next_count:
            self._earned = self._steps_run() // COMPILED_STEPS_PER_COPY
            self._earned += self._interpreted() // INTERPRETED_STEPS_PER_COPY
            if copies > self._earned:  # adding up the counters has a cost too
                self._next_count = self._interpreted() + 100 + self._stats.baseline.blocks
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

    def affords_native_stencil(self, template: Template) -> bool:
        made = self._stats.baseline
        if self._active and made.stencils - made.cached >= FREE_MISSES:
            self._visits[template] += 1
            if self._visits[template] <= VISITS_PER_MISS:
                self._crossings -= 1  # these will end, and so are no reason for a rest
                return False
        return self.affords_stencil()

    def rest_after_crossing(self) -> int:
        """Compiled code has come back. For how many steps should the interpreter go on alone?"""
        self._crossings += 1
        due = CROSSINGS_PER_REVIEW + self._stats.baseline.blocks // 10
        if not self._active or self._crossings < due:
            return 0
        steps = self._steps_run()
        has_paid = steps - self._steps_at_review >= COMPILED_STEPS_PER_CROSSING * self._crossings
        self._crossings, self._steps_at_review = 0, steps
        self._rest = 0 if has_paid else min(max(2 * self._rest, FIRST_REST), LONGEST_REST)
        return self._rest
