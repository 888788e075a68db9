"""The MOS 6502: its documented instructions, decimal mode, interrupts and a count of cycles.

examples/mos6502_console.py builds a games console around it. By itself it runs the standard
assembly, and ROM images:

    hotchunk run --jit --dialect examples/mos6502.py program.hasm

Each addressing mode has its own mnemonic, so `LDA ($10),Y` is written `lda.izy 0x10`.
"""

from collections.abc import Callable
from typing import NamedTuple

from hotchunk import (
    I8,
    U8,
    U16,
    U64,
    Dialect,
    Encoding,
    Image,
    Int,
    Integer,
    Label,
    LoadError,
    Machine,
    Memory,
    Procedure,
    Register,
    Segment,
)

BIT = Int(1, signed=False)
STACK, NMI, RESET, IRQ = 0x0100, 0xFFFA, 0xFFFC, 0xFFFE


class Cpu(Machine[int]):
    a, x, y = Register(U8), Register(U8), Register(U8)
    s = Register(U8, initial=0xFF)
    # A flag keeps the lowest bit of what it is given.
    negative, overflow, decimal = Register(BIT), Register(BIT), Register(BIT)
    masked, zero, carry = Register(BIT), Register(BIT), Register(BIT)
    cycles = Register(U64)
    ram = Memory(U8, 1 << 16, code=True)

    def tested(self, value: int) -> int:
        """A result as a byte, with the flags set for it."""
        byte = U8(value)
        self.negative, self.zero = byte >> 7, byte == 0
        return byte

    @property
    def flags(self) -> int:
        high = self.negative << 7 | self.overflow << 6 | 0x20
        return high | self.decimal << 3 | self.masked << 2 | self.zero << 1 | self.carry

    @flags.setter
    def flags(self, byte: int) -> None:
        self.negative, self.overflow = byte >> 7, byte >> 6
        self.decimal, self.masked, self.zero, self.carry = byte >> 3, byte >> 2, byte >> 1, byte

    def pointer(self, address: int) -> int:
        """The address that is stored at another. The processor never carries into the next page."""
        return self.ram[address] | self.ram[address & 0xFF00 | U8(address + 1)] << 8

    def push_byte(self, value: int) -> None:
        self.ram[STACK + self.s] = value
        self.s -= 1

    def pull_byte(self) -> int:
        self.s += 1
        return self.ram[STACK + self.s]

    def push_address(self, address: int) -> None:
        self.push_byte(address >> 8)
        self.push_byte(address)

    def pull_address(self) -> int:
        low = self.pull_byte()
        return low | self.pull_byte() << 8

    def take_interrupt(self, vector: int, is_break: bool = False) -> None:
        """`brk` calls this, and so can Python, between two slices of a run."""
        self.push_address(self.pc + is_break)
        self.push_byte(self.flags | is_break << 4)
        self.masked = 1
        self.cycles += 7
        self.jump(self.pointer(vector))


mos6502 = Dialect(
    "mos6502",
    cell=U8,
    machine=Cpu,
    encoding=Encoding(U8, origin=0x0200),
    hexadecimal=True,
    summary="the MOS 6502, with a count of cycles",
)


@mos6502.binary_format(".rom")
def load_rom(dialect: Dialect, data: bytes, name: str) -> Image:
    """It lies at the top of memory, and so ends with the vectors."""
    if not 6 <= len(data) <= 0x8000:
        raise LoadError(f"a ROM has from 6 to 32,768 bytes, not {len(data):,}", name)
    entry = int.from_bytes(data[RESET - 0x10000 :][:2], "little")
    rom = Segment(0x10000 - len(data), data, read_only=True)
    return Image(dialect, [], name, entry=entry, segments=[rom])


# Addressing modes.


class Mode(NamedTuple):
    operand: Int
    base: Callable[[Cpu, int], int]
    offset: Callable[[Cpu], int] | None
    """What is added to the base. A read takes a cycle more if that carries, and a write always."""
    cycles: int
    """For a read."""


