"""Translates a program without running it, to be looked at."""

from __future__ import annotations

from interp.machine.limits import MAX_STACK
from translator.lift import Lifter
from translator.optimise.call_graph import calls_in
from translator.specialise import Translation
from translator.specialise.code import GuestCode
from translator.specialise.root import Assumptions
from translator.tiers.heat import Profile

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from interp.machine.state import Machine
    from translator.ir.graph import Function


def translate_program(vm: Machine[Any], chunk: str | None) -> Translation:
    """All the code that a new machine can reach or, given a name, one function with its callees.

    Raises KeyError if the program has no function or label of that name.
    """
    whole = _translate(vm, vm.pc, blind=False)
    if chunk is None or chunk == whole.unit.root.name:
        return whole
    address = (
        vm.program.labels[chunk] if chunk in vm.program.labels else vm.program.functions[chunk]
    )
    if address == vm.pc:
        return whole
    versions = [it.function for it in whole.procedures[1:] if it.address == address]
    if called := [it for it in versions if it in whole.unit.functions]:
        whole.unit.functions, whole.unit.is_excerpt = _with_callees(called), True
        return whole
    return _translate(vm, address, blind=True)


def _translate(vm: Machine[Any], address: int, blind: bool) -> Translation:
    lifter = Lifter(vm)
    profile = Profile()
    profile.callees = set(vm.program.functions.values()) - {vm.program.entry}
    assumptions = Assumptions(vm, lifter.cell)
    assumptions.blind, assumptions.exact = blind, not blind
    assumptions.base_is_anchor = not blind  # nothing says how high its stack is
    assumptions.weaken()
    return Translation(GuestCode(vm, lifter, profile, MAX_STACK, MAX_STACK), address, assumptions)


def _with_callees(functions: list[Function]) -> list[Function]:
    for function in functions:
        functions += {it.callee: None for it in calls_in(function) if it.callee not in functions}
    return functions
