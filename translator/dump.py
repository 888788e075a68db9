"""Translates a program without running it, to be looked at."""

from __future__ import annotations

from typing import Any

from interp.code.image import Image
from interp.machine.limits import MAX_STACK
from interp.machine.state import Machine
from translator.ir.graph import FunctionIR, Unit
from translator.optimise.call_graph import calls_in
from translator.specialise.exits import Exits
from translator.specialise.guest.code import GuestCode
from translator.specialise.planning.plan import Plan
from translator.specialise.translation import Translation


def show(vm: Machine[Any], stage: str, chunk: str | None) -> str:
    """A new machine's program at one of the stages of `Runner.dump`."""
    if stage == "baseline":
        from translator.native.baseline.listing import list_stencils

        return list_stencils(vm, _plan(vm, vm.pc if chunk is None else _find(vm, chunk)))
    unit = translate_program(vm, chunk, for_cpython=stage == "cpython")
    if stage in ("ir", "cfg"):
        from translator.ir.printer import format_graph, format_unit

        return format_unit(unit) if stage == "ir" else format_graph(unit)
    if stage == "cpython":
        from translator.cpython.backend import CPythonBackend

        return CPythonBackend(vm).show(unit)
    from translator.native.llvm.backend import show_unit
    from translator.native.state.areas import Extents
    from translator.native.state.homes import Homes

    return show_unit(unit, Homes(vm, Extents(vm)), stage)


def translate_program(
    vm: Machine[Any], chunk: str | None, for_cpython: bool = False, code: GuestCode | None = None
) -> Unit:
    """All the code that a new machine can reach or, given a name, one function with its callees.

    Raises KeyError if the program has no function or label of that name. Given the `code` to lift
    instructions into, the unit has its origins.
    """
    whole = Translation(_plan(vm, vm.pc, for_cpython, code), Exits())
    if chunk is None or chunk == whole.unit.root.name or (address := _find(vm, chunk)) == vm.pc:
        return whole.unit
    versions = [it.function for it in whole.procedures[1:] if it.address == address]
    if called := [it for it in versions if it in whole.unit.functions]:
        whole.unit.functions, whole.unit.is_excerpt = _with_callees(called), True
        return whole.unit
    return Translation(_plan(vm, address, for_cpython, code), Exits()).unit


def _find(vm: Machine[Any], chunk: str) -> int:
    return {**vm.program.functions, **vm.program.labels}[chunk]


def _plan(
    vm: Machine[Any], address: int, for_cpython: bool = False, code: GuestCode | None = None
) -> Plan:
    plan = Plan(code or GuestCode(vm), [address], MAX_STACK)
    plan.stores_are_slow, plan.notes_origins = for_cpython, code is not None
    plan.callees = set(vm.program.functions.values()) - {vm.program.entry}
    if vm.code_memory is not None and isinstance(image := vm.program, Image):
        # Where zero is an instruction that does nothing, all the rest of memory would follow.
        plan.may_take = lambda at: any(map(image.segment_at, (at, at - 1)))
    if address == vm.pc:  # nothing says how high the stack is anywhere else
        plan.heights[address] = (vm.size - vm.base,) * 2
    return plan


def _with_callees(functions: list[FunctionIR]) -> list[FunctionIR]:
    for function in functions:
        functions += {it.callee: None for it in calls_in(function) if it.callee not in functions}
    return functions