MODES = {
    "zp": Mode(U8, lambda vm, operand: operand, None, 3),
    "zpx": Mode(U8, lambda vm, operand: U8(operand + vm.x), None, 4),
    "zpy": Mode(U8, lambda vm, operand: U8(operand + vm.y), None, 4),
    "abs": Mode(U16, lambda vm, operand: operand, None, 4),
    "abx": Mode(U16, lambda vm, operand: operand, lambda vm: vm.x, 4),
    "aby": Mode(U16, lambda vm, operand: operand, lambda vm: vm.y, 4),
    "izx": Mode(U8, lambda vm, operand: vm.pointer(U8(operand + vm.x)), None, 6),
    "izy": Mode(U8, lambda vm, operand: vm.pointer(operand), lambda vm: vm.y, 5),
}


def locate(vm: Cpu, mode: Mode, operand: int, writes: bool) -> int:
    """The address that an operand means. Finding it and using it take time."""
    base = mode.base(vm, operand)
    vm.cycles += mode.cycles
    if mode.offset is None:
        return base
    index = mode.offset(vm)
    vm.cycles += 1 if writes else U8(base) + index >> 8
    return U16(base + index)


def every_mode(first: int) -> dict[str, int]:
    """The opcodes of an instruction that has all the accumulator's modes."""
    modes = "izx", "zp", "imm", "abs", "izy", "zpx", "aby", "abx"
    return {mode: first + 4 * number for number, mode in enumerate(modes)}


def name_of(function: Callable[..., object]) -> str:
    return function.__name__.rstrip("_")


# Instructions that read a byte.

Reader = Callable[[Cpu, int], None]


def reads(**opcodes: int) -> Callable[[Reader], Reader]:
    def define_one(use: Reader, mode: str) -> None:
        def read(vm: Cpu, operand: int) -> None:
            use(vm, vm.ram[locate(vm, MODES[mode], operand, writes=False)])

        def immediate(vm: Cpu, byte: int) -> None:
            vm.cycles += 2
            use(vm, byte)

        handler, cell = (immediate, U8) if mode == "imm" else (read, MODES[mode].operand)
        handler.__doc__ = use.__doc__
        mos6502.instruction(f"{name_of(use)}.{mode}", Integer(cell), opcode=opcodes[mode])(handler)

    def define(use: Reader) -> Reader:
        for mode in opcodes:
            define_one(use, mode)
        return use

    return define


@reads(**every_mode(0xA1))
def lda(vm: Cpu, byte: int) -> None:
    """Load A."""
    vm.a = vm.tested(byte)


@reads(imm=0xA2, zp=0xA6, zpy=0xB6, abs=0xAE, aby=0xBE)
def ldx(vm: Cpu, byte: int) -> None:
    """Load X."""
    vm.x = vm.tested(byte)


@reads(imm=0xA0, zp=0xA4, zpx=0xB4, abs=0xAC, abx=0xBC)
def ldy(vm: Cpu, byte: int) -> None:
    """Load Y."""
    vm.y = vm.tested(byte)


@reads(**every_mode(0x01))
def ora(vm: Cpu, byte: int) -> None:
    """Set bits of A."""
    vm.a = vm.tested(vm.a | byte)


@reads(**every_mode(0x21))
def and_(vm: Cpu, byte: int) -> None:
    """Keep bits of A."""
    vm.a = vm.tested(vm.a & byte)


@reads(**every_mode(0x41))
def eor(vm: Cpu, byte: int) -> None:
    """Flip bits of A."""
    vm.a = vm.tested(vm.a ^ byte)


@reads(zp=0x24, abs=0x2C)
def bit(vm: Cpu, byte: int) -> None:
    """Test the bits that A has, and copy the top two to flags."""
    vm.negative, vm.overflow, vm.zero = byte >> 7, byte >> 6, vm.a & byte == 0


def compare(vm: Cpu, register: int, byte: int) -> None:
    vm.carry = register >= byte
    vm.tested(register - byte)


@reads(**every_mode(0xC1))
def cmp(vm: Cpu, byte: int) -> None:
    """Compare with A."""
    compare(vm, vm.a, byte)


@reads(imm=0xE0, zp=0xE4, abs=0xEC)
def cpx(vm: Cpu, byte: int) -> None:
    """Compare with X."""
    compare(vm, vm.x, byte)


@reads(imm=0xC0, zp=0xC4, abs=0xCC)
def cpy(vm: Cpu, byte: int) -> None:
    """Compare with Y."""
    compare(vm, vm.y, byte)


