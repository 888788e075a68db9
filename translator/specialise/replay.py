"""Replays one instruction's template, with what is known at its place. Every tier is made so.

A subclass says where control goes afterwards: the specialiser to more of its unit, and the maker
of stencils to whatever is patched in.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

from translator.ir import heap_ops as heap
from translator.ir import machine_ops as machine
from translator.ir import ops
from translator.ir.facts import INT, NULL, Fact, exactly
from translator.ir.graph import (
    UNDEFINED,
    Block,
    Branch,
    Const,
    Edge,
    Jump,
    Op,
    Raise,
    Switch,
    Terminator,
    Unreachable,
    Value,
)
from translator.ir.variables import (
    SIZE,
    GlobalVariable,
    RegisterVariable,
    Variable,
)
from translator.specialise import exits, hosts
from translator.specialise.guest.template import Template
from translator.specialise.path import Checkpoint, PathEndedError, RegionPath
from translator.specialise.places import STALE, Place
from translator.specialise.transfers import Transfers
from translator.specialise.worklist import Worklist

if TYPE_CHECKING:
    from translator.lift import Lifter


class Replayer(Transfers):
    WRONG_GUESS = exits.WRONG_GUESS
    spills = False
    """Does cold code store slots by SpillSlots?"""

    def __init__(self, lifter: Lifter, worklist: Worklist, registry: exits.Exits) -> None:
        super().__init__(lifter, registry)
        self.lifter = lifter
        self.worklist = worklist
        self.operands: dict[Value, Value] = {}
        self.form = 0
        self._arrivals: dict[Block, list[RegionPath]] = {}
        """The paths that have reached each block of the template."""
        self._block = 0

    def guess(self, place: Place, address: int) -> Fact | None:
        """What a place in memory is so likely to hold that it is worth a guard."""
        return None

    # Templates.

    def replay(
        self, start: RegionPath, template: Template, operands: list[Value], first: int
    ) -> None:
        """From the instruction's start, which has its checkpoint, or else from a merge in it."""
        self.template, self._arrivals = template, {template.blocks[first]: [start]}
        self.operands = dict(zip(template.params, operands, strict=True))
        start.observed = None if first else frozenset()
        if template.blocks[first] in template.pristine:
            start.checkpoint = Checkpoint(start)
            start.checkpoint.path.uncounted = -self.counts_steps
        for index in range(first, len(template.blocks)):
            block = template.blocks[index]
            paths = self._arrivals.pop(block, None)
            if paths is None:
                continue
            point = (start.address, self.form, index)
            shared = index != first and block in template.merges
            if shared and not (len(paths) == 1 and self.worklist.runs_through(paths[0], point)):
                for path in paths:
                    self._meet(path, index, backward=False)
                continue
            self._block = index
            try:
                self._replay_block(paths[0], block)
            except PathEndedError:
                pass
            if not self._arrivals:
                break

    def _meet(self, path: RegionPath, block: int, backward: bool) -> None:
        given = self.template.given
        path.values.update({at: it for at, it in path.locals.items() if at not in given})
        path.commit()
        self.worklist.connect(path, (path.address, self.form, block), backward)

    def _replay_block(self, path: RegionPath, block: Block) -> None:
        path.builder.block.cold |= block.cold
        for op in block.ops:
            args = self._arguments(path, op)
            method = _METHODS.get(type(op))
            if method is None:
                if op.effect:
                    path.commit()
                result = path.builder.emit(op.with_args(args))
            else:
                result = getattr(self, method)(path, op, *args)
            if result is not None:
                path.locals[op] = result
        getattr(self, _METHODS[type(block.end)])(path, block.end, *self._arguments(path, block.end))

    def _arguments(self, path: RegionPath, user: Op | Edge) -> list[Value]:
        known = path.locals
        return [known.get(arg) or self._value(path, arg) for arg in user.args]

    def _value(self, path: RegionPath, value: Value) -> Value:
        if type(value) is Const or value is UNDEFINED:
            return value
        if value not in self.template.given:
            return path.read(value)
        if isinstance(value, Op):  # it comes from before a merge, and is quicker to make again
            return path.builder.emit(value.with_args(self._arguments(path, value)))
        return self.operands[value]

    # The stack, registers and globals.

    def push(self, path: RegionPath, op: Op, value: Value) -> None:
        path.stack.push(value)

    def pop(self, path: RegionPath, op: Op) -> Value:
        return path.stack.pop()

    def peek(self, path: RegionPath, op: Op) -> Value:
        return path.stack.peek()

    def get_slot(self, path: RegionPath, op: Op, position: Value) -> Value:
        return path.stack.get(position)

    def set_slot(self, path: RegionPath, op: Op, position: Value, value: Value) -> None:
        path.stack.set(position, value)

    def truncate(self, path: RegionPath, op: Op, size: Value) -> None:
        path.stack.truncate(size)

    def read(self, path: RegionPath, op: machine.Read) -> Value:
        return path.stack.size() if op.variable is SIZE else path.read(op.variable)

    def write(self, path: RegionPath, op: machine.Write, value: Value) -> None:
        self.assign(path, op.variable, value)

    def assign(self, path: RegionPath, variable: Variable, value: Value) -> None:
        if self.watch and _as_watched(variable) in self.watch.variables:
            is_plain = variable.fact.types == INT
            differs = path.builder.compare("ne", path.read(variable), value) if is_plain else None
            hosts.ask_for_attention(path, differs)
        path.write(variable, value)

    def compare(self, path: RegionPath, op: ops.Compare, *args: Value) -> Value:
        return path.builder.emit(op.with_args(list(args)))

    def wrap(self, path: RegionPath, op: ops.Wrap, value: Value) -> Value:
        return path.builder.emit(op.with_args([value]))

    # Memory, fields and Python.

    def observe(self, path: RegionPath, storage: object) -> None:
        if path.observed is not None:
            path.observed |= {storage}

    def overwrite(self, path: RegionPath, storage: object) -> None:
        """A store can be made again, unless it may change what the instruction has read."""
        if path.observed is None or storage in path.observed:
            path.commit()

    def overwrite_field(self, path: RegionPath, target: Value, field: object) -> None:
        """`target` is the template's. Nothing else can see an object that it has just made."""
        if not isinstance(target, (heap.NewObject, heap.NewRecord)):
            self.overwrite(path, field)

    def load_memory(self, path: RegionPath, op: ops.LoadMemory, address: Value) -> Value:
        self.observe(path, op.memory)
        return path.builder.emit(op.with_args([address]))

    def store_memory(self, path: RegionPath, op: ops.StoreMemory, *args: Value) -> None:
        self.overwrite(path, op.memory)
        path.builder.emit(op.with_args(list(args)))
        self.watch_store(path, op.memory.name, args[0], getattr(op, "width", 1))

    def watch_store(
        self, path: RegionPath, memory: str, address: Value, width: int | Value
    ) -> None:
        if self.watch and memory in self.watch.cells:
            hosts.watch_store(path, self.watch.cells[memory], address, width)

    def get_field(self, path: RegionPath, op: heap.GetField, *args: Value) -> Value:
        return self._load_field(path, op, op.field, *args)

    def set_field(self, path: RegionPath, op: heap.SetField, *args: Value) -> None:
        self._store_field(path, op, op.field, *args)

    def get_member(self, path: RegionPath, op: heap.GetMember, record: Value) -> Value:
        return self._load_field(path, op, (op.field,), record)

    def set_member(self, path: RegionPath, op: heap.SetMember, *args: Value) -> None:
        self._store_field(path, op, (op.field,), *args)

    def _load_field(self, path: RegionPath, op: Op, field: object, *args: Value) -> Value:
        self.observe(path, field)
        key = field, args[0]
        if key not in path.fields:
            path.fields = {**path.fields, key: path.builder.emit(op.with_args(list(args)))}
        return path.fields[key]

    def _store_field(self, path: RegionPath, op: Op, field: object, *args: Value) -> None:
        self.overwrite_field(path, op.args[0], field)
        path.builder.emit(op.with_args(list(args)))
        path.fields = {key: it for key, it in path.fields.items() if key[0] != field}
        path.fields[field, args[0]] = args[1]

    def new_record(self, path: RegionPath, op: heap.NewRecord, *args: Value) -> Value:
        record = path.builder.emit(op.with_args(list(args)))
        given = {((it.name,), record): value for it, value in zip(op.members, args, strict=True)}
        path.fields = path.fields | given
        return record

    def intrinsic(self, path: RegionPath, op: heap.Intrinsic, *args: Value) -> Value:
        """One that has a dict or an object may read or change any field."""
        if op.effect:
            path.commit()
        if op.routine.uses_tables:
            path.observed = None
            if op.effect:
                path.fields = {key: it for key, it in path.fields.items() if type(key[0]) is tuple}
        return path.builder.emit(op.with_args(list(args)))

    def notice_store(self, path: RegionPath, op: machine.NoticeStore, address: Value) -> None:
        builder = path.builder
        is_code = builder.emit(ops.IsWatched(op.memory, address, op.width))
        if path.checkpoint:
            path.restart_if(is_code, True, exits.INTO_CODE)
            return
        notice = ops.CallPython(op.memory.notice_stores, Fact(NULL))
        noticing, rest = path.branch_off(cold=True), Block(cold=builder.block.cold)
        self.call_python(noticing, notice, Const(op.width), address)
        noticing.builder.block.end = Jump(Edge(rest))
        builder.block.end = Branch(is_code, Edge(noticing.builder.block), Edge(rest))
        builder.block = rest
        path.values[STALE] = Const(True)

    # Branches inside the handler.

    def follow(self, path: RegionPath | None, edge: Edge) -> None:
        if path is None:
            return
        for param, value in zip(edge.block.params, self._arguments(path, edge), strict=True):
            path.locals[param] = value
            path.builder.learn(value, param.fact)
        index = self.template.merges.get(edge.block)
        if index is not None and index <= self._block:
            self._meet(path, index, backward=True)
        else:
            self._arrivals.setdefault(edge.block, []).append(path)

    def jump(self, path: RegionPath, end: Jump) -> None:
        self.follow(path, end.edges[0])

    def branch(self, path: RegionPath, end: Branch, condition: Value) -> None:
        for side, edge in zip(path.fork(condition), end.edges, strict=True):
            self.follow(side, edge)

    def switch(self, path: RegionPath, end: Switch, value: Value) -> None:
        edges = dict(zip(end.cases, end.edges, strict=False))
        cases, default = dispatch(path, value, dict.fromkeys(edges))
        for case, side in cases.items():
            self.follow(side, edges.get(case, end.edges[-1]))
        self.follow(default, end.edges[-1])

    def unreachable(self, path: RegionPath, end: Terminator) -> None:
        pass


