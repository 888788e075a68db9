"""Makes the IR of a stencil: one instruction, with the machine in memory before and after."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, TypeAlias

from interp.machine.cells import I32, I64
from translator.ir import machine_ops as machine
from translator.ir.facts import ANY_BOOL, INT, VARIES, Fact, exactly, held_by, integer
from translator.ir.graph import Block, Branch, Const, FunctionIR, Op, Raise, Switch, Unit, Value
from translator.ir.heap_ops import GetField, SetField
from translator.ir.ops import CallPython
from translator.ir.unit_ops import Count, GoTo, Hole, Load, Save
from translator.ir.variables import (
    BASE,
    EXIT,
    SIZE,
    TARGET,
    GlobalVariable,
    RegisterVariable,
    Variable,
)
from translator.optimise import optimise
from translator.specialise import exits, hosts
from translator.specialise.assemble import assemble
from translator.specialise.path import Checkpoint, RegionPath
from translator.specialise.replay import Replayer
from translator.specialise.stencils.holes import Applied, Formula, Formulas, Given
from translator.specialise.worklist import ENTRY, Worklist

if TYPE_CHECKING:
    from translator.specialise.guest.code import GuestCode
    from translator.specialise.guest.template import Template

FieldOp: TypeAlias = GetField | SetField | machine.GetChosenField | machine.SetChosenField

NEXT, OTHER_FORM = "next", "other form"
"""Where a link can go, besides an exit's JUMP, RESTART and HALT."""

_CALLS = CallPython, Raise

OFFSET = integer(0, (1 << 30) - 1)


def is_far(address: int) -> bool:
    return not I32.min <= address <= I32.max


def addresses(are_far: bool) -> Fact:
    """Most addresses fit the shorter kind of hole."""
    return held_by(I64 if are_far else I32)


class Link:
    """A jump out of a stencil that is patched to lead straight to other code."""

    def __init__(self, action: str, target: Formula | None = None) -> None:
        self.action = action
        self.target = target
        self.counters: set[int | None] = set()
        """The counter of each way to it, or None for a way that has none."""
        self.is_spared = False
        """Is its one counter left for its target's to stand in for?"""


class Design:
    """A stencil as IR, and how to make a copy of it.

    What is given for a copy is the template's operands, the instruction's address and the next
    one, where its counters are, and a number for each of its `exits`.
    """

    def __init__(self) -> None:
        self.unit: Unit
        self.choices: list[tuple[Formula, object]] = []
        """What it was made for: each is a function of what is given, and the value that it had."""
        self.holes: list[Formula] = []
        self.links = [Link(NEXT)]
        self.exits: list[tuple[str, str]] = []
        """The action and the reason of each that has a computed target."""


