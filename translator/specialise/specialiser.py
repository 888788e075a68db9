"""Strings templates together, replaying each with what is known at its place in the program.

This one walk does what would otherwise be several passes that each need the others' results: a
callee is known once types are, stack heights once callees are, and types once slots are values.
"""

from __future__ import annotations

from interp.code.program import END
from translator.ir import machine_ops as machine
from translator.ir.facts import exactly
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
from translator.ir.ops import CallPython, Compare
from translator.ir.variables import DEPTH, SIZE, STALE, STEPS
from translator.specialise import exits
from translator.specialise.calls import Calls
from translator.specialise.code import GuestCode, Template
from translator.specialise.path import AlwaysFaultsError, Path
from translator.specialise.procedure import Region
from translator.specialise.worklist import ENTRY, Worklist

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Collection
    from typing import Any

MAX_REGION = 100
"""Instructions in a region. What a path knows is copied at each branch, so it must stay small."""


def _write(path: Path, op: machine.Write, value: Value) -> None:
    if op.variable is STALE:
        path.values[STALE] = value
    else:
        path.write(op.variable, value)


def _call_python(path: Path, op: CallPython, *args: Value) -> Value:
    call = op.with_args([path.read(DEPTH), *args])
    call.address = path.next
    return path.builder.emit(call)


_REPLAY: dict[type[Op], Callable[..., Value | None]] = {
    machine.Push: lambda path, op, value: path.stack.push(value),
    machine.Pop: lambda path, op: path.stack.pop(),
    machine.Peek: lambda path, op: path.stack.peek(),
    machine.GetSlot: lambda path, op, position: path.stack.get(position),
    machine.SetSlot: lambda path, op, position, value: path.stack.set(position, value),
    machine.Truncate: lambda path, op, size: path.stack.truncate(size),
    machine.Read: lambda path, op: (
        path.stack.size() if op.variable is SIZE else path.read(op.variable)
    ),
    machine.Write: _write,
    CallPython: _call_python,
}


