"""Finds which way a handler's own branches are about to go, where there is no baseline to count.

A template is followed on the machine as it stands. What it would change is kept aside, so the
interpreter can then run the instruction as usual.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from interp.heap.dicts import Dict
from interp.machine.state import Machine
from interp.machine.values import UNSET, Collected, Object
from translator.ir import heap_ops as heap
from translator.ir import machine_ops as machine
from translator.ir import ops, ranges
from translator.ir.classes import classes_of
from translator.ir.graph import UNDEFINED, Branch, Const, Edge, Jump, Op, Switch, Value
from translator.ir.variables import BASE, SIZE, GlobalVariable, RegisterVariable
from translator.specialise.guest.code import Lifted

_MOST_BLOCKS = 200
"""A loop in a handler shows its habits long before this."""


def count_branches(vm: Machine[Any], lifted: Lifted, counts: list[int]) -> None:
    """Add to the counters of an instruction's template, as far as it can be followed."""
    template, run = lifted.template, _DryRun(vm)
    values: dict[Value, Any] = dict(zip(template.params, lifted.operands, strict=True))

    def arguments(user: Op | Edge) -> list[Any]:
        return [it.value if type(it) is Const else values[it] for it in user.args]

    values[UNDEFINED], block = None, template.blocks[0]
    try:
        for _ in range(_MOST_BLOCKS):
            for op in block.ops:
                values[op] = _MEANINGS.get(type(op), _computed)(run, op, *arguments(op))
            edge = _edge_taken(block.end, *arguments(block.end))
            if edge in template.counters:
                counts[template.counters[edge]] += 1
            values.update(zip(edge.block.params, arguments(edge), strict=True))
            block = edge.block
    except (_EndError, LookupError, ValueError):  # the last two, where a change was left out
        pass


class _EndError(Exception):
    """The template has ended, or has come to an operation that only running it can do."""


def _edge_taken(end: Op, *args: Any) -> Edge:
    if isinstance(end, Jump):
        return end.edges[0]
    if isinstance(end, Branch):
        return end.edges[not args[0]]
    if isinstance(end, Switch):
        return end.edges[end.cases.index(args[0]) if args[0] in end.cases else -1]
    raise _EndError


class _DryRun:
    def __init__(self, vm: Machine[Any]) -> None:
        self.vm = vm
        self.size = len(vm.stack)
        self.changed: dict[object, object] = {}
        """By a slot's position, or by an owner and a name or number."""

    def slot(self, position: int) -> object:
        return self.changed[position] if position in self.changed else self.vm.stack[position]

    def push(self, op: Op, value: object) -> None:
        self.changed[self.size] = value
        self.size += 1

    def pop(self, op: Op) -> object:
        self.size -= 1
        return self.slot(self.size)

    def truncate(self, op: Op, size: int) -> None:
        self.size = min(self.size, size)

    def read(self, bank: str | None, which: Any) -> object:
        vm = self.vm
        now = vm.registers[bank][which] if bank else Machine.get_global(vm, which)
        return self.changed.get((bank, which), now)

    def field(self, target: Any, name: str) -> object:
        if (id(target), name) in self.changed:
            return self.changed[id(target), name]
        if isinstance(target, Dict):
            return target.get(name, UNSET)
        return target._get(name) if isinstance(target, Object) else getattr(target, name, UNSET)

    def change(self, place: object, value: object) -> None:
        self.changed[place] = value


def _place(op: machine.Read | machine.Write) -> tuple[str | None, object]:
    variable = op.variable
    if isinstance(variable, RegisterVariable):
        return variable.bank, variable.number
    return None, variable.name


def _read(run: _DryRun, op: machine.Read) -> object:
    if isinstance(op.variable, (RegisterVariable, GlobalVariable)):
        return run.read(*_place(op))
    return {SIZE: run.size, BASE: run.vm.base}.get(op.variable, len(run.vm.frames))


def _intrinsic(run: _DryRun, op: heap.Intrinsic, *args: object) -> object:
    """A change to a container is left out, which at worst makes a sample wrong."""
    if op.effect and op.fact.types:
        raise _EndError
    return None if op.effect else op.routine.evaluate(*args)


def _compare(run: _DryRun, op: ops.Compare, left: object, right: object) -> bool:
    if isinstance(left, Collected):
        return (left is right) == (op.relation == "eq")
    return ops.RELATIONS[op.relation](left, right)


def _computed(run: _DryRun, op: Op, *args: object) -> object:
    if not isinstance(op, ops.Computed):
        raise _EndError
    return op.evaluate(*args)


_MEANINGS: dict[type[Op], Callable[..., object]] = {
    machine.Push: _DryRun.push,
    machine.Pop: _DryRun.pop,
    machine.Truncate: _DryRun.truncate,
    machine.Peek: lambda run, op: run.slot(run.size - 1),
    machine.GetSlot: lambda run, op, position: run.slot(position),
    machine.SetSlot: lambda run, op, position, value: run.change(position, value),
    machine.Read: _read,
    machine.Write: lambda run, op, value: run.change(_place(op), value),
    machine.ReadChosen: lambda run, op, which: run.read(op.bank, which),
    machine.WriteChosen: lambda run, op, which, value: run.change((op.bank, which), value),
    machine.GetChosenField: lambda run, op, name, target: run.field(target, name),
    machine.SetChosenField: lambda run, op, name, target, it: run.change((id(target), name), it),
    **dict.fromkeys([heap.GetField, heap.GetMember], lambda run, op, it: run.field(it, op.field)),
    **dict.fromkeys(
        [heap.SetField, heap.SetMember],
        lambda run, op, target, value: run.change((id(target), op.field), value),
    ),
    heap.NewObject: lambda run, op: op.make(),
    heap.NewRecord: lambda run, op, *values: op.make(*values),
    heap.NewSequence: lambda run, op, *values: op.make(*values),
    heap.Intrinsic: _intrinsic,
    ops.Arithmetic: lambda run, op, *args: ranges.EVALUATE[op.operator](*args),
    ops.Wrap: lambda run, op, value: op.cell.fit(value),
    ops.Compare: _compare,
    ops.IsType: lambda run, op, value: bool(classes_of(run.vm).bit(type(value)) & op.types),
    ops.SameType: lambda run, op, left, right: type(left) is type(right),
    ops.Lookup: lambda run, op, index: op.table[index],
    ops.LoadMemory: lambda run, op, address: op.memory.data[address],
    ops.LoadBytes: lambda run, op, address: op.memory.read_bytes(op.width, op.order, address),
}
