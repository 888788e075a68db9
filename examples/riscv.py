"""RV32IMC, with enough of Linux to run a static ELF file: its arguments, streams and exit status.

    riscv64-unknown-elf-gcc -march=rv32imc -mabi=ilp32 -O2 -nostdlib -static -o hello.elf hello.c
    hotchunk run --jit --dialect examples/riscv.py hello.elf -- ARGUMENT ...

It also takes the standard assembly, as in examples/riscv/echo.hasm.
"""

import operator
import os
import struct
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from hotchunk import (
    I8,
    I16,
    I32,
    U8,
    U16,
    U32,
    BadAddress,
    BadInstruction,
    Dialect,
    Encoding,
    Fault,
    Image,
    Int,
    Integer,
    Label,
    LoadError,
    Machine,
    Memory,
    Operand,
    Procedure,
    Register,
    RegisterNumber,
    Registers,
    Segment,
    divide,
    remainder,
)

NAMES = (
    *("zero", "ra", "sp", "gp", "tp", "t0", "t1", "t2", "s0", "s1"),
    *(f"a{n}" for n in range(8)),
    *(f"s{n}" for n in range(2, 12)),
    *(f"t{n}" for n in range(3, 7)),
)
ZERO, RA, SP, GP, A0, A1, A2, A7 = 0, 1, 2, 3, 10, 11, 12, 17
PAGE, STACK_TOP, STACK_SIZE = 1 << 12, 0xC000_0000, 8 << 20


class Hart(Machine[int]):
    x = Registers(U32, 32, names=NAMES)
    heap_start, heap_end = Register(U32), Register(U32)
    # The whole address space costs only the pages that are touched. `--option ram_size=16M`
    # makes it smaller, so that a stray pointer faults.
    ram = Memory(U8, 1 << 32, code=True, max_size=1 << 32)

    def prepare(self) -> None:
        """Lay out the stack as Linux does: argc, argv, and no environment or auxiliary vector."""
        top, pointers = min(len(self.ram), STACK_TOP), []
        for argument in self.program.name, *self.arguments():
            text = os.fsencode(argument) + b"\0"
            top -= len(text)
            self.ram.fill(top, text)
            pointers.append(top)
        words = [len(pointers), *pointers, 0, 0, 0, 0]
        self.x[SP] = top - 4 * len(words) & -16
        self.ram.fill(self.x[SP], struct.pack(f"<{len(words)}I", *words))

    # A register's number is an operand, so these tests are settled when code is compiled.

    def read(self, number: int) -> int:
        return self.x[number] if number != ZERO else 0

    def put(self, number: int, value: int) -> None:
        if number != ZERO:
            self.x[number] = value


riscv = Dialect(
    "riscv",
    cell=U32,
    machine=Hart,
    encoding=Encoding(U8, origin=0x10000),
    hexadecimal=True,
    summary="RV32IMC, for static Linux executables",
)
instruction = riscv.instruction
X = RegisterNumber(32, prefix="x", names=NAMES)
SIGNED, UNSIGNED = Integer(I32), Integer(U32)  # each pattern says how many bits it has
NEAR, ROUTINE = Label(relative="this"), Procedure(relative="this")


# Arithmetic. Operands arrive unsigned, and a result wraps when a register takes it.


def signed_quotient(left: int, right: int) -> int:
    if right == 0:
        return -1
    return -left if I32(right) == -1 else divide(I32(left), I32(right), I32)


def signed_remainder(left: int, right: int) -> int:
    if right == 0:
        return left
    return 0 if I32(right) == -1 else remainder(I32(left), I32(right), I32)


def arithmetic(
    name: str, immediate: str, funct7: int, funct3: int, compute: Callable[[int, int], int]
) -> None:
    @instruction(name, X, X, X, bits=f"{funct7:07b} ccccc bbbbb {funct3:03b} aaaaa 0110011")
    def with_register(vm: Hart, rd: int, rs1: int, rs2: int) -> None:
        """Combine two registers."""
        vm.put(rd, compute(vm.read(rs1), vm.read(rs2)))

    if not immediate:
        return
    is_shift = funct3 in (1, 5)
    kind, field = (UNSIGNED, f"{funct7:07b} ccccc") if is_shift else (SIGNED, "c[11:0]")

    @instruction(immediate, X, X, kind, bits=f"{field} bbbbb {funct3:03b} aaaaa 0010011")
    def with_number(vm: Hart, rd: int, rs1: int, number: int) -> None:
        """Combine a register and a number."""
        vm.put(rd, compute(vm.read(rs1), U32(number)))


