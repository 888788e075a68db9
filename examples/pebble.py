"""Pebble: sixteen 32-bit registers, a stack, and 65,536 words that hold code and data alike.

hotchunk run --jit --dialect examples/pebble.py examples/pebble/checksum.hasm
"""

import operator
import zlib
from collections.abc import Callable

from hotchunk import (
    I32,
    U16,
    U32,
    Dialect,
    DivisionByZero,
    Encoding,
    Integer,
    Label,
    Machine,
    Memory,
    Procedure,
    RegisterNumber,
    Registers,
    divide,
    host,
    remainder,
)


class Pebble(Machine[int]):
    r = Registers(U32, 16)  # unsigned, so signed instructions read them through I32(...)
    memory = Memory(U32, 65536, code=True)


pebble = Dialect(
    "pebble",
    cell=U32,
    machine=Pebble,
    encoding=Encoding(U32, extension=".pebble"),
    summary="a register machine whose programs can rewrite themselves",
)

# An instruction is one word, drawn as 8 bits of opcode, two registers, and 16 bits for the rest.
R = RegisterNumber(16)
NEARBY = Label(relative="next")


@pebble.instruction("halt", bits="00000000 0000 0000 0000000000000000")
def halt(vm: Pebble) -> None:
    """End the program. Empty memory is full of these."""
    vm.halt()


# Moving words.


@pebble.instruction("set", R, Integer(), bits="00000001 aaaa b[19:0]")
def set_register(vm: Pebble, target: int, number: int) -> None:
    """Set a register to a signed 20-bit number, or to a label's address."""
    vm.r[target] = number


@pebble.instruction("high", R, Integer(U16), bits="00000010 aaaa 0000 b[15:0]")
def set_high_half(vm: Pebble, target: int, half: int) -> None:
    """Replace a register's upper 16 bits."""
    vm.r[target] = half << 16 | U16(vm.r[target])


@pebble.instruction("load", R, R, Integer(U16), bits="00000011 aaaa bbbb c[15:0]")
def load(vm: Pebble, target: int, index: int, start: int) -> None:
    """Read the word at `start` plus a register. An address outside memory is a fault."""
    vm.r[target] = vm.memory[start + vm.r[index]]


@pebble.instruction("store", R, R, Integer(U16), bits="00000100 aaaa bbbb c[15:0]")
def store(vm: Pebble, source: int, index: int, start: int) -> None:
    """Write the word at `start` plus a register."""
    vm.memory[start + vm.r[index]] = vm.r[source]


@pebble.instruction("push", R, bits="00000101 aaaa 0000 0000000000000000")
def push(vm: Pebble, source: int) -> None:
    """Push a register."""
    vm.push(vm.r[source])


@pebble.instruction("pop", R, bits="00000110 aaaa 0000 0000000000000000")
def pop(vm: Pebble, target: int) -> None:
    """Pop into a register."""
    vm.r[target] = vm.pop()


# Arithmetic. Results are ordinary Python integers, which wrap when a register takes them.


def nonzero(divisor: int) -> int:
    if divisor == 0:
        raise DivisionByZero
    return divisor


OPERATIONS: dict[str, Callable[[int, int], int]] = {
    "add": operator.add,
    "sub": operator.sub,
    "mul": operator.mul,
    "div": lambda left, right: divide(I32(left), I32(right), I32),
    "rem": lambda left, right: remainder(I32(left), I32(right), I32),
    "divu": lambda left, right: left // nonzero(right),
    "remu": lambda left, right: left % nonzero(right),
    "and": operator.and_,
    "or": operator.or_,
    "xor": operator.xor,
    "shl": lambda left, right: left << (right & 31),
    "shr": lambda left, right: left >> (right & 31),
    "sar": lambda left, right: I32(left) >> (right & 31),
}


