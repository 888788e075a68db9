"""Groups operations into statements, each the root of a tree that is computed on CPython's stack.

An operation that is not a statement is computed where it is used, and needs no local. That also
moves work off hot paths when only a fault or an exit wants its result.
"""

from __future__ import annotations

from translator.ir.facts import ANY_TEXT
from translator.ir.graph import UNDEFINED, Block, Const, FunctionIR, Op, Raise, Value
from translator.ir.ops import (
    Arithmetic,
    BoolToInt,
    CallPython,
    CharToText,
    Compare,
    Concat,
    IntToText,
    WriteChar,
    WriteInt,
    WriteText,
)
from translator.ir.unit_ops import Call, Hole, Poll, Result

MAX_HEIGHT = 12
"""Trees are emitted by recursion, and taller ones would save next to nothing."""
MAX_COPIED_HEIGHT = 3
"""Bounds the code that is repeated when several cold blocks each compute a value."""

_CHEAP_TO_COPY = (Arithmetic, Compare, BoolToInt)
_WRITES = (WriteText, WriteInt, WriteChar)


class Tree:
    def __init__(self, op: Op, block: Block, later_effects: int) -> None:
        self.op = op
        self.block = block
        self.later_effects = later_effects
        """How many of the block's operations, from this one on, have an effect."""
        self.uses: set[Value] = set()
        """The values that its tree loads from locals."""
        self.defines: list[Value] = []
        """The values that it stores in locals."""


class Forest:
    """A function as statements. Each block's last is its terminator, edges' arguments included."""

    def __init__(self, function: FunctionIR) -> None:
        self.function = function
        ops = {block: _merge_writes(block.ops) for block in function.blocks}
        self.incoming = function.incoming()
        self.needed = self._find_needed(ops)
        self.statements: dict[Block, list[Tree]] = {}
        self.inlined: set[Value] = set()

        self._heads: dict[Block, Block] = {}
        """For each block, the nearest one at or above it where paths join."""
        for block, edges in self.incoming.items():
            self._heads[block] = self._heads[edges[0][0]] if len(edges) == 1 else block

        self._uses: dict[Value, list[tuple[Tree, int]]] = {}
        """Each tree that a value is part of, and how far below its root."""
        # Backwards, so that all of a value's uses have their places before it is given its own.
        for block in reversed(function.blocks):
            self.statements[block] = self._plant(block, ops[block])

    def _find_needed(self, ops: dict[Block, list[Op]]) -> set[Value]:
        """What effects depend on. The IR's call depths are not among it: see `operands`."""
        sources: dict[Value, list[Value]] = {}
        waiting: list[Value] = []
        for block, edges in self.incoming.items():
            for index, param in enumerate(block.params):
                sources[param] = [edge.args[index] for _, edge in edges]
            waiting += [op for op in (*ops[block], block.end) if op.effect]
        needed: set[Value] = set()
        while waiting:
            value = waiting.pop()
            if value not in needed:
                needed.add(value)
                waiting += operands(value) if isinstance(value, Op) else sources.get(value, ())
        return needed

    def _plant(self, block: Block, ops: list[Op]) -> list[Tree]:
        effects = 0
        statements = [Tree(block.end, block, effects)]
        self._note_uses(operands(block.end), statements[0], 1)
        for edge in block.end.edges:
            passed = zip(edge.block.params, edge.args, strict=True)
            self._note_uses([arg for to, arg in passed if to in self.needed], statements[0], 1)

        results: list[Value] = []
        for op in reversed(ops):
            if op not in self.needed or isinstance(op, (Poll, Hole)):
                continue
            if isinstance(op, Result):
                results.append(op)
            elif self._can_inline(op, block, effects):
                self.inlined.add(op)
                for statement, height in self._uses.pop(op):
                    self._note_uses(op.args, statement, height + 1)
            else:
                effects += op.effect
                statement = Tree(op, block, effects)
                if isinstance(op, Call):
                    statement.defines, results = results, []
                elif op in self._uses:
                    statement.defines = [op]
                self._note_uses(operands(op), statement, 1)
                statements.append(statement)

        for value in (*block.params, *(value for each in statements for value in each.defines)):
            for statement, _ in self._uses.pop(value, ()):
                statement.uses.add(value)
        return statements[::-1]

    def _note_uses(self, values: list[Value], statement: Tree, height: int) -> None:
        for value in values:
            if not (isinstance(value, (Const, Hole)) or value is UNDEFINED):
                self._uses.setdefault(value, []).append((statement, height))

    def _can_inline(self, op: Op, block: Block, later_effects: int) -> bool:
        if op.effect:
            return False
        uses = self._uses[op]
        if len(uses) > 1:
            return (
                isinstance(op, _CHEAP_TO_COPY)
                and not block.cold
                and all(user.block.cold and height <= MAX_COPIED_HEIGHT for user, height in uses)
            )
        ((user, height),) = uses
        if height > MAX_HEIGHT:
            return False
        if op.reads:
            return user.block is block and user.later_effects == later_effects
        # Beyond a join there may be a loop, which would compute it again on every turn.
        return user.block.cold or self._heads[user.block] is self._heads[block]


def operands(op: Op) -> list[Value]:
    """The arguments that we compute. A trace comes from Python's traceback, so not the depth."""
    return op.args[1:] if isinstance(op, (Call, CallPython, Raise)) else op.args


def _merge_writes(ops: list[Op]) -> list[Op]:
    """Make one WriteText of each run of writes that no other effect interrupts."""
    merged: list[Op] = []
    text: Value | None = None

    def add_text(op: Op) -> Op:
        op.fact = ANY_TEXT
        merged.append(op)
        return op

    for op in ops:
        if isinstance(op, _WRITES):
            (piece,) = op.args
            if not isinstance(op, WriteText):
                piece = add_text((IntToText if isinstance(op, WriteInt) else CharToText)(piece))
            text = piece if text is None else add_text(Concat(text, piece))
            continue
        if op.effect and text is not None:
            merged.append(WriteText(text))
            text = None
        merged.append(op)
    return merged if text is None else [*merged, WriteText(text)]