arithmetic("add", "addi", 0x00, 0, operator.add)
arithmetic("sub", "", 0x20, 0, operator.sub)
arithmetic("sll", "slli", 0x00, 1, lambda left, right: left << (right & 31))
arithmetic("slt", "slti", 0x00, 2, lambda left, right: I32(left) < I32(right))
arithmetic("sltu", "sltiu", 0x00, 3, operator.lt)
arithmetic("xor", "xori", 0x00, 4, operator.xor)
arithmetic("srl", "srli", 0x00, 5, lambda left, right: left >> (right & 31))
arithmetic("sra", "srai", 0x20, 5, lambda left, right: I32(left) >> (right & 31))
arithmetic("or", "ori", 0x00, 6, operator.or_)
arithmetic("and", "andi", 0x00, 7, operator.and_)
arithmetic("mul", "", 0x01, 0, operator.mul)
arithmetic("mulh", "", 0x01, 1, lambda left, right: I32(left) * I32(right) >> 32)
arithmetic("mulhsu", "", 0x01, 2, lambda left, right: I32(left) * right >> 32)
arithmetic("mulhu", "", 0x01, 3, lambda left, right: left * right >> 32)
arithmetic("div", "", 0x01, 4, signed_quotient)
arithmetic("divu", "", 0x01, 5, lambda left, right: left // right if right else -1)
arithmetic("rem", "", 0x01, 6, signed_remainder)
arithmetic("remu", "", 0x01, 7, lambda left, right: left % right if right else left)


@instruction("lui", X, UNSIGNED, bits="b[19:0] aaaaa 0110111")
def load_upper(vm: Hart, rd: int, upper: int) -> None:
    """Set a register's upper 20 bits, and clear the rest."""
    vm.put(rd, upper << 12)


@instruction("auipc", X, UNSIGNED, bits="b[19:0] aaaaa 0010111")
def add_upper_to_pc(vm: Hart, rd: int, upper: int) -> None:
    """The same, plus this instruction's address."""
    vm.put(rd, vm.pc - 4 + (upper << 12))


# Memory. What other assemblers write as `lw a0, 8(sp)` is `lw a0, 8, sp`.


def load(name: str, funct3: int, cell: Int) -> None:
    @instruction(name, X, SIGNED, X, bits=f"b[11:0] ccccc {funct3:03b} aaaaa 0000011")
    def load(vm: Hart, rd: int, offset: int, base: int) -> None:
        """Read memory at an offset from a register."""
        vm.put(rd, vm.ram.load(U32(vm.read(base) + offset), cell))


def store(name: str, funct3: int, cell: Int) -> None:
    @instruction(name, X, SIGNED, X, bits=f"b[11:5] aaaaa ccccc {funct3:03b} b[4:0] 0100011")
    def store(vm: Hart, source: int, offset: int, base: int) -> None:
        """Write memory at an offset from a register."""
        vm.ram.store(U32(vm.read(base) + offset), cell, vm.read(source))


load("lb", 0, I8)
load("lh", 1, I16)
load("lw", 2, U32)
load("lbu", 4, U8)
load("lhu", 5, U16)
store("sb", 0, U8)
store("sh", 1, U16)
store("sw", 2, U32)


@instruction("fence", bits="------------ ----- 00- ----- 0001111", aliases=["fence.i"])
def fence(vm: Hart) -> None:
    """Do nothing: there is one hart, and a store into code takes effect at once."""


# Control.


def branch(name: str, funct3: int, holds: Callable[[int, int], bool]) -> None:
    bits = f"c[12] c[10:5] bbbbb aaaaa {funct3:03b} c[4:1] c[11] 1100011"

    @instruction(name, X, X, NEAR, bits=bits)
    def branch(vm: Hart, rs1: int, rs2: int, target: int) -> None:
        """Jump if two registers compare so."""
        if holds(vm.read(rs1), vm.read(rs2)):
            vm.jump(target)


branch("beq", 0, operator.eq)
branch("bne", 1, operator.ne)
branch("blt", 4, lambda left, right: I32(left) < I32(right))
branch("bge", 5, lambda left, right: I32(left) >= I32(right))
branch("bltu", 6, operator.lt)
branch("bgeu", 7, operator.ge)


@instruction("jal", X, NEAR, bits="b[20] b[10:1] b[11] b[19:12] aaaaa 1101111")
def jump_and_link(vm: Hart, rd: int, target: int) -> None:
    """Note the next address in a register, and jump."""
    vm.put(rd, vm.pc)
    vm.jump(target)


@instruction("jalr", X, SIGNED, X, bits="b[11:0] ccccc 000 aaaaa 1100111")
def jump_to_register(vm: Hart, rd: int, offset: int, base: int) -> None:
    """The same, to an offset from a register."""
    jump_and_link(vm, rd, U32(vm.read(base) + offset) & ~1)


# The forms of those two that go through `ra` fix more bits, so they win. As calls and returns,
# they give a fault its call stack, and let small functions be compiled as functions.


@instruction("call", ROUTINE, bits="a[20] a[10:1] a[11] a[19:12] 00001 1101111")
def call(vm: Hart, target: int) -> None:
    """`jal ra`."""
    vm.x[RA] = vm.pc
    if vm.depth < vm.max_depth:  # a `longjmp` leaves frames behind, which must not end the run
        vm.call(target)
    else:
        vm.jump(target)


@instruction("callr", SIGNED, X, bits="a[11:0] bbbbb 000 00001 1100111")
def call_register(vm: Hart, offset: int, base: int) -> None:
    """`jalr ra`."""
    call(vm, U32(vm.read(base) + offset) & ~1)


@instruction("ret", bits="000000000000 00001 000 00000 1100111")
def return_(vm: Hart) -> None:
    """`jalr zero, 0, ra`."""
    vm.ret(vm.x[RA] & ~1)


# Linux.

READ, WRITE, EXIT, EXIT_GROUP, BRK = 63, 64, 93, 94, 214
EBADF, EFAULT, ENOSYS = 9, 14, 38


@instruction("ecall", bits="000000000000 00000 000 00000 1110011")
def system_call(vm: Hart) -> None:
    """Ask Linux to read, write, exit or move the end of the heap, by the number in `a7`."""
    number, first = vm.x[A7], vm.x[A0]
    if number in (EXIT, EXIT_GROUP):
        vm.halt(U8(first))
    elif number == BRK:
        if vm.heap_start <= first <= min(len(vm.ram), STACK_TOP) - STACK_SIZE:
            vm.ram.clear(first, vm.heap_end - first)  # what is given back comes again as zeros
            vm.heap_end = first
        vm.x[A0] = vm.heap_end
    elif number in (READ, WRITE):
        try:
            vm.x[A0] = transfer(vm, number, first, vm.x[A1], vm.x[A2])
        except BadAddress:
            vm.x[A0] = -EFAULT
    else:
        vm.x[A0] = -ENOSYS


def transfer(vm: Hart, number: int, file: int, start: int, count: int) -> int:
    if number == READ and file == 0:
        return vm.read_block(vm.ram, start, count)
    if number == WRITE and file in (1, 2):
        vm.write_block(vm.ram, start, count, error=file == 2)
        return count
    return -EBADF


@instruction("ebreak", bits="000000000001 00000 000 00000 1110011")
def break_point(vm: Hart) -> None:
    """Fault."""
    raise Fault("ebreak")


# Compressed instructions. Each is short for one of those above.

# Three bits choose among x8 to x15, so an expansion adds 8.
X8 = RegisterNumber(8, prefix="", names=NAMES[8:16])
Expansion = Callable[..., tuple[int, ...]]
"""From a compressed instruction's operands to the full one's."""


def compressed(
    name: str, bits: str, operands: list[Operand[Any]], full: str, expand: Expansion
) -> None:
    handler = riscv.instructions[full].handler

    def short(vm: Hart, *fields: int) -> None:
        handler(vm, *expand(*fields))

    short.__doc__ = f"Short for `{full}`."
    instruction(f"c.{name}", *operands, bits=bits)(short)


JUMP = "a[11] a[4] a[9:8] a[10] a[6] a[7] a[3:1] a[5] 01"
BRANCH = "b[8] b[4:3] aaa b[7:6] b[2:1] b[5] 01"
WORD = "b[5:3] ccc b[2] b[6] aaa 00"

# fmt: off
COMPRESSED: list[tuple[str, str, list[Operand[Any]], str, Expansion]] = [
    ("addi4spn", "000 b[5:4] b[9:6] b[2] b[3] aaa 00", [X8, Integer(U32, low=4)],
        "addi", lambda rd, n: (rd + 8, SP, n)),
    ("addi16sp", "011 a[9] 00010 a[4] a[6] a[8:7] a[5] 01", [SIGNED],
        "addi", lambda n: (SP, SP, n)),
    ("addi", "000 b[5] aaaaa b[4:0] 01",  [X, SIGNED],    "addi", lambda rd, n: (rd, rd, n)),
    ("li",   "010 b[5] aaaaa b[4:0] 01",  [X, SIGNED],    "addi", lambda rd, n: (rd, ZERO, n)),
    ("lui",  "011 b[5] aaaaa b[4:0] 01",  [X, SIGNED],    "lui",  lambda rd, n: (rd, n)),
    ("slli", "000 0 aaaaa bbbbb 10",      [X, UNSIGNED],  "slli", lambda rd, n: (rd, rd, n)),
    ("srli", "100 0 00 aaa bbbbb 01",     [X8, UNSIGNED], "srli", lambda r, n: (r + 8, r + 8, n)),
    ("srai", "100 0 01 aaa bbbbb 01",     [X8, UNSIGNED], "srai", lambda r, n: (r + 8, r + 8, n)),
    ("andi", "100 b[5] 10 aaa b[4:0] 01", [X8, SIGNED],   "andi", lambda r, n: (r + 8, r + 8, n)),

    ("mv",  "100 0 aaaaa bbbbb 10",   [X, X],   "add", lambda rd, rs: (rd, ZERO, rs)),
    ("add", "100 1 aaaaa bbbbb 10",   [X, X],   "add", lambda rd, rs: (rd, rd, rs)),
    ("sub", "100 0 11 aaa 00 bbb 01", [X8, X8], "sub", lambda rd, rs: (rd + 8, rd + 8, rs + 8)),
    ("xor", "100 0 11 aaa 01 bbb 01", [X8, X8], "xor", lambda rd, rs: (rd + 8, rd + 8, rs + 8)),
    ("or",  "100 0 11 aaa 10 bbb 01", [X8, X8], "or",  lambda rd, rs: (rd + 8, rd + 8, rs + 8)),
    ("and", "100 0 11 aaa 11 bbb 01", [X8, X8], "and", lambda rd, rs: (rd + 8, rd + 8, rs + 8)),

    ("lw", f"010 {WORD}", [X8, UNSIGNED, X8], "lw", lambda rd, n, base: (rd + 8, n, base + 8)),
    ("sw", f"110 {WORD}", [X8, UNSIGNED, X8], "sw", lambda rs, n, base: (rs + 8, n, base + 8)),
    ("lwsp", "010 b[5] aaaaa b[4:2] b[7:6] 10", [X, UNSIGNED], "lw", lambda rd, n: (rd, n, SP)),
    ("swsp", "110 b[5:2] b[7:6] aaaaa 10",      [X, UNSIGNED], "sw", lambda rs, n: (rs, n, SP)),

    ("beqz",   f"110 {BRANCH}",        [X8, NEAR], "beq",    lambda rs, to: (rs + 8, ZERO, to)),
    ("bnez",   f"111 {BRANCH}",        [X8, NEAR], "bne",    lambda rs, to: (rs + 8, ZERO, to)),
    ("j",      f"101 {JUMP}",          [NEAR],     "jal",    lambda to: (ZERO, to)),
    ("jal",    f"001 {JUMP}",          [ROUTINE],  "call",   lambda to: (to,)),
    ("jr",     "100 0 aaaaa 00000 10", [X],        "jalr",   lambda base: (ZERO, 0, base)),
    ("jalr",   "100 1 aaaaa 00000 10", [X],        "callr",  lambda base: (0, base)),
    ("ret",    "100 0 00001 00000 10", [],         "ret",    lambda: ()),
    ("ebreak", "100 1 00000 00000 10", [],         "ebreak", lambda: ()),
]
# fmt: on
for row in COMPRESSED:
    compressed(*row)


@instruction("c.unimp", bits="0000000000000000")
def unimplemented(vm: Hart) -> None:
    """Fault. Empty memory is full of these."""
    raise BadInstruction("illegal instruction")


# ELF files.

HEADER = struct.Struct("<24x3I6xHHHH")
SEGMENT, SECTION, SYMBOL = struct.Struct("<8I"), struct.Struct("<10I"), struct.Struct("<3I2BH")
LOAD, INTERPRETER, SYMBOL_TABLE = 1, 3, 2
EXECUTABLE, WRITABLE = 1, 2
FUNCTION = 2


class Executable(Image):
    top = 0
    """Where its last segment ends, with the zeros that the file leaves out."""

    def start(self, vm: Machine[int]) -> None:
        assert isinstance(vm, Hart)
        super().start(vm)
        vm.heap_start = vm.heap_end = self.top + -self.top % PAGE
        vm.ram.protect(0, self.segments[0].address)  # so that a store through null is a fault

    def enter(self, vm: Machine[int], name: str, arguments: Sequence[Any]) -> None:
        """For `Runner.call`: the arguments go in `a0` and up, and the result is left in `a0`."""
        assert isinstance(vm, Hart)
        if len(arguments) > A7 - A0 + 1:
            raise TypeError("only eight arguments go in registers")
        super().enter(vm, name, ())
        vm.x[GP] = self.labels.get("__global_pointer$", vm.x[GP])  # as `_start` would set it
        for number, argument in enumerate(arguments, A0):
            vm.x[number] = argument


@riscv.binary_format(".elf", recognise=lambda data: data.startswith(b"\x7fELF"))
def load_elf(dialect: Dialect, data: bytes, name: str) -> Executable:
    if data[:6] != b"\x7fELF\1\1" or data[16:20] != b"\2\0\xf3\0":
        remedy = "build it with -march=rv32imc -mabi=ilp32 -static"
        raise LoadError("this is not a 32-bit RISC-V executable", name, help=remedy)
    try:
        return read_elf(dialect, data, name)
    except (struct.error, ValueError, IndexError):
        raise LoadError("the file is cut short or damaged", name) from None


def read_elf(dialect: Dialect, data: bytes, name: str) -> Executable:
    entry, segments_at, sections_at, _, segment_count, _, section_count = HEADER.unpack_from(data)
    segments, top = [], 0
    for number in range(segment_count):
        row = SEGMENT.unpack_from(data, segments_at + number * SEGMENT.size)
        kind, offset, address, _, size, room, flags, _ = row
        if kind == INTERPRETER:
            raise LoadError("it needs shared libraries", name, help="build it with -static")
        if kind == LOAD:
            (words,) = struct.unpack_from(f"{size}s", data, offset)
            read_only, code = not flags & WRITABLE, bool(flags & EXECUTABLE)
            segments.append(Segment(address, words, read_only=read_only, code=code))
            top = max(top, address + size, address + room)
    program = Executable(dialect, [], name, entry=entry, segments=segments)
    if top > min(Hart.ram.size_in(dialect), STACK_TOP) - STACK_SIZE:
        raise LoadError(f"it reaches {top:#x}, which leaves no room for the stack", name)
    program.top = top
    for symbol, address, kind in read_symbols(data, sections_at, section_count):
        program.labels[symbol] = address
        if kind == FUNCTION:
            program.functions[symbol] = address
    return program


def read_symbols(data: bytes, table: int, count: int) -> Iterator[tuple[str, int, int]]:
    """The name, address and kind of each label, variable and function."""
    sections = [SECTION.unpack_from(data, table + n * SECTION.size) for n in range(count)]
    for _, kind, _, _, offset, size, link, *_ in sections:
        if kind == SYMBOL_TABLE:
            names = sections[link][4]
            for at, address, _, info, _, section in SYMBOL.iter_unpack(data[offset:][:size]):
                text = data[names + at : data.index(0, names + at)].decode(errors="replace")
                if 0 < section < count and info & 15 <= FUNCTION and text[:1] not in "$.":
                    yield text, address, info & 15
            return
