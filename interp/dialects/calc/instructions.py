"""Calc's instructions."""

from __future__ import annotations

from interp import I32, U8, U16, Constant, Dialect, Encoding, Machine

calc = Dialect(
    "calc",
    cell=I32,
    stack_size=512,
    encoding=Encoding(word=U8, order="big"),
    summary="a calculator's bytecode (ehsanmok/create-your-own-lang-with-rust)",
)


@calc.instruction("OpConstant", Constant(U16, types=(int,)), opcode=0x01)
def push_constant(vm: Machine[int], constant: int) -> None:
    """Push the constant."""
    vm.push(constant)


@calc.instruction("OpPop", opcode=0x02)
def pop_result(vm: Machine[int]) -> None:
    """Pop an expression's result, and write it on a line."""
    vm.write(f"{vm.pop()}\n")


@calc.instruction("OpAdd", opcode=0x03)
def add(vm: Machine[int]) -> None:
    """Replace the top two by their sum."""
    right, left = vm.pop(), vm.pop()
    vm.push(left + right)


@calc.instruction("OpSub", opcode=0x04)
def subtract(vm: Machine[int]) -> None:
    """Replace the top two by the lower less the upper."""
    right, left = vm.pop(), vm.pop()
    vm.push(left - right)


@calc.instruction("OpPlus", opcode=0x0A)
def plus(vm: Machine[int]) -> None:
    """Leave the top as it is."""
    vm.push(vm.pop())


@calc.instruction("OpMinus", opcode=0x0B)
def minus(vm: Machine[int]) -> None:
    """Negate the top."""
    vm.push(-vm.pop())
