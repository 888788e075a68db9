"""The reference interpreter: fetch an instruction, call its handler, repeat."""

from __future__ import annotations

from interp.code.program import END, Decoded
from interp.machine.control import UNLIMITED, Paused
from interp.machine.faults import Fault, OutOfSteps, Stop
from interp.machine.state import Halted, Machine

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from interp.machine.control import Control


def fetch(vm: Machine[Any]) -> Decoded:
    """The instruction at `vm.pc`, decoded once."""
    decoded = vm.decoded.get(vm.pc)
    if decoded is None:
        if vm.interruption is not None:
            raise vm.interruption
        decoded = vm.decode(vm.pc)
    return decoded


def _reach(vm: Machine[Any], control: Control) -> Decoded:
    """The same, unless there is a breakpoint."""
    if vm.pc in control.breakpoints and control.may_stop and vm.steps != control.passing:
        raise Paused
    return fetch(vm)


def steps_left(vm: Machine[Any]) -> int:
    """Of the budget, and before the stop that has been asked for."""
    left, budget = Machine.control(vm).last_step - vm.steps, vm.limits.steps
    if budget is not None and budget - (vm.steps - vm.steps_before) < left:
        left = budget - (vm.steps - vm.steps_before)
    return UNLIMITED if left > UNLIMITED else left if left > 0 else 0


def step(vm: Machine[Any]) -> Decoded:
    """Run one instruction, and give it. Raises Halted when the program ends."""
    control = Machine.control(vm)
    control.stop_if_asked()
    decoded = vm.decoded.get(vm.pc) or _reach(vm, control)
    if decoded.instruction is not END:
        if not steps_left(vm):
            raise Paused if vm.steps >= control.last_step else _out_of_steps(vm, decoded)
        if control.escort:
            control.escort.run(decoded)
            return decoded
        vm.steps += 1
    vm.pc = decoded.next
    decoded.handler(vm, *decoded.operands)
    return decoded


def _out_of_steps(vm: Machine[Any], unrun: Decoded) -> OutOfSteps:
    """The trace names the instruction, and `vm.pc` stays before it, for the run to go on."""
    stop = OutOfSteps()
    stop.trace = (unrun.next, *vm.trace()[1:])
    return stop


def interpret(vm: Machine[Any], on_jump: Callable[[int], bool] | None = None) -> None:
    """Do as `step` does, faster, until the program ends or `on_jump` returns true.

    `on_jump` is called after each instruction that transferred control, with its address.
    """
    known, control = vm.decoded, Machine.control(vm)
    while True:
        is_wary = control.may_stop and (control.is_paused or control.watch or control.escort)
        counts = range(vm.steps + 1, vm.steps + 1 + (0 if is_wary else steps_left(vm)))
        control.countdown = countdown = iter(counts)
        for count in countdown:
            address = vm.pc
            decoded = known.get(address) or _reach(vm, control)
            vm.pc = decoded.next
            if decoded.instruction is not END:
                vm.steps = count
            decoded.handler(vm, *decoded.operands)
            if on_jump and vm.pc != decoded.next and on_jump(address):
                return
        address = vm.pc
        if step(vm).next != vm.pc and on_jump and on_jump(address):
            return


def explain(stop: Stop, vm: Machine[Any]) -> None:
    """Give a fault the dialect's wording and the guest's call stack."""
    if isinstance(stop, Fault):
        stop.message = vm.program.dialect.wording.get(type(stop), stop.message)
    if isinstance(stop, Fault) or (isinstance(stop, OutOfSteps) and not stop.trace):
        stop.trace = vm.trace()


def execute(vm: Machine[Any], engine: Callable[[Machine[Any]], None] = interpret) -> None:
    """Run a machine to its end. Whatever stops it, the output so far is written."""
    try:
        engine(vm)
    except Halted:
        pass
    except Stop as stop:
        explain(stop, vm)
        raise
    finally:
        vm.console.flush()
