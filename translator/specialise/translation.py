"""From a plan to a finished unit."""

from __future__ import annotations

from collections.abc import Callable

from translator.ir.verifier import verify_unit
from translator.optimise import optimise
from translator.specialise.assemble import assemble
from translator.specialise.exits import Exits
from translator.specialise.planning.plan import Plan
from translator.specialise.specialiser import Specialiser, TooMuchWorkError


class Translation:
    """`pause` is called now and then. It may wait, or raise to give the work up."""

    def __init__(self, plan: Plan, exits: Exits, pause: Callable[[], None] = lambda: None) -> None:
        while True:
            try:
                specialiser = Specialiser(plan, exits, pause)
                specialiser.run()
                break
            except TooMuchWorkError:
                plan.exact, plan.general = False, not plan.exact
        address = plan.entries[0]
        is_main = address == plan.code.vm.program.entry
        specialiser.root.function.name = "main" if is_main else f"{plan.name(address)}.entry"
        self.procedures = specialiser.worklist.procedures
        self.unit = assemble(specialiser.root)
        pause()
        optimise(self.unit)
        verify_unit(self.unit)
        if origins := specialiser.origins:
            origins.number(self.unit, address)
            self.unit.origins = origins