_METHODS: dict[type[Op], str] = {
    machine.Push: "push",
    machine.Pop: "pop",
    machine.Peek: "peek",
    machine.GetSlot: "get_slot",
    machine.SetSlot: "set_slot",
    machine.Truncate: "truncate",
    machine.Read: "read",
    machine.Write: "write",
    machine.ReadChosen: "read_chosen",
    machine.WriteChosen: "write_chosen",
    machine.GetChosenField: "get_chosen_field",
    machine.SetChosenField: "set_chosen_field",
    machine.NoticeStore: "notice_store",
    ops.LoadMemory: "load_memory",
    ops.LoadBytes: "load_memory",
    ops.StoreMemory: "store_memory",
    ops.StoreBytes: "store_memory",
    heap.GetField: "get_field",
    heap.SetField: "set_field",
    heap.GetMember: "get_member",
    heap.SetMember: "set_member",
    heap.NewRecord: "new_record",
    heap.Intrinsic: "intrinsic",
    ops.CallPython: "call_python",
    ops.Compare: "compare",
    ops.Wrap: "wrap",
    Jump: "jump",
    Branch: "branch",
    Switch: "switch",
    Raise: "raise_",
    Unreachable: "unreachable",
    machine.Continue: "continue_",
    machine.GuestJump: "guest_jump",
    machine.GuestCall: "guest_call",
    machine.GuestReturn: "guest_return",
    machine.GuestUnwind: "guest_unwind",
    machine.Halt: "halt",
    machine.Mismatch: "other_form",
}
"""Any other operation is emitted as it is."""


def _as_watched(variable: Variable) -> tuple[str | None, object] | None:
    if isinstance(variable, RegisterVariable):
        return variable.bank, variable.number
    return (None, variable.name) if isinstance(variable, GlobalVariable) else None


def dispatch(
    path: RegionPath, value: Value, cases: Mapping[int, int | None]
) -> tuple[dict[int, RegionPath], RegionPath | None]:
    """Split a path by an integer's value: a path for each possible case, and one for the rest.

    Each case comes with its weight, if that is known.
    """
    fact = path.builder.fact(value)
    if fact.low == fact.high:
        return {fact.low: path}, None
    possible = sorted(case for case in cases if fact.low <= case <= fact.high)
    if not possible:
        return {}, path
    sides = {case: path.branch_off() for case in possible}
    edges = {case: Edge(side.builder.block) for case, side in sides.items()}
    for case, side in sides.items():
        side.builder.learn(value, exactly(case))
        edges[case].weight = cases[case]
    default = path.branch_off() if len(possible) <= fact.high - fact.low else None
    last = Edge(default.builder.block) if default else edges.pop(possible[-1])
    path.builder.block.end = Switch(value, edges, last)
    return sides, default
