"""Emits operations along one path, folding what it can and learning from each branch."""

from __future__ import annotations

from translator.ir import ranges
from translator.ir.facts import (
    FALSE,
    INT,
    TRUE,
    VARIES,
    Fact,
    held_by,
    integer,
)
from translator.ir.graph import Block, Branch, Const, Edge, Op, Value
from translator.ir.ops import RELATIONS, Arithmetic, BoolToInt, Compare, IsType, Not, SameType, Wrap

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any


class Builder:
    """The end of a path: the block being filled, and what the branches so far have shown."""

    def __init__(self, block: Block, known: dict[Value, Fact] | None = None) -> None:
        self.block = block
        self.known = {} if known is None else known

    def fact(self, value: Value) -> Fact:
        fact = self.known.get(value, value.fact)
        if type(value) is Arithmetic:
            origin, offset = affine(value)
            if offset and (bounds := self.known.get(origin)):
                narrower = fact.meet(integer(bounds.low + offset, bounds.high + offset))
                return narrower if narrower.types else fact
        return fact

    def emit(self, op: Op) -> Value:
        """Add an operation, or find a value that is already its result."""
        facts = [self.fact(arg) for arg in op.args]
        for index, fact in enumerate(facts):
            if fact.constant is not VARIES and type(op.args[index]) is not Const:
                op.args[index] = Const(fact.constant)
        op.fact = op.infer(*facts)
        if op.fact.constant is not VARIES and not op.effect:
            return Const(op.fact.constant)
        rewrite = _REWRITES.get(type(op))
        simpler = rewrite(self, op) if rewrite else None
        if simpler is None:
            self.block.ops.append(op)
        return simpler or op

    def add(self, value: Value, amount: int) -> Value:
        return self.emit(Arithmetic("add", value, Const(amount))) if amount else value

    def compare(self, relation: str, left: Value, right: Value | int) -> Value:
        """Compare two integers."""
        other = Const(right) if isinstance(right, int) else right
        return self.emit(Compare(relation, INT, left, other))

    def fork(self, condition: Value) -> tuple[Builder | None, Builder | None]:
        """Branch on a bool, giving the paths on which it is true and false.

        A side that cannot happen is None, and the other is then this builder.
        """
        constant = self.fact(condition).constant
        if constant is not VARIES:
            return (self, None) if constant else (None, self)
        if_true = Builder(Block(cold=self.block.cold), dict(self.known))
        if_false = Builder(Block(cold=self.block.cold), dict(self.known))
        if_true.assume(condition, True)
        if_false.assume(condition, False)
        self.block.end = Branch(condition, Edge(if_true.block), Edge(if_false.block))
        return if_true, if_false

    def assume(self, condition: Value, truth: bool) -> None:
        """Record what follows from a bool's value."""
        self.known[condition] = TRUE if truth else FALSE
        if isinstance(condition, Not):
            self.assume(condition.args[0], not truth)
        elif isinstance(condition, IsType):
            (value,) = condition.args
            self.learn(value, self.fact(value).only(condition.types if truth else ~condition.types))
        elif isinstance(condition, SameType):
            for value, other in condition.args, condition.args[::-1]:
                types = self.fact(other).types
                if truth or types.bit_count() == 1:
                    self.learn(value, self.fact(value).only(types if truth else ~types))
        elif isinstance(condition, Compare) and condition.types == INT:
            relation = condition.relation if truth else ranges.OPPOSITE[condition.relation]
            left, right = condition.args
            left_fact, right_fact = self.fact(left), self.fact(right)
            self.learn(left, ranges.satisfying(relation, left_fact, right_fact))
            self.learn(right, ranges.satisfying(ranges.MIRRORED[relation], right_fact, left_fact))

    def learn(self, value: Value, fact: Fact) -> None:
        """Narrow what is known of a value on this path."""
        fact = self.fact(value).meet(fact)
        if not fact.types:
            return  # the path is dead, so knowing less does no harm
        self.known[value] = fact
        origin, offset = affine(value)
        if offset:
            self.learn(origin, integer(fact.low - offset, fact.high - offset))


