"""A machine that makes one kind of garbage, for perf.garbage.

The stack holds one value, a chain. Each kind's instruction adds a link to it.
"""

from interp import (
    I64,
    ByteArray,
    Dialect,
    Dict,
    Dynamic,
    Integer,
    Label,
    List,
    Machine,
    Record,
    Register,
    Value,
)

CHAIN_LENGTH = 50
"""A chain keeps the optimiser from leaving out allocations. Tuples cannot nest beyond 100."""


class Litter(Machine[Value]):
    round = Register(I64)

    def prepare(self) -> None:
        self.push(None)


class Link(Record):
    value: Value
    next: Value


litter = Dialect("litter", cell=Dynamic(I64), machine=Litter)


@litter.instruction("repeat", Integer(I64), Label)
def repeat(vm: Litter, rounds: int, start: int) -> None:
    vm.round += 1
    if vm.round % CHAIN_LENGTH == 0:
        vm.set(0, None)
    if vm.round < rounds:
        vm.jump(start)


@litter.instruction("records")
def records(vm: Litter) -> None:
    vm.push(Link(vm.round, vm.pop()))


@litter.instruction("record_cycles")
def record_cycles(vm: Litter) -> None:
    link = Link(None, vm.pop())
    link.value = Link(vm.round, link)
    vm.push(link)


@litter.instruction("lists")
def lists(vm: Litter) -> None:
    """Each outgrows its first storage, which is garbage too."""
    items = List([vm.pop()])
    for number in range(10):
        items.append(vm.round + number)
    vm.push(items)


@litter.instruction("list_cycles")
def list_cycles(vm: Litter) -> None:
    items = List([vm.pop()])
    items.append(List([items]))
    vm.push(items)


@litter.instruction("dicts")
def dicts(vm: Litter) -> None:
    """Its keys are never used again, so whatever is kept for a key would add up."""
    entries = Dict()
    entries[vm.round] = vm.pop()
    entries[f"key {vm.round}"] = vm.round
    vm.push(entries)


@litter.instruction("dict_cycles")
def dict_cycles(vm: Litter) -> None:
    entries = Dict()
    entries["next"] = vm.pop()
    entries[Link(vm.round, entries)] = entries
    vm.push(entries)


@litter.instruction("byte_arrays")
def byte_arrays(vm: Litter) -> None:
    data = ByteArray(100 + vm.round % 100)
    data.append(vm.round % 256)
    vm.push(Link(data, vm.pop()))


@litter.instruction("tuples")
def tuples(vm: Litter) -> None:
    vm.push((vm.round, vm.pop()))


@litter.instruction("tuple_cycles")
def tuple_cycles(vm: Litter) -> None:
    items = List()
    items.append((vm.pop(), items))
    vm.push(items)