class StencilMaker(Replayer):
    """Wherever the operands alone decide a branch, it goes the way that the `example` does.

    A back end's subclass says what kinds of holes it has, and how they reach into the machine.
    """

    position = SIZE.fact
    """What the stack's size and base are taken to be."""

    def __init__(
        self,
        code: GuestCode,
        template: Template,
        example: list[Any],
        is_far: bool,
    ) -> None:
        super().__init__(code.lifter, Worklist(code.lifter), code.exits)
        self.design = Design()
        self._example = example
        self.formulas = Formulas()
        facts = [*(param.fact for param in template.params), *[addresses(is_far)] * 2, OFFSET]
        *self._operands, self._address, self._next, self._counters = map(
            Given, range(len(facts)), facts
        )
        self._link_numbers: dict[tuple[str, Value | None], int] = {(NEXT, None): 0}
        self.template = template

    def make(self, is_step: bool) -> Design:
        root = self.worklist.add_root(0)
        for variable in SIZE, BASE:
            root.params[variable].fact = self.position
        for region in self.worklist:
            path = RegionPath(region, self)
            region.block.cold = False
            if region.point == ENTRY:
                self.worklist.open_root(path)
                del path.values[BASE]
                path.address = path.next = 0
                path.checkpoint = Checkpoint(path)
                if self.counts_steps and is_step:
                    path.uncounted = 1
                    self.check_budget(path)
            self.replay(path, self.template, [*self._operands], region.point[2])
        root.function.name = self.template.name
        self.design.unit = unit = assemble(root)
        self._note_addresses(unit.root)
        self.design.holes = self.cut_holes(unit.root)
        optimise(unit)
        self._spare_counters(unit.root)
        return self.design

    # What a back end decides.

    def home(self, path: RegionPath, bank: str | None, which: Value) -> tuple[Variable, Value]:
        """What Load and Save need for a bank's register or, with no bank, for a global."""
        raise NotImplementedError

    def field_key(self, path: RegionPath, name: Value) -> Value:
        """What a field is found by."""
        raise NotImplementedError

    def cut_holes(self, function: FunctionIR) -> list[Formula]:
        raise NotImplementedError

    # Finishing.

    def _note_addresses(self, function: FunctionIR) -> None:
        """One call to Python serves many copies, so each leaves its own address for a trace."""
        for block in function.blocks:
            ops: list[Op] = []
            for op in (*block.ops, block.end):
                ops += [Save(TARGET, self._next), op] if isinstance(op, _CALLS) else [op]
            block.ops = ops[:-1]

    def _spare_counters(self, function: FunctionIR) -> None:
        """A side that only jumps needs no counter, since the head that it jumps to has one."""
        for block in function.blocks:
            counts = [op for op in block.ops if not isinstance(op, Hole)]
            if isinstance(block.end, GoTo) and len(counts) == 1 and isinstance(counts[0], Count):
                link = self.design.links[block.end.index]
                if link.action == exits.JUMP and link.counters == {counts[0].index}:
                    block.ops, link.is_spared = (
                        [op for op in block.ops if op in block.end.args],
                        True,
                    )

    def _choose(self, value: Value) -> Any:
        """Make this stencil the one for the example's value, which has a formula."""
        formula = self.formulas.of(value)
        assert formula is not None
        self.design.choices.append((formula, outcome := formula(self._example)))
        return outcome

    def _is_given(self, path: RegionPath, value: Value) -> bool:
        return path.builder.fact(value).constant is VARIES and self.formulas.of(value) is not None

    # Branches.

    def branch(self, path: RegionPath, end: Branch, condition: Value) -> None:
        if self._is_given(path, condition):
            outcome = self._choose(condition)
            path.builder.assume(condition, outcome)
            self.follow(path, end.edges[not outcome])
            return
        faults = [edge.block.cold for edge in end.edges]
        if path.checkpoint and faults.count(True) == 1:
            path.restart_if(condition, faults[0], exits.FAULT)
            self.follow(path, end.edges[faults[0]])
            return
        sides = path.fork(condition)
        for side, edge in zip(sides, end.edges, strict=True):
            if side and all(sides) and edge in self.template.counters:
                side.counter = self.template.counters[edge]
                side.builder.emit(Count(side.counter, self._counters))
            self.follow(side, edge)

    def switch(self, path: RegionPath, end: Switch, value: Value) -> None:
        if self._is_given(path, value):
            outcome = self._choose(value)
            path.builder.learn(value, exactly(outcome))
            value = Const(outcome)
        super().switch(path, end, value)

    # Banks of registers, globals and fields are in memory throughout: holes may be equal.

    def _is_banked(self, variable: Variable) -> bool:
        return isinstance(variable, RegisterVariable) and len(self.vm.registers[variable.bank]) > 1

    def _place(self, variable: Variable) -> tuple[str | None, Value] | None:
        if isinstance(variable, GlobalVariable):
            return None, Const(variable.name)
        if isinstance(variable, RegisterVariable) and self._is_banked(variable):
            return variable.bank, Const(variable.number)
        return None

    def _read_home(self, path: RegionPath, bank: str | None, which: Value) -> Value:
        self.observe(path, bank)
        return path.builder.emit(Load(*self.home(path, bank, which)))

    def _is_watched(self, path: RegionPath, bank: str | None, which: Value) -> bool:
        watched = {it for name, it in self.watch.variables if name == bank} if self.watch else ()
        return bool(watched and self._choose(Applied(watched.__contains__, ANY_BOOL, which)))

    def _write_home(self, path: RegionPath, bank: str | None, which: Value, value: Value) -> None:
        self.overwrite(path, bank)
        variable, offset = self.home(path, bank, which)
        if self._is_watched(path, bank, which):
            old = path.builder.emit(Load(variable, offset)) if variable.fact.types == INT else None
            hosts.ask_for_attention(path, old and path.builder.compare("ne", old, value))
        path.builder.emit(Save(variable, value, offset))

    def read(self, path: RegionPath, op: machine.Read) -> Value:
        place = self._place(op.variable)
        return self._read_home(path, *place) if place else super().read(path, op)

    def write(self, path: RegionPath, op: machine.Write, value: Value) -> None:
        if place := self._place(op.variable):
            self._write_home(path, *place, value)
        else:
            super().write(path, op, value)

    def read_chosen(self, path: RegionPath, op: machine.ReadChosen, which: Value) -> Value:
        return self._read_home(path, op.bank, which)

    def write_chosen(self, path: RegionPath, op: machine.WriteChosen, *args: Value) -> None:
        self._write_home(path, op.bank, *args)

    def _chosen(self, path: RegionPath, op: GetField | SetField, name: Value) -> Value:
        op.args += [name, self.field_key(path, name)]
        op.is_chosen = True
        return path.builder.emit(op)

    def get_chosen_field(self, path: RegionPath, op: FieldOp, name: Value, target: Value) -> Value:
        self.observe(path, GetField)
        return self._chosen(path, GetField("", op.fact, target, op.in_dict), name)

    def set_chosen_field(self, path: RegionPath, op: FieldOp, name: Value, *args: Value) -> None:
        self.overwrite_field(path, op.args[-2], GetField)
        self._chosen(path, SetField("", args[0], args[1], op.in_dict), name)

    def get_field(self, path: RegionPath, op: GetField, *args: Value) -> Value:
        return self.get_chosen_field(path, op, Const(op.field), *args)

    def set_field(self, path: RegionPath, op: SetField, *args: Value) -> None:
        self.set_chosen_field(path, op, Const(op.field), *args)

    # Where control goes.

    def here(self, path: RegionPath) -> Value:
        return self._address

    def after(self, path: RegionPath) -> Value:
        return self._next

    def fail(self, path: RegionPath, failure: Raise) -> Block:
        """The interpreter raises the fault, if it can start the instruction again."""
        return self.restart(path, exits.FAULT) if path.checkpoint else super().fail(path, failure)

    def restart(self, path: RegionPath, reason: str) -> Block:
        return super().restart(path, exits.FAULT)  # one link serves every reason

    def leave(self, path: RegionPath, action: str, reason: str, target: Value) -> None:
        if action in (exits.RESTART, exits.HALT):
            self._link(path, action)
            return
        known = self.design.exits
        if (action, reason) not in known:
            known.append((action, reason))
        number = Given(len(self._example) + known.index((action, reason)), EXIT.fact)
        exits.leave(path, number, target)

    def go_on(self, path: RegionPath) -> None:
        self._link(path, NEXT)

    def go_to(self, path: RegionPath, target: Value) -> None:
        if self.formulas.of(target):
            self._link(path, exits.JUMP, target)
        else:
            self.leave(path, exits.JUMP, exits.COMPUTED, target)

    def mismatch(self, path: RegionPath) -> None:
        self._link(path, OTHER_FORM)

    def _link(self, path: RegionPath, action: str, target: Value | None = None) -> None:
        links = self.design.links
        number = self._link_numbers.setdefault((action, target), len(links))
        if number == len(links):
            links.append(Link(action, self.formulas.of(target) if target else None))
        links[number].counters.add(path.counter)
        path.flush()
        path.builder.block.end = GoTo(number, path.stack.size(), path.read(BASE))