class Specialiser:
    def __init__(self, code: GuestCode, counts_steps: bool) -> None:
        self.code = code
        self.worklist = Worklist(code)
        self.calls = Calls(self.worklist, code.vm.max_depth)
        self.exits = exits.Exits()
        self._counting = counts_steps
        self._arrivals: dict[Block, list[Path]] = {}
        """The paths that have reached each block of the template being replayed."""
        self._onward: list[Path] = []
        """The paths that go on from it to the next instruction."""
        self._merges: dict[Block, int] = {}
        self._block = 0

    def run(self) -> None:
        for region in self.worklist:
            self._translate(region)

    def _translate(self, region: Region) -> None:
        region.block.end, region.block.cold = Unreachable(), False
        path: Path | None = Path(region, self.code.vm.stack_size)
        assert path is not None
        if region.point == ENTRY:
            self.worklist.connect(path, (region.procedure.address, 0), backward=False)
            return
        address, block = region.point
        budget_check = None
        count = 0
        while path is not None:
            path.address = path.next = address
            found = self.code.at(address)
            if found is None:
                reason = exits.DECLINED if address in self.code.declined else exits.COLD
                self.exits.take(path, reason, exits.JUMP, Const(address))
                break
            decoded, template = found.decoded, found.template
            numbers = map(Const, found.numbers)
            path.locals.update(zip(template.blocks[0].params, numbers, strict=True))
            if self._counting and block == 0 and decoded.instruction is not END:
                budget_check = budget_check or self._check_budget(path)
                path.uncounted += 1
                budget_check.args[1] = Const(budget_check.args[1].fact.low + 1)
            path.next = decoded.next
            self._replay(path, template, block)
            address, block, count = decoded.next, 0, count + 1
            path = self._fall_through(address, may_go_on=count < MAX_REGION)

    def _check_budget(self, path: Path) -> Op:
        """Leave unless the rest of the region is affordable. The caller fills in its length."""
        short = Compare("lt", STEPS.fact.types, path.read(STEPS), Const(0))
        short.fact = short.infer(STEPS.fact, exactly(1))
        path.builder.block.ops.append(short)
        leaving, staying = path.branch_off(), Block()
        path.builder.block.end = Branch(short, Edge(leaving.builder.block), Edge(staying))
        path.builder.block = staying
        self.exits.take(leaving, exits.LAST_STEPS, exits.JUMP, Const(path.address))
        return short

    def _fall_through(self, address: int, may_go_on: bool) -> Path | None:
        paths, self._onward = self._onward, []
        alone = len(paths) == 1 and may_go_on and not self.code.is_jump_target(address)
        if alone and self.worklist.runs_through(paths[0], (address, 0)):
            paths[0].locals = {}
            block = paths[0].builder.block
            block.name = block.name or self.code.name(address)
            return paths[0]
        for path in paths:
            self._go_to(path, address)
        return None

    # One instruction.

    def _replay(self, start: Path, template: Template, first: int) -> None:
        self._merges, self._arrivals = template.merges, {template.blocks[first]: [start]}
        for index in range(first, len(template.blocks)):
            block = template.blocks[index]
            paths = self._arrivals.pop(block, None)
            if paths is None:
                continue
            point = (start.address, index)
            shared = index != first and block in template.merges
            if shared and not (len(paths) == 1 and self.worklist.runs_through(paths[0], point)):
                for path in paths:
                    self.worklist.connect(path, point, backward=False)
                continue
            self._block = index
            try:
                self._replay_block(paths[0], block)
            except AlwaysFaultsError:
                pass
            if not self._arrivals:
                break

    def _replay_block(self, path: Path, block: Block) -> None:
        path.builder.block.cold |= block.cold
        for op in block.ops:
            args = self._arguments(path, op)
            replay = _REPLAY.get(type(op))
            result = replay(path, op, *args) if replay else path.builder.emit(op.with_args(args))
            if result is not None:
                path.locals[op] = result
        _ENDINGS[type(block.end)](self, path, block.end, *self._arguments(path, block.end))

    @staticmethod
    def _arguments(path: Path, user: Op | Edge) -> list[Value]:
        known = path.locals
        return [
            known.get(arg) or (arg if type(arg) is Const or arg is UNDEFINED else path.read(arg))
            for arg in user.args
        ]

    def _follow(self, path: Path | None, edge: Edge) -> None:
        if path is None:
            return
        for param, value in zip(edge.block.params, self._arguments(path, edge), strict=True):
            path.locals[param] = value
            path.builder.learn(value, param.fact)
        index = self._merges.get(edge.block)
        if index is not None and index <= self._block:
            self.worklist.connect(path, (path.address, index), backward=True)
        else:
            self._arrivals.setdefault(edge.block, []).append(path)

    def _jump(self, path: Path, end: Jump) -> None:
        self._follow(path, end.edges[0])

    def _branch(self, path: Path, end: Branch, condition: Value) -> None:
        for side, edge in zip(path.fork(condition), end.edges, strict=True):
            self._follow(side, edge)

    def _switch(self, path: Path, end: Switch, value: Value) -> None:
        edges = dict(zip(end.cases, end.edges, strict=False))
        cases, default = _dispatch(path, value, edges)
        for case, side in cases.items():
            self._follow(side, edges.get(case, end.edges[-1]))
        self._follow(default, end.edges[-1])

    def _raise(self, path: Path, end: Raise, *args: Value) -> None:
        failure = end.with_args([path.read(DEPTH), *args])
        failure.address = path.next
        path.builder.block.end = failure
        path.builder.block.name = path.builder.block.name or "fault"

    # Control transfers.

    def _continue(self, path: Path, end: Terminator) -> None:
        onward = self.exits.take_if_code_changed(path, exits.JUMP, Const(path.next))
        if onward:
            self._onward.append(onward)

    def _guest_jump(self, path: Path, end: Terminator, target: Value) -> None:
        onward = self.exits.take_if_code_changed(path, exits.JUMP, target)
        if onward:
            # The interpreter cannot tell a jump to the next instruction from going on to it.
            seen = [path.next, *self.code.profile.targets.get(path.address, ())]
            self._go_to_computed(onward, target, seen, exits.NEW_TARGET)

    def _go_to(self, path: Path, address: int) -> None:
        self.worklist.connect(path, (address, 0), backward=address <= path.address)

    def _go_to_computed(
        self, path: Path, target: Value, seen: Collection[int], reason: str
    ) -> None:
        cases, default = _dispatch(path, target, seen)
        for address, side in cases.items():
            self._go_to(side, address)
        if default:
            self.exits.take(default, reason, exits.JUMP, target)

    def _guest_call(self, start: Path, end: Terminator, target: Value, slots: Value) -> None:
        path = self.exits.take_if_code_changed(start, exits.CALL, target, slots)
        if path is None:
            return
        count = path.builder.fact(slots).constant
        seen = self.code.profile.targets.get(path.address, self.code.profile.callees)
        cases, default = _dispatch(path, target, seen)
        for address, side in cases.items():
            if not isinstance(count, int):
                self.exits.take(side, exits.VARYING_CALL, exits.CALL, target, slots)
                continue
            try:
                returned = self.calls.call(side, address, count)
            except AlwaysFaultsError:
                continue
            if returned:
                places = [path.next, *self.code.profile.detours.get(path.address, ())]
                self._go_to_computed(*returned, places, exits.NEW_RETURN)
        if default:
            self.exits.take(default, exits.NEW_TARGET, exits.CALL, target, slots)

    def _guest_return(self, start: Path, end: Terminator, *linkage: Value) -> None:
        path = self.exits.take_if_code_changed(start, exits.RETURN, *linkage)
        if path and path.procedure.is_root:
            self.exits.take(path, exits.FINISHED, exits.RETURN, *linkage)
        elif path:
            self.calls.return_from(path, *linkage)

    def _halt(self, path: Path, end: Terminator) -> None:
        self.exits.take(path, exits.FINISHED, exits.HALT)


_ENDINGS: dict[type[Terminator], Callable[..., Any]] = {
    Jump: Specialiser._jump,
    Branch: Specialiser._branch,
    Switch: Specialiser._switch,
    Raise: Specialiser._raise,
    Unreachable: lambda specialiser, path, end: None,
    machine.Continue: Specialiser._continue,
    machine.GuestJump: Specialiser._guest_jump,
    machine.GuestCall: Specialiser._guest_call,
    machine.GuestReturn: Specialiser._guest_return,
    machine.Halt: Specialiser._halt,
}


def _dispatch(
    path: Path, value: Value, cases: Collection[int]
) -> tuple[dict[int, Path], Path | None]:
    """Split a path by an integer's value: a path for each possible case, and one for the rest."""
    fact = path.builder.fact(value)
    if fact.low == fact.high:
        return {fact.low: path}, None
    possible = sorted({case for case in cases if fact.low <= case <= fact.high})
    if not possible:
        return {}, path
    sides = {case: path.branch_off() for case in possible}
    for case, side in sides.items():
        side.builder.learn(value, exactly(case))
    default = path.branch_off() if len(possible) <= fact.high - fact.low else None
    edges = {case: Edge(side.builder.block) for case, side in sides.items()}
    last = Edge(default.builder.block) if default else edges.pop(possible[-1])
    path.builder.block.end = Switch(value, edges, last)
    return sides, default
