"""uvm's instructions. A result goes to the last register named, `rb`."""

from __future__ import annotations

import math

from interp import (
    I64,
    Dialect,
    Fault,
    Integer,
    Label,
    Procedure,
    Real,
    RegisterNumber,
    Registers,
    StackOverflow,
    divide,
    float_divide,
    float_from_bits,
    float_power,
    float_to_bits,
    remainder,
)
from interp.dialects.uvm.machine import REGISTERS, FloatBits, Uvm, float_text

uvm = Dialect(
    "uvm",
    cell=I64,
    machine=Uvm,
    stack_size=8192,
    call_depth=1024,
    summary="a register machine with floats (vsartor/uvm)",
)

R = RegisterNumber(REGISTERS)
X = Integer(I64)
F = Real()
COUNT = Integer(I64, examples=range(1, REGISTERS))
LABEL = Label(I64)


@uvm.option("registers", 1, 256)
def set_register_count(dialect: Dialect, count: int) -> None:
    dialect.machine = type("Uvm", (dialect.machine,), {"r": Registers(I64, count)})
    register = RegisterNumber(count)
    for each in list(dialect.instructions.values()):
        operands = [register if isinstance(it, RegisterNumber) else it for it in each.operands]
        dialect.instruction(each.mnemonic, *operands)(each.handler)


@uvm.instruction("HALT", opcode=0)
def halt(vm: Uvm) -> None:
    """End the program."""
    vm.halt()


@uvm.instruction("SET", X, R, opcode=1)
def set_integer(vm: Uvm, x: int, rb: int) -> None:
    """`rb = x`"""
    vm.r[rb] = x


@uvm.instruction("SETF", FloatBits(), R, opcode=2)
def set_float(vm: Uvm, bits: int, rb: int) -> None:
    """`rb` = the bits of a float literal"""
    vm.r[rb] = bits


@uvm.instruction("MOV", R, R, opcode=3)
def move(vm: Uvm, ra: int, rb: int) -> None:
    """`rb = ra`"""
    vm.r[rb] = vm.r[ra]


# The stack.


@uvm.instruction("PUSH", R, opcode=4)
def push(vm: Uvm, rb: int) -> None:
    """Push `rb`."""
    vm.push(vm.r[rb])


@uvm.instruction("PUSHL", X, opcode=5)
def push_literal(vm: Uvm, x: int) -> None:
    """Push `x`."""
    vm.push(x)


@uvm.instruction("POP", R, opcode=6)
def pop(vm: Uvm, rb: int) -> None:
    """Pop into `rb`."""
    vm.r[rb] = vm.pop()


def check_count(vm: Uvm, count: int) -> None:
    if not 1 <= count < len(vm.r):
        raise Fault(f"the number of registers must be from 1 to {len(vm.r) - 1}, not {count}")


@uvm.instruction("PUSHRF", COUNT, opcode=7)
def push_registers(vm: Uvm, count: int) -> None:
    """Push the first `count` registers, from `r0` up. It may not fill the stack's last slot."""
    check_count(vm, count)
    if vm.stack_size is not None and vm.size + count >= vm.stack_size:
        raise StackOverflow
    for number in range(count):
        vm.push(vm.r[number])


@uvm.instruction("POPRF", COUNT, opcode=8)
def pop_registers(vm: Uvm, count: int) -> None:
    """Pop into the first `count` registers, ending with `r0`."""
    check_count(vm, count)
    for number in range(count - 1, -1, -1):
        vm.r[number] = vm.pop()


# Integers.


@uvm.instruction("ADD", R, R, opcode=9)
def add(vm: Uvm, ra: int, rb: int) -> None:
    """`rb = rb + ra`"""
    vm.r[rb] += vm.r[ra]


@uvm.instruction("ADDL", X, R, opcode=10)
def add_literal(vm: Uvm, x: int, rb: int) -> None:
    """`rb = rb + x`"""
    vm.r[rb] += x


@uvm.instruction("SUB", R, R, opcode=11)
def subtract(vm: Uvm, ra: int, rb: int) -> None:
    """`rb = rb - ra`"""
    vm.r[rb] -= vm.r[ra]


@uvm.instruction("SUBL", X, R, opcode=12, aliases=["SUBLA"])
def subtract_literal(vm: Uvm, x: int, rb: int) -> None:
    """`rb = rb - x`"""
    vm.r[rb] -= x


@uvm.instruction("SUB2L", X, R, opcode=13, aliases=["SUBLB"])
def subtract_from_literal(vm: Uvm, x: int, rb: int) -> None:
    """`rb = x - rb`"""
    vm.r[rb] = x - vm.r[rb]


@uvm.instruction("MUL", R, R, opcode=14)
def multiply(vm: Uvm, ra: int, rb: int) -> None:
    """`rb = rb * ra`"""
    vm.r[rb] *= vm.r[ra]