def affine(value: Value) -> tuple[Value, int]:
    """A value as another plus a constant. Stack positions are tracked this way."""
    if isinstance(value, Arithmetic) and value.operator == "add":
        origin, offset = value.args
        if isinstance(offset, Const):
            return origin, offset.fact.low
    return value, 0


# Each rewrite gives a simpler value for an operation, or None to keep it.

_COMMUTATIVE = frozenset(["add", "mul", "and", "or", "xor"])
_IDENTITY = {"add": 0, "or": 0, "xor": 0, "shl": 0, "shr": 0, "mul": 1, "quotient": 1}
_ON_NATURALS = {"quotient": "floordiv", "remainder": "mod"}


def _arithmetic(builder: Builder, op: Arithmetic) -> Value | None:
    if op.operator in _COMMUTATIVE and isinstance(op.args[0], Const):
        op.args.reverse()
    left, right = op.args
    left_fact, right_fact = builder.fact(left), builder.fact(right)
    origin, offset = affine(left)
    if isinstance(right, Const):
        constant = right_fact.low
        if _IDENTITY.get(op.operator) == constant:
            return left
        if op.operator == "sub" or (op.operator == "add" and offset):
            total = builder.add(origin, offset + (constant if op.operator == "add" else -constant))
            builder.learn(total, op.fact)
            return total
        is_mask = op.operator == "and" and constant & (constant + 1) == 0
        if is_mask and 0 <= left_fact.low <= left_fact.high <= constant:
            return left
    elif op.operator == "sub" and affine(right)[0] is origin:
        return Const(offset - affine(right)[1])
    if left_fact.low >= 0 and right_fact.low >= 0:
        op.operator = _ON_NATURALS.get(op.operator, op.operator)
    return None


def _wrap(builder: Builder, op: Wrap) -> Value | None:
    (value,) = op.args
    return value if builder.fact(value).only(INT).within(held_by(op.cell)) else None


def _compare(builder: Builder, op: Compare) -> Value | None:
    left, right = op.args
    op.types &= builder.fact(left).types | builder.fact(right).types
    if op.types != INT:
        return None
    (origin, offset), (other, other_offset) = affine(left), affine(right)
    if origin is other:
        return builder.compare(op.relation, Const(offset), other_offset)
    if isinstance(right, Const) and offset:
        # Tests on stack positions then all speak of one value, and each makes others needless.
        return builder.compare(op.relation, origin, right.fact.low - offset)
    if isinstance(left, BoolToInt) and isinstance(right, Const):
        holds_for_true = RELATIONS[op.relation](1, right.value)
        return left.args[0] if holds_for_true else builder.emit(Not(left.args[0]))
    ordered = _three_way(left)
    if ordered and right.fact.constant == 0:
        return builder.compare(op.relation, *ordered)
    return None


def _three_way(value: Value) -> list[Value] | None:
    """The `a` and `b` of `(a > b) - (a < b)`, which is how a comparison sets a flag."""
    if not (isinstance(value, Arithmetic) and value.operator == "sub"):
        return None
    tests = [arg.args[0] if isinstance(arg, BoolToInt) else None for arg in value.args]
    above, below = tests
    if not (isinstance(above, Compare) and isinstance(below, Compare)):
        return None
    same = all(
        a is b or (isinstance(a, Const) and isinstance(b, Const) and a.value == b.value)
        for a, b in zip(above.args, below.args, strict=True)
    )
    shape = (above.relation, below.relation, above.types, below.types)
    return above.args if same and shape == ("gt", "lt", INT, INT) else None


def _not(builder: Builder, op: Not) -> Value | None:
    (value,) = op.args
    if isinstance(value, Not):
        return value.args[0]
    if isinstance(value, Compare) and value.types == INT:
        return builder.compare(ranges.OPPOSITE[value.relation], *value.args)
    return None


_REWRITES: dict[type[Op], Callable[[Builder, Any], Value | None]] = {
    Arithmetic: _arithmetic,
    Wrap: _wrap,
    Compare: _compare,
    Not: _not,
}
