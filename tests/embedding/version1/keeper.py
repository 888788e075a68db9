"""The machine of the stored snapshot, which has a value of every kind. Neither is to change."""

from hotchunk import (
    F64,
    I64,
    U16,
    ByteArray,
    Constant,
    Dialect,
    Dict,
    Dynamic,
    List,
    Machine,
    Memory,
    Object,
    Procedure,
    Record,
    Register,
    Registers,
    Value,
)


class Link(Record):
    item: Value
    next: "Link | None"


class Keeper(Machine[Value]):
    scale = Register(F64)
    r = Registers(U16, 2)
    ram = Memory(U16, 3000)

    def prepare(self):
        self.notes = {"keys": {1}, "log": [b"a", bytearray(b"b")]}


keeper = Dialect("keeper", cell=Dynamic(I64), machine=Keeper)


@keeper.instruction("push", Constant)
def push(vm, value):
    vm.push(value)


@keeper.instruction("call", Procedure)
def call(vm, target):
    vm.call(target)


@keeper.instruction("fill")
def fill(vm):
    vm.scale, vm.r[1], vm.ram[2999] = 0.5, 7, 0x1234
    thing, table = Object(), Dict()
    link = Link(List([None, True, (1, "é"), ByteArray(b"ab"), thing]), None)
    link.next = link
    table["link"] = link
    vm.set_field(thing, "table", table)
    vm.set_global("thing", thing)
    vm.pause()


@keeper.instruction("show", Constant)
def show(vm, function):
    thing = vm.get_global("thing")
    link = vm.get_field(thing, "table")["link"]
    items = link.next.item
    vm.write(f"{vm.pop() is function} {items[4] is thing} {items[2][1]} {items[3][1]} ")
    vm.write(f"{vm.scale} {vm.r[1]} {vm.ram[2999]}")
    vm.ret()


@keeper.instruction("exit")
def exit_with(vm):
    vm.halt(vm.pop())
