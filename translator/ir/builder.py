"""Emits operations along one path, folding what it can and learning from each branch."""

from __future__ import annotations

from translator.ir import ranges
from translator.ir.facts import (
    FALSE,
    INT,
    TRUE,
    VARIES,
    Fact,
    integer,
)
from translator.ir.graph import Block, Branch, Const, Edge, Op, Value
from translator.ir.ops import Arithmetic, Compare, IsType, Not, SameType
from translator.ir.rewrites import REWRITES, affine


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
        # An operation copied from a template comes with what the lifter proved about it.
        inferred = op.infer(*facts)
        both = inferred.meet(op.fact)
        op.fact = both if both.types else inferred
        if op.fact.constant is not VARIES and not op.effect:
            return Const(op.fact.constant)
        rewrite = REWRITES.get(type(op))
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

    def divert(self, condition: Value, truth: bool, aside: Block) -> None:
        """Go to another block if a bool has this value, and go on in a new one if it has not."""
        edges = [Edge(aside), Edge(Block(cold=self.block.cold))]
        self.block.end = Branch(condition, *(edges if truth else edges[::-1]))
        self.block = edges[1].block
        self.assume(condition, not truth)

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
