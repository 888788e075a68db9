"""verysimple.vm's instructions. Its frame pointer, `fp`, is `vm.base - 1`."""

from __future__ import annotations

from interp import I32, Dialect, Encoding, Fault, Integer, Label, Machine, Procedure

vsvm = Dialect(
    "vsvm",
    cell=I32,
    encoding=Encoding(word=I32),
    summary="a stack machine with its call linkage on the stack (0xAB41/verysimple.vm)",
)


@vsvm.instruction("HALT", opcode=0)
def halt(vm: Machine[int]) -> None:
    """End the program."""
    vm.halt()


@vsvm.instruction("ICONST", Integer(I32), opcode=1)
def push(vm: Machine[int], number: int) -> None:
    """Push the number."""
    vm.push(number)


@vsvm.instruction("IADD", opcode=2)
def add(vm: Machine[int]) -> None:
    """Replace the top two by their sum."""
    right, left = vm.pop(), vm.pop()
    vm.push(left + right)


@vsvm.instruction("ISUB", opcode=3)
def subtract(vm: Machine[int]) -> None:
    """Replace the top two by the lower less the upper."""
    right, left = vm.pop(), vm.pop()
    vm.push(left - right)


@vsvm.instruction("IMUL", opcode=4)
def multiply(vm: Machine[int]) -> None:
    """Replace the top two by their product."""
    right, left = vm.pop(), vm.pop()
    vm.push(left * right)


@vsvm.instruction("ILT", opcode=5)
def less(vm: Machine[int]) -> None:
    """Replace the top two by 1 if the lower is less, else by 0."""
    right, left = vm.pop(), vm.pop()
    vm.push(left < right)


@vsvm.instruction("IGT", opcode=6)
def greater(vm: Machine[int]) -> None:
    """Replace the top two by 1 if the lower is greater, else by 0."""
    right, left = vm.pop(), vm.pop()
    vm.push(left > right)


@vsvm.instruction("IEQ", opcode=7)
def equal(vm: Machine[int]) -> None:
    """Replace the top two by 1 if they are equal, else by 0."""
    right, left = vm.pop(), vm.pop()
    vm.push(left == right)


@vsvm.instruction("INEQ", opcode=8)
def not_equal(vm: Machine[int]) -> None:
    """Replace the top two by 1 if they differ, else by 0."""
    right, left = vm.pop(), vm.pop()
    vm.push(left != right)


@vsvm.instruction("BRT", Label(I32), opcode=9)
def branch_if_true(vm: Machine[int], label: int) -> None:
    """Pop, and jump if that was not zero."""
    if vm.pop() != 0:
        vm.jump(label)


@vsvm.instruction("BRF", Label(I32), opcode=10)
def branch_if_false(vm: Machine[int], label: int) -> None:
    """Pop, and jump if that was zero."""
    if vm.pop() == 0:
        vm.jump(label)


@vsvm.instruction("CALL", Procedure(I32), Integer(I32, examples=range(4)), opcode=11)
def call(vm: Machine[int], procedure: int, count: int) -> None:
    """Push the count of arguments, `fp` and the return location; point `fp` at the top; jump."""
    vm.push(count)
    vm.push(vm.base - 1)
    vm.push(vm.pc)
    vm.call(procedure)


@vsvm.instruction("RET", opcode=12)
def ret(vm: Machine[int]) -> None:
    """Pop the result, drop the frame, pop the linkage, drop the arguments, push the result."""
    result = vm.pop()
    if vm.base > vm.size:
        raise Fault("return with the frame pointer above the top of the stack")
    vm.truncate(vm.base)
    location, saved_fp, count = vm.pop(), vm.pop(), vm.pop()
    if count < 0:
        raise Fault(f"return with a negative count of arguments, {count}")
    vm.truncate(vm.size - count)
    vm.push(result)
    vm.ret(target=location, base=saved_fp + 1)


@vsvm.instruction("LOAD", Integer(I32, examples=range(-5, 4)), opcode=13)
def load(vm: Machine[int], offset: int) -> None:
    """Push the word at position `fp + offset`. The last argument is at -3."""
    vm.push(vm.get(vm.base - 1 + offset))


@vsvm.instruction("PRINT", opcode=14)
def print_top(vm: Machine[int]) -> None:
    """Write the top and a newline, without popping."""
    vm.write(f"{vm.peek()}\n")
