"""A small accumulator machine with two windows of banks, which deals with its own faults."""

from interp import (
    I8,
    U8,
    U16,
    BadAddress,
    BadInstruction,
    Bank,
    BankedMachine,
    Dialect,
    Encoding,
    Integer,
    Label,
    Memory,
    Procedure,
    Register,
)

LOW, HIGH, VECTOR, SLOT = 0x100, 0x101, 0x200, 0x4000


class Cartridge(BankedMachine[int]):
    a = Register(U8)
    count = Register(U16)
    link = Register(U16)
    ram = Memory(U8, 4 << 16, code=True)
    low = Bank(range(0x8000, 0xC000), 4)
    high = Bank(range(0xC000, 0x10000), 2, initial=1)

    def prepare(self):
        self.ram.protect(SLOT, 1)


banked = Dialect("banked", machine=Cartridge, encoding=Encoding(U8), hexadecimal=True)


@banked.instruction("halt", opcode=0)
def halt(vm):
    vm.halt()


@banked.instruction("set", Integer(U8), opcode=1)
def set_(vm, number):
    vm.a = number


@banked.instruction("load", Integer(U16), opcode=2)
def load(vm, address):
    vm.a = vm.ram[vm.locate(address)]


@banked.instruction("store", Integer(U16), opcode=3)
def store(vm, address):
    if address == LOW:
        vm.low = vm.a
    elif address == HIGH:
        vm.high = vm.a
    else:
        vm.ram[vm.locate(address)] = vm.a


@banked.instruction("say", Integer(U8), opcode=4)
def say(vm, byte):
    vm.write_byte(byte)


@banked.instruction("print", opcode=5)
def print_(vm):
    vm.write_byte(vm.a)


@banked.instruction("jump", Label(U16), opcode=6)
def jump(vm, target):
    vm.jump(target)


@banked.instruction("skip", Label(I8, relative="next"), opcode=7)
def skip(vm, target):
    vm.jump(target)


@banked.instruction("call", Procedure(U16), opcode=8)
def call(vm, target):
    vm.link = vm.pc
    vm.call(target)


@banked.instruction("ret", opcode=9)
def ret(vm):
    vm.ret(vm.link)


@banked.instruction("loop", Integer(U16), Label(U16), opcode=10)
def loop(vm, times, target):
    """Count in `a` too."""
    vm.count += 1
    vm.a = vm.count
    if vm.count < times:
        vm.jump(target)


trapping = banked.derive("trapping")


@trapping.on_fault(BadAddress, BadInstruction)
def take_trap(vm, fault, address):
    if isinstance(fault, BadAddress):
        vm.write(f"<store at {address:x} to {fault.address:x}>")
    elif vm.ram[address] == 0xEE:
        raise fault
    else:
        vm.link = vm.pc
        vm.jump(VECTOR)
