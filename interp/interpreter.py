"""The reference interpreter: fetch an instruction, call its handler, repeat."""

from __future__ import annotations

from interp.code.program import END, Decoded
from interp.machine.faults import Fault, OutOfSteps, Stop
from interp.machine.state import Halted, Machine

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

UNLIMITED = 1 << 62


def fetch(vm: Machine[Any]) -> Decoded:
    """The instruction at `vm.pc`, decoded once."""
    decoded = vm.decoded.get(vm.pc)
    if decoded is None:
        if vm.interruption is not None:
            raise vm.interruption
        decoded = vm.decode(vm.pc)
    return decoded


def steps_left(vm: Machine[Any]) -> int:
    if vm.limits.steps is None:
        return UNLIMITED
    return min(vm.limits.steps - (vm.steps - vm.steps_before), UNLIMITED)


def step(vm: Machine[Any]) -> None:
    """Run one instruction. Raises Halted when the program ends."""
    decoded = fetch(vm)
    vm.pc = decoded.next
    if decoded.instruction is not END:
        if steps_left(vm) <= 0:
            raise OutOfSteps
        vm.steps += 1
    decoded.handler(vm, *decoded.operands)


def interpret(vm: Machine[Any], on_jump: Callable[[int], bool] | None = None) -> None:
    """Do as `step` does, faster, until the program ends or `on_jump` returns true.

    `on_jump` is called after each instruction that transferred control, with its address.
    """
    known = vm.decoded
    for count in range(vm.steps + 1, vm.steps + 1 + steps_left(vm)):
        address = vm.pc
        decoded = known.get(address) or fetch(vm)
        vm.pc = decoded.next
        if decoded.instruction is not END:
            vm.steps = count
        decoded.handler(vm, *decoded.operands)
        if on_jump and vm.pc != decoded.next and on_jump(address):
            return
    step(vm)  # the budget is spent: this either finds the end of the program or says so


def execute(vm: Machine[Any], engine: Callable[[Machine[Any]], None] = interpret) -> None:
    """Run a machine to its end. Whatever stops it, the output so far is written."""
    try:
        engine(vm)
    except Halted:
        pass
    except Stop as stop:
        if isinstance(stop, Fault):
            stop.message = vm.program.dialect.wording.get(type(stop), stop.message)
        if isinstance(stop, (Fault, OutOfSteps)):
            stop.trace = vm.trace()
        raise
    finally:
        vm.console.flush()