@uvm.instruction("MULL", X, R, opcode=15)
def multiply_literal(vm: Uvm, x: int, rb: int) -> None:
    """`rb = rb * x`"""
    vm.r[rb] *= x


@uvm.instruction("DIV", R, R, opcode=16)
def divide_by_register(vm: Uvm, ra: int, rb: int) -> None:
    """`rb = rb / ra`, truncated"""
    vm.r[rb] = divide(vm.r[rb], vm.r[ra], I64)


@uvm.instruction("DIVL", X, R, opcode=17, aliases=["DIVLA"])
def divide_by_literal(vm: Uvm, x: int, rb: int) -> None:
    """`rb = rb / x`, truncated"""
    vm.r[rb] = divide(vm.r[rb], x, I64)


@uvm.instruction("DIV2L", X, R, opcode=18, aliases=["DIVLB"])
def divide_literal(vm: Uvm, x: int, rb: int) -> None:
    """`rb = x / rb`, truncated"""
    vm.r[rb] = divide(x, vm.r[rb], I64)


@uvm.instruction("MOD", R, R, opcode=19)
def modulo(vm: Uvm, ra: int, rb: int) -> None:
    """`rb = rb % ra`, with the sign of `rb`"""
    vm.r[rb] = remainder(vm.r[rb], vm.r[ra], I64)


@uvm.instruction("INC", R, opcode=20)
def increment(vm: Uvm, rb: int) -> None:
    """`rb = rb + 1`"""
    vm.r[rb] += 1


@uvm.instruction("DEC", R, opcode=21)
def decrement(vm: Uvm, rb: int) -> None:
    """`rb = rb - 1`"""
    vm.r[rb] -= 1


# Floats, which live in the same registers as their bits.


def read(vm: Uvm, register: int) -> float:
    return float_from_bits(vm.r[register])


def store(vm: Uvm, register: int, number: float) -> None:
    vm.r[register] = float_to_bits(number)


@uvm.instruction("ADDF", R, R, opcode=22)
def add_float(vm: Uvm, ra: int, rb: int) -> None:
    """`rb = rb + ra`, as floats"""
    store(vm, rb, read(vm, rb) + read(vm, ra))


@uvm.instruction("ADDFL", F, R, opcode=23)
def add_float_literal(vm: Uvm, f: float, rb: int) -> None:
    """`rb = rb + f`, as floats"""
    store(vm, rb, read(vm, rb) + f)


@uvm.instruction("SUBF", R, R, opcode=24)
def subtract_float(vm: Uvm, ra: int, rb: int) -> None:
    """`rb = rb - ra`, as floats"""
    store(vm, rb, read(vm, rb) - read(vm, ra))


@uvm.instruction("SUBFL", F, R, opcode=25)
def subtract_float_literal(vm: Uvm, f: float, rb: int) -> None:
    """`rb = rb - f`, as floats"""
    store(vm, rb, read(vm, rb) - f)


@uvm.instruction("SUBF2L", F, R, opcode=26)
def subtract_from_float_literal(vm: Uvm, f: float, rb: int) -> None:
    """`rb = f - rb`, as floats"""
    store(vm, rb, f - read(vm, rb))


@uvm.instruction("MULF", R, R, opcode=27)
def multiply_float(vm: Uvm, ra: int, rb: int) -> None:
    """`rb = rb * ra`, as floats"""
    store(vm, rb, read(vm, rb) * read(vm, ra))


@uvm.instruction("MULFL", F, R, opcode=28)
def multiply_float_literal(vm: Uvm, f: float, rb: int) -> None:
    """`rb = rb * f`, as floats"""
    store(vm, rb, read(vm, rb) * f)


@uvm.instruction("DIVF", R, R, opcode=29)
def divide_by_float(vm: Uvm, ra: int, rb: int) -> None:
    """`rb = rb / ra`, as floats"""
    store(vm, rb, float_divide(read(vm, rb), read(vm, ra)))


@uvm.instruction("DIVFL", F, R, opcode=30)
def divide_by_float_literal(vm: Uvm, f: float, rb: int) -> None:
    """`rb = rb / f`, as floats"""
    store(vm, rb, float_divide(read(vm, rb), f))


@uvm.instruction("DIVF2L", F, R, opcode=31)
def divide_float_literal(vm: Uvm, f: float, rb: int) -> None:
    """`rb = f / rb`, as floats"""
    store(vm, rb, float_divide(f, read(vm, rb)))


@uvm.instruction("POW", R, R, opcode=32)
def power(vm: Uvm, ra: int, rb: int) -> None:
    """`rb = pow(rb, ra)`, as floats"""
    store(vm, rb, float_power(read(vm, rb), read(vm, ra)))


@uvm.instruction("POW2", R, R, opcode=33)
def power_reversed(vm: Uvm, ra: int, rb: int) -> None:
    """`rb = pow(ra, rb)`, as floats"""
    store(vm, rb, float_power(read(vm, ra), read(vm, rb)))