@reads(**every_mode(0x61))
def adc(vm: Cpu, byte: int) -> None:
    """Add to A, with the carry."""
    a, total = vm.a, vm.a + byte + vm.carry
    vm.tested(total)
    if vm.decimal:
        units = (a & 0xF) + (byte & 0xF) + vm.carry
        total = (a & 0xF0) + (byte & 0xF0) + (units if units <= 9 else 0x10 | units + 6 & 0xF)
        vm.negative = total >> 7
    vm.overflow = (~(a ^ byte) & (a ^ total)) >> 7
    if vm.decimal and total > 0x9F:
        total += 0x60
    vm.a, vm.carry = total, total > 0xFF


@reads(**every_mode(0xE1))
def sbc(vm: Cpu, byte: int) -> None:
    """Subtract from A, and borrow unless the carry is set."""
    a, borrow = vm.a, 1 - vm.carry
    total = a - byte - borrow
    vm.overflow, vm.carry = ((a ^ byte) & (a ^ total)) >> 7, total >= 0
    vm.a = vm.tested(total)
    if vm.decimal:
        units = (a & 0xF) - (byte & 0xF) - borrow
        total = (a & 0xF0) - (byte & 0xF0) + (units if units >= 0 else (units - 6 & 0xF) - 0x10)
        vm.a = total if total >= 0 else total - 0x60


# Instructions that write one.


def stores(register: str, opcodes: dict[str, int]) -> None:
    def define_one(mode: str) -> None:
        operand = Integer(MODES[mode].operand)

        @mos6502.instruction(f"st{register}.{mode}", operand, opcode=opcodes[mode])
        def store(vm: Cpu, operand: int) -> None:
            """Store the register."""
            vm.ram[locate(vm, MODES[mode], operand, writes=True)] = getattr(vm, register)

    for mode in opcodes:
        if mode != "imm":
            define_one(mode)


stores("a", every_mode(0x81))
stores("x", {"zp": 0x86, "zpy": 0x96, "abs": 0x8E})
stores("y", {"zp": 0x84, "zpx": 0x94, "abs": 0x8C})


def modifies(name: str, first: int, change: Callable[[Cpu, int], int]) -> None:
    def define_one(mode: str, opcode: int) -> None:
        @mos6502.instruction(f"{name}.{mode}", Integer(MODES[mode].operand), opcode=opcode)
        def modify(vm: Cpu, operand: int) -> None:
            """Change a byte where it is."""
            address = locate(vm, MODES[mode], operand, writes=True)
            vm.cycles += 2
            vm.ram[address] = vm.tested(change(vm, vm.ram[address]))

    for number, mode in enumerate(("zp", "abs", "zpx", "abx")):
        define_one(mode, first + 8 * number)
    if name not in ("inc", "dec"):
        implied(name, first + 4, 2, lambda vm: setattr(vm, "a", vm.tested(change(vm, vm.a))))


def shift_left(vm: Cpu, byte: int, fill: int) -> int:
    vm.carry = byte >> 7
    return byte << 1 | fill


def shift_right(vm: Cpu, byte: int, fill: int) -> int:
    vm.carry = byte
    return byte >> 1 | fill << 7


# Instructions with no operand.


def implied(name: str, opcode: int, cycles: int, act: Callable[[Cpu], object]) -> None:
    @mos6502.instruction(name, opcode=opcode)
    def handler(vm: Cpu) -> None:
        """Work on registers, flags or the stack."""
        vm.cycles += cycles
        act(vm)


def loads(name: str, opcode: int, target: str, value: Callable[[Cpu], int]) -> None:
    implied(name, opcode, 2, lambda vm: setattr(vm, target, vm.tested(value(vm))))


def sets(name: str, opcode: int, flag: str, value: int) -> None:
    implied(name, opcode, 2, lambda vm: setattr(vm, flag, value))


modifies("asl", 0x06, lambda vm, byte: shift_left(vm, byte, 0))
modifies("rol", 0x26, lambda vm, byte: shift_left(vm, byte, vm.carry))
modifies("lsr", 0x46, lambda vm, byte: shift_right(vm, byte, 0))
modifies("ror", 0x66, lambda vm, byte: shift_right(vm, byte, vm.carry))
modifies("dec", 0xC6, lambda vm, byte: byte - 1)
modifies("inc", 0xE6, lambda vm, byte: byte + 1)

