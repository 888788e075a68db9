"""Interval arithmetic: bounds on the result of each integer operator."""

from __future__ import annotations

import operator
from collections.abc import Callable

from interp.machine.arithmetic import truncated_quotient, truncated_remainder
from translator.ir.facts import NOTHING, Fact, integer

MAX_SHIFT = 256
"""The largest left shift that is compiled. The result is held in full, so it must be bounded."""

EVALUATE: dict[str, Callable[[int, int], int]] = {
    "add": operator.add,
    "sub": operator.sub,
    "mul": operator.mul,
    "and": operator.and_,
    "or": operator.or_,
    "xor": operator.xor,
    "shl": operator.lshift,
    "shr": operator.rshift,
    "floordiv": operator.floordiv,
    "mod": operator.mod,
    "quotient": truncated_quotient,
    "remainder": truncated_remainder,
    "min": min,
    "max": max,
}
DIVISIONS = frozenset(["floordiv", "mod", "quotient", "remainder"])


def bounds(name: str, left: Fact, right: Fact) -> Fact:
    """The range of `left name right`, leaving out operands that the operator does not accept."""
    rights = [right.low, right.high]
    if name in DIVISIONS:
        rights = [n for n in (*rights, -1, 1) if n and right.low <= n <= right.high]
    elif name == "shl":
        rights = [min(max(n, 0), MAX_SHIFT) for n in rights]
    elif name == "shr":
        enough = max(left.low.bit_length(), left.high.bit_length())
        rights = [min(max(n, 0), enough) for n in rights]
    if not rights:
        return NOTHING
    if name in _IRREGULAR and (left.low < left.high or right.low < right.high):
        return _IRREGULAR[name](left, right)
    # The others are monotonic in each operand, so their extremes lie at the corners.
    corners = [EVALUATE[name](a, b) for a in (left.low, left.high) for b in rights]
    return integer(min(corners), max(corners))


def _bitwise(left: Fact, right: Fact) -> Fact:
    bits = max(max(~n, n).bit_length() for n in (left.low, left.high, right.low, right.high))
    return integer(0 if min(left.low, right.low) >= 0 else -(1 << bits), (1 << bits) - 1)


def _and(left: Fact, right: Fact) -> Fact:
    masks = [fact.high for fact in (left, right) if fact.low >= 0]
    return integer(0, min(masks)) if masks else _bitwise(left, right)


def _mod(left: Fact, right: Fact) -> Fact:
    return integer(min(right.low + 1, 0), max(right.high - 1, 0))


def _remainder(left: Fact, right: Fact) -> Fact:
    largest = max(-right.low, right.high) - 1
    return integer(max(min(left.low, 0), -largest), min(max(left.high, 0), largest))


_IRREGULAR = {"and": _and, "or": _bitwise, "xor": _bitwise, "mod": _mod, "remainder": _remainder}


def satisfying(relation: str, left: Fact, right: Fact) -> Fact:
    """The integers of `left` that stand in the relation to some integer of `right`."""
    low, high = left.low, left.high
    if relation in ("lt", "le", "eq"):
        high = min(high, right.high - (relation == "lt"))
    if relation in ("gt", "ge", "eq"):
        low = max(low, right.low + (relation == "gt"))
    if relation == "ne" and right.low == right.high:
        low, high = low + (low == right.low), high - (high == right.low)
    return integer(low, high)


OPPOSITE = {"eq": "ne", "ne": "eq", "lt": "ge", "ge": "lt", "gt": "le", "le": "gt"}
MIRRORED = {"eq": "eq", "ne": "ne", "lt": "gt", "gt": "lt", "le": "ge", "ge": "le"}
