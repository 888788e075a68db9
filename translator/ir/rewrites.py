"""Algebra: each rule gives a simpler value for an operation, or None to keep it."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from translator.ir import ranges
from translator.ir.facts import INT, held_by, identical
from translator.ir.graph import Const, Op, Value
from translator.ir.ops import (
    RELATIONS,
    Arithmetic,
    BoolToInt,
    Compare,
    FloatFromBits,
    FloatToBits,
    Not,
    Wrap,
)

if TYPE_CHECKING:
    from translator.ir.builder import Builder


def affine(value: Value) -> tuple[Value, int]:
    """A value as another plus a constant. Stack positions are tracked this way."""
    if isinstance(value, Arithmetic) and value.operator == "add":
        origin, offset = value.args
        if isinstance(offset, Const):
            return origin, offset.fact.low
    return value, 0


_COMMUTATIVE = frozenset(["add", "mul", "and", "or", "xor"])
_IDENTITY = {
    "add": 0,
    "or": 0,
    "xor": 0,
    "shl": 0,
    "shr": 0,
    "mul": 1,
    "quotient": 1,
    "floordiv": 1,
}
_ON_NATURALS = {"quotient": "floordiv", "remainder": "mod"}
_LEAVES = {"quotient": "remainder", "floordiv": "mod"}


def same_value(left: Value, right: Value) -> bool:
    if isinstance(left, Const) and isinstance(right, Const):
        return identical(left.value, right.value)
    return left is right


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
    elif op.operator == "sub" and (division := _multiplied_back(builder, left, right)):
        return builder.emit(Arithmetic(_LEAVES[division.operator], *division.args))
    if left_fact.low >= 0 and right_fact.low >= 0:
        op.operator = _ON_NATURALS.get(op.operator, op.operator)
    return None


def _multiplied_back(builder: Builder, dividend: Value, product: Value) -> Arithmetic | None:
    """The `a / b` of `a - a / b * b`, which is how a machine without a remainder spells one."""
    cell = None
    if isinstance(product, Wrap):
        cell, product = product.cell, product.args[0]
    if not (isinstance(product, Arithmetic) and product.operator == "mul"):
        return None
    for division, divisor in product.args, product.args[::-1]:
        if isinstance(division, Wrap) and division.cell is cell:
            division = division.args[0]
        if not (isinstance(division, Arithmetic) and division.operator in _LEAVES):
            continue
        fact = builder.fact(dividend).only(INT)
        # A product that lies between zero and the dividend is not changed by wrapping.
        shrinks = division.operator == "quotient" or min(fact.low, builder.fact(divisor).low) >= 0
        exact = cell is None or (shrinks and fact.within(held_by(cell)))
        if exact and all(map(same_value, division.args, (dividend, divisor))):
            return division
    return None


def _wrap(builder: Builder, op: Wrap) -> Value | None:
    (value,) = op.args
    if builder.fact(value).only(INT).within(held_by(op.cell)):
        return value
    wrapped, offset = affine(value)
    if isinstance(wrapped, Wrap) and wrapped.cell is op.cell and affine(wrapped.args[0])[1]:
        # Successive steps of a pointer then all start from one value, and the middle ones die.
        total = builder.emit(Wrap(op.cell, builder.add(wrapped.args[0], offset)))
        builder.learn(total, op.fact)
        return total
    return None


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
    same = all(map(same_value, above.args, below.args))
    shape = (above.relation, below.relation, above.types, below.types)
    return above.args if same and shape == ("gt", "lt", INT, INT) else None


def _not(builder: Builder, op: Not) -> Value | None:
    (value,) = op.args
    if isinstance(value, Not):
        return value.args[0]
    if isinstance(value, Compare) and value.types == INT:
        return builder.compare(ranges.OPPOSITE[value.relation], *value.args)
    return None


def _float_from_bits(builder: Builder, op: FloatFromBits) -> Value | None:
    return op.args[0].args[0] if isinstance(op.args[0], FloatToBits) else None


REWRITES: dict[type[Op], Callable[[Builder, Any], Value | None]] = {
    Arithmetic: _arithmetic,
    Wrap: _wrap,
    Compare: _compare,
    Not: _not,
    FloatFromBits: _float_from_bits,
}
