"""TinyVM's instructions. `base` is the stack's length at the latest call, or 0 outside any."""

from __future__ import annotations

from interp import I64, Dialect, Integer, Label, Machine, Procedure, divide

tinyvm = Dialect("tinyvm", cell=I64, summary="a stack machine with procedures (mkhan45/tinyvm)")

INDEX = Integer(I64, low=0, examples=range(4))


@tinyvm.instruction("Push", Integer(I64))
def push(vm: Machine[int], number: int) -> None:
    """Push the number."""
    vm.push(number)


@tinyvm.instruction("Pop")
def pop(vm: Machine[int]) -> None:
    """Drop the top."""
    vm.pop()


@tinyvm.instruction("Noop")
def do_nothing(vm: Machine[int]) -> None:
    """Do nothing."""


# Arithmetic.


@tinyvm.instruction("Add")
def add(vm: Machine[int]) -> None:
    """Replace the top two by their sum."""
    right, left = vm.pop(), vm.pop()
    vm.push(left + right)


@tinyvm.instruction("Sub")
def subtract(vm: Machine[int]) -> None:
    """Replace the top two by the lower less the upper."""
    right, left = vm.pop(), vm.pop()
    vm.push(left - right)


@tinyvm.instruction("Mul")
def multiply(vm: Machine[int]) -> None:
    """Replace the top two by their product."""
    right, left = vm.pop(), vm.pop()
    vm.push(left * right)


@tinyvm.instruction("Div")
def quotient(vm: Machine[int]) -> None:
    """Replace the top two by the lower divided by the upper, truncated."""
    right, left = vm.pop(), vm.pop()
    vm.push(divide(left, right, I64))


@tinyvm.instruction("Incr")
def increment(vm: Machine[int]) -> None:
    """Add one to the top."""
    vm.push(vm.pop() + 1)


@tinyvm.instruction("Decr")
def decrement(vm: Machine[int]) -> None:
    """Subtract one from the top."""
    vm.push(vm.pop() - 1)


# Jumps.


@tinyvm.instruction("Jump", Label)
def jump(vm: Machine[int], label: int) -> None:
    """Go to the label."""
    vm.jump(label)


def branch(vm: Machine[int], taken: bool, label: int) -> None:
    """A jump that is not taken leaves the top where it is."""
    if taken:
        vm.pop()
        vm.jump(label)


@tinyvm.instruction("JE", Label)
def jump_if_zero(vm: Machine[int], label: int) -> None:
    """If the top is zero, pop it and jump."""
    branch(vm, vm.peek() == 0, label)


@tinyvm.instruction("JNE", Label)
def jump_if_not_zero(vm: Machine[int], label: int) -> None:
    """If the top is not zero, pop it and jump."""
    branch(vm, vm.peek() != 0, label)


@tinyvm.instruction("JGT", Label)
def jump_if_positive(vm: Machine[int], label: int) -> None:
    """If the top is above zero, pop it and jump."""
    branch(vm, vm.peek() > 0, label)


@tinyvm.instruction("JLT", Label)
def jump_if_negative(vm: Machine[int], label: int) -> None:
    """If the top is below zero, pop it and jump."""
    branch(vm, vm.peek() < 0, label)


@tinyvm.instruction("JGE", Label)
def jump_if_not_negative(vm: Machine[int], label: int) -> None:
    """If the top is zero or above, pop it and jump."""
    branch(vm, vm.peek() >= 0, label)


@tinyvm.instruction("JLE", Label)
def jump_if_not_positive(vm: Machine[int], label: int) -> None:
    """If the top is zero or below, pop it and jump."""
    branch(vm, vm.peek() <= 0, label)


# Locals lie from `base` up, and arguments below it.


@tinyvm.instruction("Get", INDEX)
def get_local(vm: Machine[int], index: int) -> None:
    """Push the value at position `base + index`."""
    vm.push(vm.get(vm.base + index))


@tinyvm.instruction("Set", INDEX)
def set_local(vm: Machine[int], index: int) -> None:
    """Copy the top to position `base + index`."""
    vm.set(vm.base + index, vm.peek())


@tinyvm.instruction("GetArg", INDEX)
def get_argument(vm: Machine[int], index: int) -> None:
    """Push the value at position `base - 1 - index`."""
    vm.push(vm.get(vm.base - 1 - index))


@tinyvm.instruction("SetArg", INDEX)
def set_argument(vm: Machine[int], index: int) -> None:
    """Copy the top to position `base - 1 - index`."""
    vm.set(vm.base - 1 - index, vm.peek())


# Output. Nothing is popped.


@tinyvm.instruction("Print")
def print_number(vm: Machine[int]) -> None:
    """Write the top in decimal, with no newline."""
    vm.write(str(vm.peek()))


@tinyvm.instruction("PrintC")
def print_character(vm: Machine[int]) -> None:
    """Write the top's low byte as a character from U+0000 to U+00FF."""
    vm.write(chr(vm.peek() & 0xFF))


@tinyvm.instruction("PrintStack")
def print_stack(vm: Machine[int]) -> None:
    """Write the stack, bottom first, as `[3, 1, 2]` and a newline."""
    vm.write("[")
    for position in range(vm.size):
        if position > 0:
            vm.write(", ")
        vm.write(str(vm.get(position)))
    vm.write("]\n")


# Procedures.


@tinyvm.instruction("Proc", Label(direction="forward"))
def skip_procedure(vm: Machine[int], name: int) -> None:
    """Begin a procedure. Its name stands for the line after the next `End`: go there."""
    vm.jump(name)


@tinyvm.instruction("End")
def end_procedure(vm: Machine[int]) -> None:
    """Do nothing: without a `Ret`, a procedure runs on into what follows."""


@tinyvm.instruction("Call", Procedure)
def call(vm: Machine[int], procedure: int) -> None:
    """Save the place and `base`, set `base` to the stack's length, and enter the procedure."""
    vm.call(procedure)


@tinyvm.instruction("Ret")
def ret(vm: Machine[int]) -> None:
    """Restore the place and `base`, leaving the stack as it is."""
    vm.ret()
