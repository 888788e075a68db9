"""Runs the guest in CPython code objects, which are compiled from the interpreter's profile."""

from __future__ import annotations

from collections.abc import Iterable
from time import perf_counter
from typing import TYPE_CHECKING

from translator.cpython.backend import CPythonBackend
from translator.cpython.runtime import Root
from translator.ir.facts import Fact
from translator.specialise import exits
from translator.specialise.exits import Exit
from translator.specialise.guest.code import GuestCode, Lifted
from translator.specialise.planning.plan import Plan
from translator.specialise.planning.profile import Profile, likely
from translator.specialise.translation import Translation
from translator.stats import INTERPRETER_TO_UNIT, UNIT_TO_INTERPRETER, UNIT_TO_UNIT
from translator.tiers.sampling import count_branches
from translator.tiers.tier import Options, Tier

if TYPE_CHECKING:
    from translator.tiers.units import Units


HOT = 400
"""Arrivals at a place. Interpreting it has by then taken about half as long as compiling will."""
COLDEST = 6
"""Whatever has run at least this share as often is compiled with it, wherever it lies."""
ARRIVALS_TO_REPLACE = 30
"""For each instruction of a unit, before it is compiled again with more in it."""
SECONDS_PER_INSTRUCTION = 0.001
"""To compile. Once units have run for longer than they took to make, a new one may take in its
neighbours: an inner loop needs fewer range checks if its counter is seen to start."""


FIRST_SAMPLES, SAMPLE_INTERVAL = 8, 31
"""The branches inside a block's handlers are sampled at its first arrivals, and then at every so
many. That is a prime, so as not to fall in step with the guest."""
FREE_SECONDS, RISK, SPEED_UP = 0.25, 0.2, 8
"""Beyond these seconds, compiling may take only this share of the interpreter's time, and what
units have saved by now if they are about so many times as fast."""
CROSSING_SECONDS = 10e-6
"""To go from the interpreter to a unit and back, which saves nothing."""


