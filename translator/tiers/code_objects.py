"""Runs the guest in CPython code objects, and makes its blocks as the guest reaches them."""

from __future__ import annotations

from collections import Counter
from typing import TYPE_CHECKING

from interp.interpreter import steps_left
from interp.machine.faults import Stop
from translator import stats
from translator.cpython.backend import CPythonBackend
from translator.cpython.baseline.blocks import BY_LINK, BytecodeBaseline
from translator.cpython.baseline.stencils import BytecodeStencils
from translator.cpython.hops import Hop, Landing
from translator.cpython.runtime import Runtime
from translator.specialise import exits
from translator.specialise.exits import ENTER, Exit
from translator.specialise.planning.plan import Plan
from translator.specialise.stencils.maker import OTHER_FORM
from translator.tiers.code_units import UnitCompiler
from translator.tiers.options import Options
from translator.tiers.thrift import FREE_STENCILS
from translator.tiers.tier import Tier

if TYPE_CHECKING:
    from translator.tiers.units import Units


_FOR_THE_INTERPRETER = (exits.LAST_STEPS, exits.INTO_CODE, exits.FAULT)
"""Restarts of a unit that the baseline would only pass on."""


class CPythonTier(Tier):
    def __init__(self, units: Units, options: Options, earlier: Tier | None) -> None:
        super().__init__(units, options)
        if isinstance(earlier, CPythonTier) and units.keeps_templates:
            backend = CPythonBackend(self.vm, units.exits, earlier._runtime)
            stencils = earlier._baseline.stencils.serve(units.code, self.stats)
        else:
            backend = CPythonBackend(self.vm, units.exits)
            stencils = BytecodeStencils(units.code, backend.runtime, self.stats)
        self._backend, self._hops = backend, backend.hops
        self._runtime: Runtime = backend.runtime
        self._baseline: BytecodeBaseline = BytecodeBaseline(stencils, backend, units.entries)
        self._compiler = UnitCompiler(units, options, backend, self._baseline)
        stencils.may_make = lambda template: self._thrift.affords_stencil()
        self._entrances = self._hops[units.exits.add(ENTER, "", 0).number]

    def has_code(self, address: int) -> bool:
        return address in self._baseline.blocks or address in self.units.entries

    def _make_ahead(self) -> None:
        from translator.specialise.stencils.sweep import make_stencils

        make_stencils(self._baseline.stencils, FREE_STENCILS)

    def run(self, last_depth: int) -> bool:
        vm, runtime = self.vm, self._runtime
        self._catch_up()
        if vm.steps < self.resumes or not runtime.can_enter():
            return False
        hop = self._entrances[vm.pc]
        runtime.enter(last_depth)
        try:
            while hop.left or self._attempt(hop):
                with self.stats.timing("cpython"):
                    hop = self._backend.run(hop)
        finally:
            runtime.leave(hop)
            self.stats.compiled_steps += runtime.take_steps()
        exit = hop.exit
        if exit.reason == exits.RETURNED:
            return True
        self.resumes = vm.steps + self._thrift.rest_after_crossing()
        if exit.action == ENTER:
            return False
        if exit.action != exits.HALT:
            is_unit = isinstance(exit.owner, Plan)
            self.count(stats.UNIT_TO_INTERPRETER if is_unit else stats.BASELINE_TO_INTERPRETER)
        if exit.owner is BY_LINK and exit.action == exits.RESTART:
            self.count(exits.FAULT if steps_left(vm) else exits.LAST_STEPS)
        elif exit.owner is BY_LINK and exit.action == exits.HALT:
            self.count(exits.FINISHED)
        self.end_run(exit)
        return True

    def _attempt(self, hop: Hop) -> bool:
        """Let a hop be taken some more times. If it cannot be, the interpreter goes on."""
        if not hop.allowed:
            self._hops.note_first(hop)
        try:
            if _leads_to_code(hop.exit):
                with self.stats.timing("patching"):
                    self._serve(hop)
        except Stop:
            raise
        except Exception as error:
            self.units.note_failure(error, hop.target, "it stays in the interpreter")
            self._thrift.refuse(hop.target)
        hop.allowed += not hop.left
        return hop.left > 0

    def _serve(self, hop: Hop) -> None:
        self._catch_up()
        self._compiler.look(hop)
        if landing := hop.landing or self._find_landing(hop):
            if hop.landing is None:
                landing.join(hop)
            hop.allow(self._compiler.allowance(hop, landing))
        self._catch_up()  # the new code may lie in what units took for data

    def _find_landing(self, hop: Hop) -> Landing | None:
        baseline, action, target = self._baseline, hop.exit.action, hop.target
        if action in (exits.JUMP, ENTER) and target in self._compiler.landings:
            return self._compiler.landings[target]
        if action != OTHER_FORM and target in baseline.blocks:
            return baseline.blocks[target]
        if not self._thrift.affords(target):
            return None
        return baseline.other_form(target) if action == OTHER_FORM else baseline.block(target)

    def _catch_up(self) -> None:
        """Discard the code that was made from what has since changed."""
        if changed := self.units.code.take_outdated():
            self._compiler.take_back(self.units.discard_outdated(changed))
            for address in changed:
                self._baseline.forget(address)

    def _unreported_steps(self) -> int:
        return self._runtime.unreported_steps()

    def _estimate_steps(self) -> int:
        return sum(it.arrivals() * it.length for it in self._baseline.made + self._compiler.made)

    def report(self) -> None:
        taken, routes = Counter[Exit](), Counter[str]()
        for hops in self._hops.into.values():
            for hop in hops:
                taken[hop.exit] += hop.count
        for record in self.units.records.values():
            record.entries = 0
        for landing in self._baseline.made + self._compiler.made:
            for hop, count in landing.visits():
                routes[_route(hop.exit, landing)] += count
            if landing.plan:
                self.units.records[landing.plan].entries += landing.arrivals()
        del routes[""]
        self.report_exits(taken)
        self.report_hand_overs(taken, routes)


def _leads_to_code(exit: Exit) -> bool:
    if exit.action == exits.RESTART:
        return isinstance(exit.owner, Plan) and exit.reason not in _FOR_THE_INTERPRETER
    return exit.action not in (exits.SUSPEND, exits.HALT)


def _route(exit: Exit, landing: Landing) -> str:
    if exit.action == ENTER:
        return stats.INTERPRETER_TO_UNIT if landing.plan else stats.INTERPRETER_TO_BASELINE
    if isinstance(exit.owner, Plan):
        return stats.UNIT_TO_UNIT if landing.plan else stats.UNIT_TO_BASELINE
    return stats.BASELINE_TO_UNIT if landing.plan else ""
