"""Runs the guest in native code, and makes that code as the guest reaches it."""

from __future__ import annotations

from typing import TYPE_CHECKING

from interp.interpreter import steps_left
from interp.machine.faults import Stop
from translator import stats
from translator.backend import BackendUnavailableError
from translator.ir.variables import DEPTH, LAST_DEPTH, NEW_BASE, SIZE
from translator.native.baseline.blocks import INTERPRET, Baseline, Head, Stub
from translator.native.baseline.stencils import NativeStencils
from translator.native.machine import NativeMachine
from translator.specialise import exits
from translator.specialise.exits import Exit
from translator.specialise.stencils.maker import OTHER_FORM
from translator.tiers.optimiser import Optimiser
from translator.tiers.options import Options
from translator.tiers.thrift import FREE_STENCILS
from translator.tiers.tier import Tier

if TYPE_CHECKING:
    from translator.tiers.units import Units


_FOR_THE_CALLER = (exits.RETURNED, exits.WANTED)
"""Exits that need no code to be made or changed, and that are usual where Python drives a guest."""


class NativeTier(Tier):
    def __init__(
        self, units: Units, options: Options, optimises: bool, earlier: Tier | None
    ) -> None:
        super().__init__(units, options)
        if isinstance(earlier, NativeTier):
            native = earlier._native
            native.start_afresh()
        else:
            native = NativeMachine(self.vm, options.cache)
        self._native: NativeMachine = native
        native.linker.excuse = options.watchdog.excuse
        if options.bounds and options.bounds.collections:
            native.bridge.heap.hasten(options.bounds.collections)
        if self.stats.observer:
            self.stats.observer.native_started(native)
        if isinstance(earlier, NativeTier) and units.keeps_templates:
            stencils = earlier._baseline.stencils.serve(units.code, self.stats)
        else:
            stencils = NativeStencils(units.code, native, self.stats)
        self._baseline: Baseline = Baseline(stencils, native)
        stencils.may_make = self._thrift.affords_native_stencil
        self._optimiser = Optimiser(units, options, self._baseline, native) if optimises else None
        self._looks = self._unit_looks = self._polls = 0
        """How many interrupts have stopped the baseline, stopped a unit, and met a unit's poll."""
        self._counted: dict[tuple[Exit, int], int] = {}
        """How much of each count in the jump table has been put down to a route."""
        self._unit_entries = 0
        """Those that were not from the baseline."""
        units.before_change = self._count_routes

    def interrupt(self) -> None:
        self._native.interrupt()

    def has_code(self, address: int) -> bool:
        return self._baseline.known_entry(address) is not None

    def _make_ahead(self) -> None:
        from translator.specialise.stencils.sweep import make_stencils
        from translator.tiers.ahead import make_blocks

        self._catch_up()
        with self.stats.timing("patching"):
            make_blocks(self._baseline, self.stats.baseline)
            make_stencils(self._baseline.stencils, FREE_STENCILS)
        if self._optimiser:
            self._optimiser.warm_up()

    def rest(self) -> None:
        self._native.rest()

    def retire(self) -> None:
        if self._optimiser:
            self._optimiser.cancel()

    def run(self, last_depth: int) -> bool:
        native, vm = self._native, self.vm
        self._catch_up()
        if vm.steps < self.resumes or not native.enter(last_depth):
            return False
        try:
            exit, vm.pc = self._run(vm.pc)
        finally:
            native.leave()
            self.stats.compiled_steps += native.counted_steps
            native.counted_steps = 0
        if exit is not None and exit.reason == exits.RETURNED:
            return True
        self.resumes = vm.steps + self._thrift.rest_after_crossing()
        if exit is None:
            return False
        self._count_return(exit)
        self.end_run(exit)
        if exit.reason == exits.ODD_BASE:
            vm.base = native[NEW_BASE]
        return True

    def _run(self, target: int) -> tuple[Exit | None, int]:
        """Gives the last exit, and the address at which the interpreter is to go on."""
        native, exit = self._native, None
        code = None if native.is_interrupted() else self._baseline.known_entry(target)
        code = code or self._attempt(None, target)
        if code is not None:
            is_unit = target in self.units.entries
            self._unit_entries += is_unit
            self.count(stats.INTERPRETER_TO_UNIT if is_unit else stats.INTERPRETER_TO_BASELINE)
        while code is not None:
            with self.stats.timing("baseline"):
                number, target = native.run(code, target)
            self.stats.crossings += 1
            exit = self.units.exits[number]
            if exit.reason in _FOR_THE_CALLER:
                self.taken[exit] = self.taken.get(exit, 0) + 1
                break
            if isinstance(exit.owner, Stub):
                target = exit.owner.target
            elif isinstance(exit.owner, Head):
                target = exit.address
            code = self._attempt(exit, target)
        return exit, target

    def _attempt(self, exit: Exit | None, target: int) -> int | None:
        try:
            if self._optimiser:
                self._optimiser.hold()
            with self.stats.timing("patching"):
                return self._serve(exit, target)
        except (Stop, BackendUnavailableError):
            raise
        except Exception as error:
            self.units.note_failure(error, target, "it stays in the interpreter")
            self._thrift.refuse(target)
            return None
        finally:
            if self._optimiser:
                self._optimiser.release()

    def _serve(self, exit: Exit | None, target: int) -> int | None:
        """The code to go on with, or None for the interpreter."""
        native, baseline, optimiser = self._native, self._baseline, self._optimiser
        self._catch_up()
        action, owner = (exit.action, exit.owner) if exit else (exits.JUMP, None)
        if native.is_interrupted() or isinstance(owner, Head):
            self._look(owner)
        if isinstance(owner, Head):
            entry = baseline.known_entry(target)
            return owner.body if owner.is_restart or entry in (None, owner.code) else entry
        if exit is not None and action in (exits.SUSPEND, exits.HALT):
            self.taken[exit] = self.taken.get(exit, 0) + 1
            if exit.reason != exits.INTO_CODE or native[DEPTH] < native[LAST_DEPTH]:
                return None
            action, exit = exits.JUMP, None
        if action == INTERPRET:
            return None

        if action == exits.JUMP:
            if optimiser and baseline.known_entry(target) is None:
                optimiser.note_new(target)
            code = baseline.known_entry(target)
            code = code or (baseline.entry(target) if self._thrift.affords(target) else None)
        elif not self._thrift.affords(target):
            code = None
        else:
            code = baseline.other_form(target) if action == OTHER_FORM else baseline.restart(target)
        self._catch_up()  # the new code may lie in what units took for data
        if exit is None:
            return code
        if code is None:
            self.taken[exit] = self.taken.get(exit, 0) + 1
        elif isinstance(owner, Stub):
            assert owner.link is not None
            owner.link(code)
        else:
            native.table.add(exit, target, code)
        return code

    def _look(self, owner: object) -> None:
        """Everything is in memory here, so code can be changed."""
        native = self._native
        # An interrupt that a unit's poll has already met was not the baseline's.
        polls, self._polls = self._polls, native.coroutine.polls
        if native.is_interrupted() and polls == self._polls:
            is_unit = owner in self.units.records
            self._unit_looks += is_unit
            self._looks += not is_unit
        native.clear_interrupt()
        native.make_room(native[SIZE])
        if self._optimiser:
            self._optimiser.look(owner if isinstance(owner, Head) else None)

    def _catch_up(self) -> None:
        """Discard the code that was made from what has since changed."""
        changed = self.units.code.take_outdated()
        if changed:
            for address in self.units.discard_outdated(changed):
                self._baseline.take_back(address)
            for address in changed:
                self._baseline.forget(address)

    def _unreported_steps(self) -> int:
        return self._native.unreported_steps()

    def _estimate_steps(self) -> int:
        """A machine that has a unit has earned all that it needs."""
        native = self._native
        steps = sum(native.state[head.counters] * head.length for head in self._baseline.heads)
        return steps + (native.coroutine.polls << 24)

    def _count_return(self, exit: Exit) -> None:
        if exit.action == INTERPRET:  # one link serves every reason, of which these are usual
            self.count(exits.FAULT if steps_left(self.vm) else exits.LAST_STEPS)
        elif exit.action == exits.HALT and isinstance(exit.owner, Stub):
            self.count(exits.FINISHED)
        if exit.action != exits.HALT:
            is_unit = exit.owner in self.units.records
            self.count(stats.UNIT_TO_INTERPRETER if is_unit else stats.BASELINE_TO_INTERPRETER)

    def _count_routes(self, target: int) -> None:
        """Put the jumps from units to an address down to the tier that has it now."""
        table, units = self._native.table, self.units
        for exit in table.into.get(target, ()):
            if exit.owner in units.records:
                total = table.count(exit, target)
                fresh = total - self._counted.get((exit, target), 0)
                self._counted[exit, target] = total
                is_unit = exit.action == exits.JUMP and target in units.entries
                self._unit_entries += fresh * is_unit
                self.count(stats.UNIT_TO_UNIT if is_unit else stats.UNIT_TO_BASELINE, fresh)

    def report(self) -> None:
        table, optimiser = self._native.table, self._optimiser
        taken = dict(self.taken)
        for listed in table.out_of.values():
            for exit, target in listed:
                taken[exit] = taken.get(exit, 0) + table.count(exit, target)
        self.report_exits(taken)
        self.stats.collections = self._native.bridge.heap.collections
        if optimiser:
            optimiser.report()
        for target in table.into:
            self._count_routes(target)
        entries = sum(record.entries for record in self.units.records.values())
        self.report_hand_overs(taken, {stats.BASELINE_TO_UNIT: entries - self._unit_entries})
        # The interrupts come at even intervals, and so are samples of where the time goes.
        polls = self._native.coroutine.polls + self._unit_looks
        share = polls / (polls + self._looks) if polls and self.stats.compilations else 0
        seconds = self.stats.seconds
        total = seconds["baseline"] + seconds["llvm"]
        seconds["baseline"], seconds["llvm"] = total * (1 - share), total * share