def define_operation(code: int, mnemonic: str, operation: Callable[[int, int], int]) -> None:
    @pebble.instruction(mnemonic, R, R, R, bits=f"0010{code:04b} aaaa bbbb 000000000000 cccc")
    def with_register(vm: Pebble, target: int, left: int, right: int) -> None:
        """Combine two registers."""
        vm.r[target] = operation(vm.r[left], vm.r[right])

    @pebble.instruction(mnemonic + "i", R, R, Integer(), bits=f"0011{code:04b} aaaa bbbb c[15:0]")
    def with_number(vm: Pebble, target: int, left: int, number: int) -> None:
        """Combine a register and a signed 16-bit number."""
        vm.r[target] = operation(vm.r[left], U32(number))


for code, (mnemonic, operation) in enumerate(OPERATIONS.items()):
    define_operation(code, mnemonic, operation)


# Control.

CONDITIONS: dict[str, Callable[[int, int], bool]] = {
    "beq": operator.eq,
    "bne": operator.ne,
    "blt": lambda left, right: I32(left) < I32(right),
    "bge": lambda left, right: I32(left) >= I32(right),
    "bltu": operator.lt,
    "bgeu": operator.ge,
}


def define_branch(code: int, mnemonic: str, holds: Callable[[int, int], bool]) -> None:
    @pebble.instruction(mnemonic, R, R, NEARBY, bits=f"0100{code:04b} aaaa bbbb c[15:0]")
    def branch(vm: Pebble, left: int, right: int, label: int) -> None:
        """Jump if the two registers compare so."""
        if holds(vm.r[left], vm.r[right]):
            vm.jump(label)


for code, (mnemonic, condition) in enumerate(CONDITIONS.items()):
    define_branch(code, mnemonic, condition)


@pebble.instruction("jump", Label, bits="01010000 0000 0000 a[15:0]")
def jump(vm: Pebble, label: int) -> None:
    """Go to the label."""
    vm.jump(label)


@pebble.instruction("jumpr", R, bits="01010001 aaaa 0000 0000000000000000")
def jump_to_register(vm: Pebble, address: int) -> None:
    """Go to the address in a register."""
    vm.jump(vm.r[address])


@pebble.instruction("call", Procedure, bits="01010010 0000 0000 a[15:0]")
def call(vm: Pebble, procedure: int) -> None:
    """Call the procedure. The return address is kept where the program cannot see it."""
    vm.call(procedure)


@pebble.instruction("callr", R, bits="01010011 aaaa 0000 0000000000000000")
def call_register(vm: Pebble, address: int) -> None:
    """Call the address in a register."""
    vm.call(vm.r[address])


@pebble.instruction("ret", bits="01010100 0000 0000 0000000000000000")
def return_from_call(vm: Pebble) -> None:
    """Go back to just after the latest call."""
    vm.ret()


# The outside world.


@pebble.instruction("print", R, bits="01100000 aaaa 0000 0000000000000000")
def print_signed(vm: Pebble, source: int) -> None:
    """Write a register on a line, as a signed decimal."""
    vm.write(f"{I32(vm.r[source])}\n")


@pebble.instruction("put", R, bits="01100001 aaaa 0000 0000000000000000")
def put_byte(vm: Pebble, source: int) -> None:
    """Write a register's low byte."""
    vm.write_byte(vm.r[source])


@pebble.instruction("get", R, bits="01100010 aaaa 0000 0000000000000000")
def get_byte(vm: Pebble, target: int) -> None:
    """Read a byte, or -1 at the end of the input."""
    vm.r[target] = vm.read_byte()


@host(returns=U32)
def crc32(memory: Memory[int], start: int, count: int) -> int:
    """This is never compiled, so it can use any library."""
    return zlib.crc32(bytes(memory[address] & 0xFF for address in range(start, start + count)))


@pebble.instruction("crc", R, R, R, bits="01100011 aaaa bbbb 000000000000 cccc")
def checksum(vm: Pebble, target: int, start: int, count: int) -> None:
    """Ask the host for the CRC-32 of the low bytes of some words."""
    vm.r[target] = crc32(vm.memory, vm.r[start], vm.r[count])
