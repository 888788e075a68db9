"""Decides which code becomes a CPython unit, and puts the result in place of its blocks."""

from __future__ import annotations

from collections.abc import Iterable
from time import perf_counter
from typing import TYPE_CHECKING

from translator.cpython.baseline.profile import BytecodeProfile
from translator.cpython.hops import Hop, Landing
from translator.specialise import exits
from translator.specialise.planning.plan import Plan

if TYPE_CHECKING:
    from translator.cpython.backend import CPythonBackend
    from translator.cpython.baseline.blocks import BytecodeBaseline
    from translator.tiers.options import Options
    from translator.tiers.units import Units


FIRST_HOT, FREE_SECONDS = 1_500, 0.15
"""Arrivals at a block for it to get a unit, until compiling has taken this long."""
HOT, HOT_WITHOUT_STACK = 15_000, 60_000
"""After that. A unit would by then have saved about the time that it takes to make. It saves the
most where the baseline has a stack to keep in memory."""
RISK = 0.2
"""The share of the time spent running that may be staked on more units."""
COLDEST = 8
"""Whatever has run at least this share as often is compiled with it."""
SECONDS_PER_INSTRUCTION = 0.001
"""To compile. A new unit may take in as much of its neighbours as can be afforded: an inner loop
needs fewer range checks if its counter is seen to start."""
LOOK_AGAIN = 7
"""A hop is next looked at when it has been taken so many times as often again."""
SELDOM = 1 << 29


class UnitCompiler:
    def __init__(
        self, units: Units, options: Options, backend: CPythonBackend, baseline: BytecodeBaseline
    ) -> None:
        self.landings: dict[int, Landing] = {}
        """For each entry of a unit."""
        self.made: list[Landing] = []
        self._units = units
        self._options = options
        self._backend = backend
        self._baseline = baseline
        self._profile = BytecodeProfile(baseline, backend.runtime, backend.hops)

    def allowance(self, hop: Hop, landing: Landing) -> int:
        """How often a hop may be taken before it is worth another look."""
        if landing.plan:
            return SELDOM
        wanted = self._hot() - landing.arrivals() + landing.settled
        if self._options.threshold is None:
            wanted = max(wanted, FIRST_HOT)
        return max(min(LOOK_AGAIN * hop.count, wanted, SELDOM), 1)

    def look(self, hop: Hop) -> None:
        """A hop has no code yet, or has used up its allowance."""
        self._profile.note_stack(hop.target)
        landing, is_restart = hop.landing, hop.exit.action == exits.RESTART
        if landing is None:
            is_new = hop.target not in self.landings and hop.target not in self._baseline.blocks
            if self._options.threshold == 0 and is_new and not is_restart:
                self._compile(hop, 0)
        elif not landing.plan and self._spare_seconds() > 0:
            weight = landing.arrivals() - landing.settled
            if weight >= self._hot():
                landing.settled += weight if self._compile(hop, weight) else SELDOM

    def take_back(self, entries: Iterable[int]) -> None:
        """The units that had these have been discarded."""
        for address in entries:
            self.landings.pop(address).close()

    def _hot(self) -> int:
        if (threshold := self._options.threshold) is not None:
            return max(threshold, 1)
        if self._units.stats.seconds["optimising"] < FREE_SECONDS:
            return FIRST_HOT
        return HOT if self._units.code.uses_stack else HOT_WITHOUT_STACK

    def _spare_seconds(self) -> float:
        if self._options.threshold is not None:
            return 1.0
        seconds = self._units.stats.seconds
        spent = seconds["optimising"] + seconds["planning"]
        return FREE_SECONDS + RISK * seconds["cpython"] - spent

    def _plan(self, hop: Hop, weight: int) -> Plan | None:
        units, exit, address = self._units, hop.exit, hop.target
        if not weight:
            units.vm.pc = address
            if plan := units.plan_blindly(self._profile):
                plan.heights[address] = (self._backend.runtime.height(),) * 2
            return plan
        merging = []
        if exit.action == exits.RESTART and isinstance(exit.owner, Plan):
            merging = units.live_owners([exit])
            if exit.reason == exits.OUT_OF_RANGE:
                self._profile.guesses_ranges = False
            else:
                units.mistaken.add(address)
        if self._options.threshold is not None:
            return units.plan(self._profile, address, weight, merging)
        room = int(self._spare_seconds() / SECONDS_PER_INSTRUCTION)
        least = self._hot() // COLDEST
        return units.plan(self._profile, address, weight, merging, least=least, room=room)

    def _compile(self, hop: Hop, weight: int) -> bool:
        """With no `weight`, there is no profile either. Says whether there was a plan."""
        started = perf_counter()
        try:
            if plan := self._plan(hop, weight):
                self._options.watchdog.excuse(lambda: self._install(plan, started))
        except Exception as error:
            self._units.note_failure(error, hop.target, "it stays in the baseline")
            return False
        return plan is not None

    def _install(self, plan: Plan, started: float) -> None:
        from translator.specialise.translation import Translation

        units, blocks = self._units, self._baseline.blocks
        plan.stores_are_slow = True
        with units.stats.timing("optimising"):
            unit = Translation(plan, units.exits).unit
            root = self._backend.compile(unit)
        self.take_back(units.abandon(plan))
        record = units.add(plan, unit, "cpython", units.stats.interpreted_by(units.vm))
        record.seconds = perf_counter() - started
        if observer := units.stats.observer:
            observer.defined(plan, unit, record, root)
        for address in plan.entries:
            for replaced in filter(None, (self.landings.get(address), blocks.get(address))):
                replaced.close()
            entry = self._backend.runtime.entry(root, address)
            self.landings[address] = Landing(entry, len(plan.forms), plan)
            self.made.append(self.landings[address])
        for address in plan.forms.keys() & blocks:
            blocks[address].settled = max(blocks[address].settled, blocks[address].arrivals())
