"""Machines unlike the built-in ones, for which the generators have to find everything out."""

import operator
import os
import signal
import sys

from interp import (
    I8,
    I16,
    I32,
    U8,
    U16,
    U32,
    Constant,
    Dialect,
    Dynamic,
    Encoding,
    Fault,
    Integer,
    Label,
    Machine,
    Memory,
    Object,
    Procedure,
    Register,
    RegisterNumber,
    Registers,
    find_dialect,
    host,
)

# Bit fields, a register wired to zero, and calls that are only jumps that save a link.


class Risc(Machine):
    x = Registers(U32, 16)
    ram = Memory(U8, 16384, code=True)


risc = Dialect("risc", machine=Risc, encoding=Encoding(U8, extension=".risc"))
X = RegisterNumber(16)


def assign(vm, target, value):
    if target != 0:
        vm.x[target] = value


@risc.instruction("stop", bits="0000000000000000 0000 0000 00000000")
def stop(vm):
    vm.halt()


@risc.instruction("addi", X, X, Integer(), bits="c[15:0] bbbb aaaa 00000001")
def add_immediate(vm, target, source, number):
    assign(vm, target, vm.x[source] + number)


@risc.instruction("sra", X, X, X, bits="000000000000 cccc bbbb aaaa 00000010")
def shift(vm, target, left, right):
    assign(vm, target, I32(vm.x[left]) >> (vm.x[right] & 31))


@risc.instruction("lw", X, X, Integer(), bits="c[15:0] bbbb aaaa 00000011")
def load_word(vm, target, base, offset):
    assign(vm, target, vm.ram.load(vm.x[base] + offset, U32))


@risc.instruction("sw", X, X, Integer(), bits="c[15:0] bbbb aaaa 00000100")
def store_word(vm, source, base, offset):
    vm.ram.store(vm.x[base] + offset, U32, vm.x[source])


@risc.instruction("bne", X, X, Label(relative="this"), bits="c[15:0] bbbb aaaa 00000101")
def branch(vm, left, right, label):
    if vm.x[left] != vm.x[right]:
        vm.jump(label)


@risc.instruction("jal", X, Label(relative="this"), bits="b[19:0] aaaa 00000110")
def jump_and_link(vm, link, label):
    assign(vm, link, vm.pc)
    vm.jump(label)


@risc.instruction("jalr", X, X, bits="0000000000000000 bbbb aaaa 00000111")
def jump_to_register(vm, link, source):
    target = vm.x[source]
    assign(vm, link, vm.pc)
    vm.jump(target)


@risc.instruction("out", X, bits="0000000000000000 0000 aaaa 00001000")
def output(vm, source):
    vm.write(f"{vm.x[source]}\n")


# The same with data apart from code, addresses that wrap, and a system call for all else.


class Harvard(Machine):
    x = Registers(U32, 16)
    ram = Memory(U8, 256)

    def put(self, target, value):
        assign(self, target, value)


harvard = Dialect("harvard", machine=Harvard)
OFFSET = Integer(I8)
PRINT, EXIT = 64, 93
harvard.instruction("addi", X, X, OFFSET)(add_immediate)
harvard.instruction("bne", X, X, Label)(branch)


@harvard.instruction("slli", X, X, Integer(U8, 0, 31))
def shift_left(vm, target, source, distance):
    vm.put(target, vm.x[source] << distance)


@harvard.instruction("lbu", X, X, OFFSET)
def load_byte(vm, target, base, offset):
    assign(vm, target, vm.ram[U8(vm.x[base] + offset)])


@harvard.instruction("sb", X, X, OFFSET)
def store_byte(vm, source, base, offset):
    vm.ram[U8(vm.x[base] + offset)] = vm.x[source]


@harvard.instruction("lh", X, X, OFFSET)
def load_half(vm, target, base, offset):
    assign(vm, target, vm.ram.load(vm.x[base] + offset & 127, I16, "big"))


@harvard.instruction("sw", X, X, OFFSET)
def store_big_word(vm, source, base, offset):
    vm.ram.store(vm.x[base] + offset & 127, U32, vm.x[source], "big")


