"""Lays out a function's blocks, and emits their statements, terminators and edges."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from types import CodeType
from typing import Any

import bytecode
from bytecode import Label

from interp.machine.values import FIELD_PREFIX, UNSET
from translator.cpython import versions
from translator.cpython.conditions import branch_on
from translator.cpython.emitter import BytecodeEmitter
from translator.cpython.operations import RULES
from translator.cpython.runtime import Runtime
from translator.cpython.trees import Forest, Tree
from translator.ir.facts import MISSING
from translator.ir.graph import (
    Block,
    Branch,
    Edge,
    FunctionIR,
    Jump,
    Op,
    Raise,
    Switch,
    Terminator,
    Unreachable,
    Value,
)
from translator.ir.heap_ops import GetField
from translator.ir.ops import CallPython, IsType
from translator.ir.unit_ops import Call, Leave, Result, Return


def assemble(function: FunctionIR, runtime: Runtime, lines: Mapping[Op, int]) -> CodeType:
    code = BytecodeEmitter(Forest(function), runtime, RULES, lines)
    BlockLayout(code).emit_blocks()
    return code.finish(function.name, [code.locals[param] for param in function.params])


def _is_cold(block: Block) -> bool:
    return block.cold or isinstance(block.end, Raise)


class BlockLayout:
    def __init__(self, code: BytecodeEmitter) -> None:
        self.code = code
        self.forest = code.forest
        self.entry, *blocks = code.forest.function.blocks
        self.labels = {block: Label() for block in (self.entry, *blocks)}
        self.skipped: dict[Block, Block] = {}
        """The blocks that would be nothing but a jump, and where each leads."""
        for block in reversed(blocks):
            if isinstance(block.end, Jump) and len(self.forest.statements[block]) == 1:
                (edge,) = block.end.edges
                if not self.moves(edge) and self.destination(edge) is not block:
                    self.skipped[block] = self.destination(edge)
        self.order = sorted((block for block in blocks if block not in self.skipped), key=_is_cold)
        self.following: Block | None = None

    def emit_blocks(self) -> None:
        for block, following in zip([self.entry, *self.order], [*self.order, None], strict=True):
            self.following = following
            self.code.cold = _is_cold(block)
            self.code.free_scratch()
            self.code.place(self.labels[block])
            statements = self.forest.statements[block][:-1]
            field_test = self.field_test(block)
            for statement in statements[:-1] if field_test else statements:
                self.statement(statement)
            self.code.set_line(self.code.lines.get(block.end, 0))
            if field_test:
                self.load_field(*field_test)
            else:
                self.terminate(block.end)

    def terminate(self, end: Terminator) -> None:
        _TERMINATORS[type(end)](self, end)

    def statement(self, statement: Tree) -> None:
        if self.code.lines:
            self.code.set_line(self.code.lines.get(statement.op, 0))
        self.code.compute(statement.op)
        if isinstance(statement.op, Call):
            self.store_results(statement.op, statement.defines)
        elif statement.defines:
            self.code.store(statement.op)
        elif statement.op.fact.types or isinstance(statement.op, CallPython):
            self.code.emit("POP_TOP")

    def store_results(self, call: Call, results: list[Value]) -> None:
        """Several results come as a tuple, and none as None."""
        wanted: list[list[Value]] = [[] for _ in call.callee.results]
        for result in results:
            assert isinstance(result, Result)
            wanted[result.index].append(result)
        if len(wanted) > 1:
            self.code.emit("UNPACK_SEQUENCE", len(wanted))
        for same in wanted or [[]]:
            for _ in same[1:]:
                self.code.emit("COPY", 1)
            for result in same:
                self.code.store(result)
            if not same:
                self.code.emit("POP_TOP")

    # Edges

    def destination(self, edge: Edge) -> Block:
        block = edge.block
        while block in self.skipped:
            block = self.skipped[block]
        return block

    def moves(self, edge: Edge) -> list[tuple[Value, Value]]:
        """The parameters that do not already hold their arguments, and those arguments."""
        local = self.code.locals.get
        passed = zip(edge.block.params, edge.args, strict=True)
        return [(param, arg) for param, arg in passed if local(param) not in (None, local(arg))]

    def take(self, edge: Edge, may_fall_through: bool = False) -> None:
        moves = self.moves(edge)
        # All are pushed before any is stored, since one may read what another overwrites.
        self.code.push(*[arg for _, arg in moves])
        for param, _ in reversed(moves):
            self.code.store(param)
        if not (may_fall_through and self.destination(edge) is self.following):
            self.code.jump(self.labels[self.destination(edge)])

    def take_if(self, test: Callable[[bool, Label], None], truth: bool, edge: Edge) -> None:
        """Take the edge if a test, which jumps on the truth that it is given, has this one."""
        label = Label()
        if not self.moves(edge):
            test(truth, self.labels[self.destination(edge)])
        elif _is_cold(edge.block):
            test(truth, label)
            with self.code.aside(label):
                self.take(edge)
        else:
            test(not truth, label)
            self.take(edge)
            self.code.place(label)

    # Terminators

    def jump(self, end: Jump) -> None:
        self.take(end.edges[0], may_fall_through=True)

    def branch(self, end: Branch) -> None:
        def test(truth: bool, target: Label) -> None:
            branch_on(self.code, end.args[0], truth, target)

        def gain_from_being_last(edge: Edge) -> tuple[bool, bool, bool]:
            destination = self.destination(edge)
            return not _is_cold(destination), destination is self.following, bool(self.moves(edge))

        first, last = sorted(end.edges, key=gain_from_being_last)
        self.take_if(test, first is end.edges[0], first)
        self.take(last, may_fall_through=True)

    def switch(self, end: Switch) -> None:
        """CPython has no computed jump, so this is a binary search."""
        code = self.code
        value = code.hold(end.args[0])
        default = Label()

        def branch_unless(relation: bytecode.Compare, case: int, target: Label) -> None:
            code.push(value)
            code.constant(case)
            code.emit("COMPARE_OP", relation)
            code.branch("FALSE", target)

        def search(cases: list[tuple[int, Edge]], low: int, high: int) -> None:
            case, edge = cases[len(cases) // 2]
            if len(cases) == 1:
                if not low == case == high:
                    branch_unless(bytecode.Compare.EQ, case, default)
                self.take(edge)
                return
            upper = Label()
            branch_unless(bytecode.Compare.LT, case, upper)
            search(cases[: len(cases) // 2], low, case - 1)
            code.place(upper)
            search(cases[len(cases) // 2 :], case, high)

        if end.cases:
            cases = sorted(zip(end.cases, end.edges, strict=False), key=lambda pair: pair[0])
            search(cases, value.fact.low, value.fact.high)
        code.place(default)
        self.take(end.edges[-1], may_fall_through=True)

    def return_(self, end: Return | Leave) -> None:
        self.code.push(*end.args)
        if not end.args:
            self.code.constant(None)
        elif len(end.args) > 1:
            self.code.emit("BUILD_TUPLE", len(end.args))
        self.code.emit("RETURN_VALUE")

    def raise_(self, end: Raise) -> None:
        self.code.traced_call(end.thrower, end)
        self.code.emit("POP_TOP")
        self.unreachable(end)

    def unreachable(self, end: Terminator) -> None:
        self.code.emit("LOAD_ASSERTION_ERROR")
        self.code.emit("RAISE_VARARGS", 1)

    # A field whose absence is a fault

    def field_test(self, block: Block) -> tuple[GetField, Edge, Edge] | None:
        """If a block ends by reading a field and going cold when it is missing: the read, and the
        edges for present and missing."""
        statements = self.forest.statements[block]
        if len(statements) < 2 or self.code.runtime.through_views:
            return None
        read, end = statements[-2].op, block.end
        if not (isinstance(read, GetField) and isinstance(end, Branch)):
            return None
        if read.in_dict or read.is_chosen:
            return None
        (test,) = end.args
        if not (isinstance(test, IsType) and test.args[0] is read):
            return None
        possible = read.fact.types
        edges = {possible & test.types: end.edges[0], possible & ~test.types: end.edges[1]}
        missing = edges.pop(MISSING, None)
        if missing is None or not _is_cold(missing.block):
            return None
        return read, edges.popitem()[1], missing

    def load_field(self, read: GetField, present: Edge, missing: Edge) -> None:
        """LOAD_ATTR is several times quicker than `getattr`, and its exception is the test."""
        code = self.code
        handler, absent = Label(), Label()
        code.push(*read.args)
        with code.catching(handler):
            code.emit(*versions.load_attribute(FIELD_PREFIX + read.field))
        code.store(read)
        self.take(present, may_fall_through=True)
        with code.aside(handler):
            code.constant(AttributeError)
            code.emit("CHECK_EXC_MATCH")
            code.branch("TRUE", absent)
            code.emit("RERAISE", 0)
            code.place(absent)
            code.emit("POP_TOP")
            code.constant(UNSET)
            code.store(read)
            self.take(missing)


_TERMINATORS: dict[type[Terminator], Callable[[BlockLayout, Any], None]] = {
    Jump: BlockLayout.jump,
    Branch: BlockLayout.branch,
    Switch: BlockLayout.switch,
    Return: BlockLayout.return_,
    Leave: BlockLayout.return_,
    Raise: BlockLayout.raise_,
    Unreachable: BlockLayout.unreachable,
}
