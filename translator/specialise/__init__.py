"""From lifted instructions to a unit that either back end can compile."""

from __future__ import annotations

from translator.ir.graph import Unit
from translator.optimise.call_graph import drop_uncalled, mark_recursion
from translator.optimise.cse import share_common_values
from translator.optimise.dead_code import remove_dead_code
from translator.optimise.floats import carry_floats
from translator.optimise.narrow import narrow
from translator.optimise.simplify_cfg import tidy
from translator.optimise.sink import sink
from translator.specialise.assemble import assemble
from translator.specialise.code import GuestCode
from translator.specialise.exits import Exit
from translator.specialise.procedure import Procedure
from translator.specialise.root import Assumptions
from translator.specialise.specialiser import Specialiser


class Translation:
    """A unit, with what the interpreter needs to enter it and to carry on after it."""

    def __init__(self, code: GuestCode, address: int, assumptions: Assumptions) -> None:
        self.code = code
        self.assumptions = assumptions
        specialiser = Specialiser(code, assumptions.counts_steps)
        root = specialiser.worklist.add_procedure(address, assumptions.shape, assumptions.fact)
        root.base_is_anchor = assumptions.base_is_anchor
        root.function.name = (
            "main" if address == code.vm.program.entry else f"{code.name(address)}.entry"
        )
        specialiser.run()
        self.root: Procedure = root
        self.procedures = specialiser.worklist.procedures
        self.exits: list[Exit] = specialiser.exits.all
        self.unit = assemble(root)
        optimise(self.unit)
        self._live = [root.place_of[param] for param in self.unit.root.params]

    def arguments(self) -> list[object] | None:
        """The root's arguments, or None if the machine is not as the unit assumes."""
        return self.assumptions.arguments(self.root, self._live)


def optimise(unit: Unit) -> None:
    remove_dead_code(unit)
    for function in unit.functions:
        tidy(function)
        carry_floats(function)
        share_common_values(function)
    drop_uncalled(unit)
    remove_dead_code(unit)
    for function in unit.functions:
        sink(function)
        narrow(function)
    mark_recursion(unit)