@harvard.instruction("ecall")
def system_call(vm):
    if vm.x[12] == PRINT:
        vm.write(f"{vm.x[10]}\n")
    elif vm.x[12] == EXIT:
        vm.halt()
    else:
        raise Fault("no such service")


# Bytes for registers, a carry in the last of them, and skips in place of branches.


class Chip(Machine):
    v = Registers(U8, 16)
    index = Register(U16)
    ram = Memory(U8, 4096, code=True)


chip = Dialect("chip", machine=Chip, call_depth=16, encoding=Encoding(U8, "big", origin=512))


@chip.instruction("exit", bits="0000 0000 0000 0000")
def leave_chip(vm):
    vm.halt()


@chip.instruction("ret", bits="0000 0000 1110 1110")
def return_from_call(vm):
    vm.ret()


@chip.instruction("jp", Label, bits="0001 a[11:0]")
def jump(vm, label):
    vm.jump(label)


@chip.instruction("call", Procedure, bits="0010 a[11:0]")
def call(vm, procedure):
    vm.call(procedure)


@chip.instruction("se", X, Integer(U8), bits="0011 aaaa b[7:0]")
def skip_if_equal(vm, register, number):
    if vm.v[register] == number:
        vm.jump(vm.pc + 2)


@chip.instruction("ld", X, Integer(U8), bits="0110 aaaa b[7:0]")
def set_register(vm, register, number):
    vm.v[register] = number


@chip.instruction("addn", X, Integer(U8), bits="0111 aaaa b[7:0]")
def add_number(vm, register, number):
    vm.v[register] += number


@chip.instruction("add", X, X, bits="1000 aaaa bbbb 0100")
def add_with_carry(vm, target, source):
    total = vm.v[target] + vm.v[source]
    vm.v[target] = total
    vm.v[15] = total > 255


@chip.instruction("ldi", Integer(U16), bits="1010 a[11:0]")
def set_index(vm, address):
    vm.index = address


@chip.instruction("save", X, bits="1111 aaaa 0101 0101")
def save_registers(vm, last):
    for number in range(last + 1):
        vm.ram[vm.index + number] = vm.v[number]


# One accumulator, a flag, and variables in memory.


class Accumulator(Machine):
    a = Register(I8)
    zero = Register(U8)
    page = Memory(I8, 256)


accumulator = Dialect("accumulator", machine=Accumulator)


def accumulate(vm, value):
    vm.a = value
    vm.zero = vm.a == 0


accumulator.instruction("ldi", Integer(I8))(accumulate)


@accumulator.instruction("lda", Integer(U8))
def load_accumulator(vm, address):
    accumulate(vm, vm.page[address])


@accumulator.instruction("sta", Integer(U8))
def store_accumulator(vm, address):
    vm.page[address] = vm.a


@accumulator.instruction("adi", Integer(I8))
def add_to_accumulator(vm, number):
    accumulate(vm, vm.a + number)


@accumulator.instruction("mul", Integer(U8))
def multiply_accumulator(vm, address):
    accumulate(vm, vm.a * vm.page[address])


@accumulator.instruction("bnz", Label)
def branch_unless_zero(vm, label):
    if not vm.zero:
        vm.jump(label)


@accumulator.instruction("put")
def put_accumulator(vm):
    vm.write_byte(vm.a)


# Every way to store into code: plainly, by the host, and after a load in the same handler.


class Patcher(Machine):
    r = Registers(U8, 8)
    ram = Memory(U8, 2048, code=True)
    stores = Memory(U8, 1)


patcher = Dialect("patcher", machine=Patcher, encoding=Encoding(U8))
R, ADDRESS = RegisterNumber(8), Integer(U16)
patcher.instruction("stop", opcode=0)(stop)
patcher.instruction("jump", Label(U16), opcode=1)(jump)
patcher.instruction("call", Procedure(U16), opcode=2)(call)
patcher.instruction("ret", opcode=3)(return_from_call)


@patcher.instruction("jnz", R, Label(U16), opcode=4)
def jump_unless_zero(vm, register, label):
    if vm.r[register]:
        vm.jump(label)


@patcher.instruction("show", R, opcode=5)
def show(vm, register):
    vm.write(f"{vm.r[register]}\n")