class InterpreterProfile(Profile):
    def __init__(self, code: GuestCode, jumps: dict[int, dict[int, int]]) -> None:
        self.jumps = jumps
        self.seen_heights: dict[int, tuple[int, int]] = {}
        self.guesses_ranges = True
        """Of globals, which spares most wraps. The first such guess to be often wrong ends it."""
        self._code = code
        self._sources: dict[int, list[int]] = {}
        self._has_run: set[int] = set()
        self._counts: dict[Lifted, list[int]] = {}

    def refresh(self) -> None:
        self._has_run.update(self._code.vm.decoded, self._code.volatile_addresses())
        self._sources = {}
        for source, targets in self.jumps.items():
            for target in targets:
                self._sources.setdefault(target, []).append(source)

    def note_height(self) -> None:
        vm = self._code.vm
        height = len(vm.stack) - vm.base
        low, high = self.seen_heights.get(vm.pc, (height, height))
        self.seen_heights[vm.pc] = min(low, height), max(high, height)

    def forms(self, address: int) -> list[Lifted]:
        is_compilable = address in self._has_run and self._code.at(address)
        return self._code.forms[address] if is_compilable else []

    def flow(self, address: int, weight: int) -> tuple[int, dict[int, int]]:
        targets, forms = dict(self.jumps.get(address, {})), self.forms(address)
        goes_on = any(it.template.goes_on and it.decoded.next in self._has_run for it in forms)
        onward = max(weight - sum(targets.values()), weight // 16, 1) if goes_on else 0
        for form in forms:
            if not form.template.transfers:  # a unit that ends here counts it as a jump
                onward += targets.pop(form.decoded.next, 0)
        return onward, targets

    def sample(self) -> None:
        """Note the branches that the handler at `vm.pc` is about to take."""
        vm = self._code.vm
        lifted = self._code.at(vm.pc)
        if lifted is not None and lifted.template.counters:
            counts = self._counts.setdefault(lifted, [0] * len(lifted.template.counters))
            count_branches(vm, lifted, counts)

    def counts(self, lifted: Lifted) -> list[int]:
        """The samples may have missed one way of a jump that the interpreter has seen go both."""
        is_conditional = lifted.template.goes_on and lifted.address in self.jumps
        if is_conditional and not lifted.template.calls:
            return []
        return list(self._counts.get(lifted, ()))

    def sources(self, address: int) -> Iterable[int]:
        return self._sources.get(address, ())

    def heights(self, address: int) -> tuple[int, int] | None:
        if address in self.seen_heights:
            return self.seen_heights[address]
        return (1, 0) if address in self._sources else None

    def guesses(self) -> dict[str, Fact]:
        cell, values = self._code.lifter.cell, self._code.vm.globals.items()
        bit, ranges = self._code.lifter.classes.bit, self.guesses_ranges
        return {name: likely(it, bit(type(it)), cell, ranges) for name, it in values}


class CPythonTier(Tier):
    def __init__(self, units: Units, options: Options, jumps: dict[int, dict[int, int]]) -> None:
        super().__init__(units, options)
        self._backend = CPythonBackend(self.vm)
        self._profile = InterpreterProfile(units.code, jumps)
        self._hot = HOT if options.threshold is None else options.threshold
        self._roots: dict[int, Root] = {}
        self._arrivals: dict[int, int] = {}
        """Since each place was last planned from."""
        self._edges: dict[tuple[int, int], int] = {}
        """How often each exit has gone to each target, since the profile was last told."""
        self._samples = units.code.lifter.cell.is_mixed and self._hot > 0
        """Handlers that test their values' types are mostly code that a site never runs."""
        self._is_sampling = False
        self._runs = self._returns = 0
        """How often the guest has come from the interpreter, and gone back to it."""

    def wants(self, address: int) -> bool:
        return address in self._roots or self._count(address) or self._is_sampling

    def has_code(self, address: int) -> bool:
        return address in self._roots

    def _count(self, address: int) -> bool:
        count = self._arrivals[address] = self._arrivals.get(address, 0) + 1
        if count & count - 1 == 0:
            self._profile.note_height()
        is_due = count <= FIRST_SAMPLES or count % SAMPLE_INTERVAL == 0
        self._is_sampling = is_due and self._samples and count > 0
        return self._is_hot(address)

    def _is_hot(self, address: int, owner: object = None) -> bool:
        """Code that a unit already has must also pay for compiling that again."""
        count = self._arrivals.get(address, 0)
        if count < self._hot or self.options.threshold is not None:
            return count >= self._hot
        seconds = self.stats.seconds
        spent = seconds["optimising"] + seconds["planning"] - FREE_SECONDS
        in_units = max(seconds["cpython"] - CROSSING_SECONDS * self._runs, 0)
        if spent > RISK * seconds["interpreter"] + (SPEED_UP - 1) * in_units:
            with self.stats.timing("interpreter"):  # which brings the seconds up to date
                return False
        owner = owner or self.units.owners.get(address)
        return not isinstance(owner, Plan) or count >= ARRIVALS_TO_REPLACE * len(owner.forms)

    def follows(self, address: int) -> bool:
        vm = self.vm
        if (decoded := vm.decoded.get(address)) is None or vm.pc != decoded.next:
            targets = self._profile.jumps.setdefault(address, {})
            targets[vm.pc] = targets.get(vm.pc, 0) + 1
        elif self._is_sampling:
            return True
        return self.wants(vm.pc)

    def run(self, last_depth: int) -> bool:
        vm, has_run = self.vm, False
        if not self._arrivals:  # until now, tiering has done the counting
            self._arrivals[vm.pc] = max((self.options.threshold or 0) >> 1, 1)
        while True:
            self._catch_up()
            if vm.pc not in self._roots and self._is_hot(vm.pc):
                self._compile()
            if vm.pc not in self._roots or not self._backend.can_enter():
                self._returns += has_run
                if self._is_sampling:
                    self._profile.sample()
                return has_run
            self._runs += not has_run
            has_run, exit = True, self._run_units(last_depth)
            self.end_run(exit)
            if len(vm.frames) < last_depth or exit.reason == exits.WANTED:
                return True
            self._count(vm.pc)
            if exit.action == exits.RESTART:
                self._profile.note_height()
                if self._samples:
                    self._profile.sample()
                is_hot = self._is_hot(vm.pc, exit.owner)
                if is_hot and exit.reason not in (exits.LAST_STEPS, exits.INTO_CODE, exits.FAULT):
                    self._compile(exit)
                self._returns += 1
                return True

    def _run_units(self, last_depth: int) -> Exit:
        """From one unit to another, until there is none for where one leaves for."""
        try:
            with self.stats.timing("cpython"):
                return self._backend.run(self._roots, self.units.exits, self._edges, last_depth)
        finally:
            self.stats.compiled_steps += self._backend.take_steps()

    def _catch_up(self) -> None:
        if changed := self.units.code.take_outdated():
            for address in self.units.discard_outdated(changed):
                del self._roots[address]

    def _read_edges(self) -> None:
        for (number, target), count in self._edges.items():
            exit = self.units.exits[number]
            self.taken[exit] = self.taken.get(exit, 0) + count
            if exit.action == exits.JUMP:
                targets = self._profile.jumps.setdefault(exit.address, {})
                targets[target] = targets.get(target, 0) + count
        self._edges.clear()

    def _plan(self, restart: Exit | None) -> Plan | None:
        units, address = self.units, self.vm.pc
        weight = max(self._arrivals.get(address, 0), 1)
        self._arrivals[address] = 0
        self._profile.note_height()
        merging = []
        if restart is not None and isinstance(restart.owner, Plan):
            merging.append(restart.owner)
            if restart.reason == exits.OUT_OF_RANGE:
                self._profile.guesses_ranges = False
            else:  # with no profile, the next instruction's unit would make the same guess
                units.mistaken.update([address] if self._hot else restart.owner.forms)
        if self._hot == 0:
            if plan := units.plan_blindly(self._profile):
                plan.heights[address], plan.replaces = self._profile.seen_heights[address], merging
            return plan
        self._read_edges()
        units.code.at(address)  # a store since it last ran has made the machine forget it
        self._profile.refresh()
        if self.options.threshold is not None:
            return units.plan(self._profile, address, weight, merging)
        least = HOT // COLDEST
        others = {
            at: it for at, it in self._arrivals.items() if it >= least and at not in units.owners
        }
        seconds = self.stats.seconds
        earned = seconds["cpython"] - seconds["optimising"]
        room = max(weight // ARRIVALS_TO_REPLACE, int(earned / SECONDS_PER_INSTRUCTION))
        return units.plan(
            self._profile, address, weight, merging, others=others, least=least, room=room
        )

    def _compile(self, restart: Exit | None = None) -> None:
        address, started = self.vm.pc, perf_counter()
        try:
            self.options.watchdog.excuse(lambda: self._try_to_compile(restart, started))
        except Exception as error:
            self.units.note_failure(error, address, "it stays in the interpreter")

    def _try_to_compile(self, restart: Exit | None, started: float) -> None:
        units = self.units
        if (plan := self._plan(restart)) is None:
            self._arrivals[self.vm.pc] = -(1 << 62)
            return
        plan.stores_are_slow = True
        with self.stats.timing("optimising"):
            unit = Translation(plan, units.exits).unit
            root = self._backend.compile(unit)
        for address in units.abandon(plan):
            del self._roots[address]
        record = units.add(plan, unit, "cpython", self.stats.interpreted_by(self.vm))
        record.seconds = perf_counter() - started
        if self.stats.observer:
            self.stats.observer.defined(plan, unit, record, root)
        self._roots.update(dict.fromkeys(plan.entries, root))
        self._arrivals.update(dict.fromkeys(plan.forms.keys() & self._arrivals, 0))

    def report(self) -> None:
        self._read_edges()
        self.report_exits(self.taken)
        left = sum(count for exit, count in self.taken.items() if exit.reason not in exits.ENDINGS)
        routes = {INTERPRETER_TO_UNIT: self._runs, UNIT_TO_INTERPRETER: self._returns}
        self.report_hand_overs(self.taken, routes | {UNIT_TO_UNIT: left - self._returns})
        for record in self.units.records.values():
            record.entries = max(sum(record.exits.values()), 1)