@uvm.instruction("POWL", X, R, opcode=34)
def to_literal_power(vm: Uvm, x: int, rb: int) -> None:
    """`rb = pow(rb, x)`, as floats"""
    store(vm, rb, float_power(read(vm, rb), float(x)))


@uvm.instruction("POW2L", X, R, opcode=35)
def literal_to_power(vm: Uvm, x: int, rb: int) -> None:
    """`rb = pow(x, rb)`, as floats"""
    store(vm, rb, float_power(float(x), read(vm, rb)))


def round_to_integer(number: float, up: bool) -> int:
    if number != number:
        return 0
    if number < -(2.0**63) or number > 2.0**63:
        raise Fault(f"{number} does not fit in an integer register")
    if number == 2.0**63:
        return I64.max
    return math.ceil(number) if up else math.floor(number)


@uvm.instruction("CEIL", R, opcode=36)
def ceiling(vm: Uvm, rb: int) -> None:
    """Round the float in `rb` up to an integer. NaN gives 0; beyond ±2^63 is a fault."""
    vm.r[rb] = round_to_integer(read(vm, rb), up=True)


@uvm.instruction("FLOR", R, opcode=37)
def floor(vm: Uvm, rb: int) -> None:
    """Round the float in `rb` down to an integer. NaN gives 0; beyond ±2^63 is a fault."""
    vm.r[rb] = round_to_integer(read(vm, rb), up=False)


# Control.


def set_flag(vm: Uvm, left: int, right: int) -> None:
    vm.flag = (left > right) - (left < right)


@uvm.instruction("CMP", R, R, opcode=38)
def compare(vm: Uvm, ra: int, rb: int) -> None:
    """Set the flag to how `rb` compares with `ra`."""
    set_flag(vm, vm.r[rb], vm.r[ra])


@uvm.instruction("CMPL", X, R, opcode=39)
def compare_literal(vm: Uvm, x: int, rb: int) -> None:
    """Set the flag to how `rb` compares with `x`."""
    set_flag(vm, vm.r[rb], x)


@uvm.instruction("JMP", LABEL, opcode=40)
def jump(vm: Uvm, label: int) -> None:
    """Go to the label."""
    vm.jump(label)


@uvm.instruction("JEQ", LABEL, opcode=41)
def jump_if_equal(vm: Uvm, label: int) -> None:
    """Jump if the flag says equal."""
    if vm.flag == 0:
        vm.jump(label)


@uvm.instruction("JLT", LABEL, opcode=42)
def jump_if_less(vm: Uvm, label: int) -> None:
    """Jump if the flag says less."""
    if vm.flag < 0:
        vm.jump(label)


@uvm.instruction("JLE", LABEL, opcode=43)
def jump_if_not_greater(vm: Uvm, label: int) -> None:
    """Jump if the flag says less or equal."""
    if vm.flag <= 0:
        vm.jump(label)


@uvm.instruction("JGT", LABEL, opcode=44)
def jump_if_greater(vm: Uvm, label: int) -> None:
    """Jump if the flag says greater."""
    if vm.flag > 0:
        vm.jump(label)


@uvm.instruction("JGE", LABEL, opcode=45)
def jump_if_not_less(vm: Uvm, label: int) -> None:
    """Jump if the flag says greater or equal."""
    if vm.flag >= 0:
        vm.jump(label)


@uvm.instruction("JNE", LABEL, opcode=46)
def jump_if_not_equal(vm: Uvm, label: int) -> None:
    """Jump if the flag says not equal."""
    if vm.flag != 0:
        vm.jump(label)


@uvm.instruction("CALL", Procedure(I64), opcode=47)
def call(vm: Uvm, procedure: int) -> None:
    """Call the procedure. No register is saved, nor is the flag."""
    vm.call(procedure)


@uvm.instruction("RET", opcode=48)
def ret(vm: Uvm) -> None:
    """Return from the latest call."""
    vm.ret()


# Output.


@uvm.instruction("DBGREG", R, opcode=49)
def print_integer(vm: Uvm, rb: int) -> None:
    """Write a line such as `[DEBUG] r0 = 120`."""
    vm.write(f"[DEBUG] r{rb} = {vm.r[rb]}\n")


@uvm.instruction("DBGREGF", R, opcode=50)
def print_float(vm: Uvm, rb: int) -> None:
    """Write a line such as `[DEBUG] r0 = 3.14`."""
    vm.write(f"[DEBUG] r{rb} = {float_text(read(vm, rb))}\n")


@uvm.instruction("DBGREGS", opcode=51)
def print_registers(vm: Uvm) -> None:
    """Write every register on a line such as `[DEBUG] regs = [1, 0, ...]`."""
    vm.write(f"[DEBUG] regs = [{vm.r[0]}")
    for number in range(1, len(vm.r)):
        vm.write(f", {vm.r[number]}")
    vm.write("]\n")