@patcher.instruction("set", R, Integer(U8), opcode=6)
def set_byte(vm, register, number):
    vm.r[register] = number


@patcher.instruction("add", R, Integer(U8), opcode=7)
def add_byte(vm, register, number):
    vm.r[register] += number


@patcher.instruction("xor", R, Integer(U8), opcode=8)
def flip_bits(vm, register, number):
    vm.r[register] ^= number


@patcher.instruction("load", R, ADDRESS, opcode=9)
def load_cell(vm, register, address):
    vm.r[register] = vm.ram[address]


@patcher.instruction("store", R, ADDRESS, opcode=10)
def store_cell(vm, register, address):
    vm.ram[address] = vm.r[register]


@patcher.instruction("inc", ADDRESS, opcode=11)
def increment_cell(vm, address):
    vm.ram[address] += 1


@patcher.instruction("tally", R, ADDRESS, opcode=13)
def count_and_store(vm, register, address):
    """Once it has counted, it cannot be started again."""
    vm.stores[0] += 1
    vm.ram[address] = vm.r[register]


@host()
def write_cell(memory, address, value):
    memory[address] = value


@patcher.instruction("poke", R, ADDRESS, opcode=12)
def store_by_the_host(vm, register, address):
    write_cell(vm.ram, address, vm.r[register])


# A stack with no frames or variables, whose only numbers are floats.

floats = Dialect("floats", cell=Dynamic(I32))
floats.instruction("jump", Label)(jump)
floats.instruction("call", Procedure)(call)
floats.instruction("ret")(return_from_call)


@floats.instruction("constant", Constant(types=(float, str)))
def push_constant(vm, value):
    vm.push(value)


@floats.instruction("dup")
def duplicate(vm):
    vm.push(vm.peek())


@floats.instruction("swap")
def swap(vm):
    right, left = vm.pop(), vm.pop()
    vm.push(right)
    vm.push(left)


@floats.instruction("drop")
def drop(vm):
    vm.pop()


def define_operation(mnemonic, operation):
    @floats.instruction(mnemonic)
    def operate(vm):
        right, left = vm.pop(), vm.pop()
        if type(left) is not float or type(right) is not float:
            raise Fault("operands must be numbers")
        vm.push(operation(left, right))


for each in operator.sub, operator.mul, operator.lt:
    define_operation(each.__name__, each)


@floats.instruction("unless", Label)
def jump_if_false(vm, label):
    condition = vm.pop()
    if condition is None or condition is False:
        vm.jump(label)


# A return that sets the base to any number, as one with its own linkage may.

tinyvm = find_dialect("tinyvm")
rebasing = tinyvm.derive("rebasing")


@rebasing.instruction("Rebase")
def rebase(vm):
    base = vm.pop()
    if vm.depth == 0:
        vm.ret(vm.pc, base)


pausing = tinyvm.derive("pausing")


@pausing.instruction("Pause")
def pause(vm):
    if vm.peek() & 1:
        vm.pause()


# Machines with something wrong, which the fuzzer has to report.

TIERS = "tiers/native.py", "tiers/code_objects.py"


def in_compiled_code():
    frame = sys._getframe()
    while frame and not frame.f_code.co_filename.endswith(TIERS):
        frame = frame.f_back
    return frame is not None


def with_bug(name, misbehave):
    """TinyVM, but `Mul` does this to its product when compiled code runs it."""
    dialect = tinyvm.derive(name)

    @host(returns=I32)
    def checked(product):
        return misbehave(product) if in_compiled_code() else product

    @dialect.instruction("Mul")
    def multiply(vm):
        vm.push(checked(vm.pop() * vm.pop()))

    return dialect


wrong = with_bug("wrong", lambda product: product + 1)
crashing = with_bug("crashing", lambda product: os.kill(os.getpid(), signal.SIGSEGV))

uncompilable = Dialect("uncompilable")


@uncompilable.instruction("push", Integer(I32))
def push_declined(vm, number):
    vm.push(number + 0 * id(vm))


circling = Dialect("circling", cell=Dynamic(I32))


@circling.instruction("circle")
def follow_a_cycle(vm):
    link = Object()
    vm.set_field(link, "next", link)
    while isinstance(link, Object):
        link = vm.get_field(link, "next")