loads("tax", 0xAA, "x", lambda vm: vm.a)
loads("tay", 0xA8, "y", lambda vm: vm.a)
loads("txa", 0x8A, "a", lambda vm: vm.x)
loads("tya", 0x98, "a", lambda vm: vm.y)
loads("tsx", 0xBA, "x", lambda vm: vm.s)
loads("inx", 0xE8, "x", lambda vm: vm.x + 1)
loads("iny", 0xC8, "y", lambda vm: vm.y + 1)
loads("dex", 0xCA, "x", lambda vm: vm.x - 1)
loads("dey", 0x88, "y", lambda vm: vm.y - 1)

sets("clc", 0x18, "carry", 0)
sets("sec", 0x38, "carry", 1)
sets("cli", 0x58, "masked", 0)
sets("sei", 0x78, "masked", 1)
sets("cld", 0xD8, "decimal", 0)
sets("sed", 0xF8, "decimal", 1)
sets("clv", 0xB8, "overflow", 0)

implied("nop", 0xEA, 2, lambda vm: None)
implied("txs", 0x9A, 2, lambda vm: setattr(vm, "s", vm.x))
implied("pha", 0x48, 3, lambda vm: vm.push_byte(vm.a))
implied("php", 0x08, 3, lambda vm: vm.push_byte(vm.flags | 0x10))
implied("pla", 0x68, 4, lambda vm: setattr(vm, "a", vm.tested(vm.pull_byte())))
implied("plp", 0x28, 4, lambda vm: setattr(vm, "flags", vm.pull_byte()))


# Control. Programs play tricks with their return addresses, so calls and returns are just jumps.


def branch(name: str, opcode: int, flag: str, value: int) -> None:
    @mos6502.instruction(name, Label(I8, relative="next"), opcode=opcode)
    def handler(vm: Cpu, target: int) -> None:
        """Jump if a flag has a certain value."""
        vm.cycles += 2
        if getattr(vm, flag) == value:
            vm.cycles += 1 if target >> 8 == vm.pc >> 8 else 2
            vm.jump(U16(target))


branch("bpl", 0x10, "negative", 0)
branch("bmi", 0x30, "negative", 1)
branch("bvc", 0x50, "overflow", 0)
branch("bvs", 0x70, "overflow", 1)
branch("bcc", 0x90, "carry", 0)
branch("bcs", 0xB0, "carry", 1)
branch("bne", 0xD0, "zero", 0)
branch("beq", 0xF0, "zero", 1)


@mos6502.instruction("jmp", Label(U16), opcode=0x4C)
def jump(vm: Cpu, target: int) -> None:
    """Jump."""
    vm.cycles += 3
    vm.jump(target)


@mos6502.instruction("jmp.ind", Integer(U16), opcode=0x6C)
def jump_indirectly(vm: Cpu, address: int) -> None:
    """Jump to the address that is stored at another."""
    vm.cycles += 5
    vm.jump(vm.pointer(address))


@mos6502.instruction("jsr", Procedure(U16), opcode=0x20)
def jump_to_subroutine(vm: Cpu, target: int) -> None:
    """Push the address of this instruction's last byte, and jump."""
    vm.cycles += 6
    vm.push_address(vm.pc - 1)
    vm.jump(target)


@mos6502.instruction("rts", opcode=0x60)
def return_from_subroutine(vm: Cpu) -> None:
    """Pull an address, and jump to the byte after it."""
    vm.cycles += 6
    vm.jump(U16(vm.pull_address() + 1))


@mos6502.instruction("brk", opcode=0x00)
def break_(vm: Cpu) -> None:
    """Take an interrupt, which returns past the next byte."""
    vm.take_interrupt(IRQ, is_break=True)


@mos6502.instruction("rti", opcode=0x40)
def return_from_interrupt(vm: Cpu) -> None:
    """Pull the flags and an address, and jump there."""
    vm.cycles += 6
    vm.flags = vm.pull_byte()
    vm.jump(vm.pull_address())


@mos6502.instruction("jam", opcode=0x02)
def jam(vm: Cpu) -> None:
    """Stop, as the real processor does. A is the exit status."""
    vm.halt(vm.a)
