"""What comparisons show about floats, which is what makes converting one to an integer safe."""

from __future__ import annotations

import math
from typing import TypeAlias

from translator.ir import ranges
from translator.ir.graph import Const, Value
from translator.ir.ops import FLOAT_OPERATORS, Compare, FloatArithmetic, IntToFloat

Bounds: TypeAlias = tuple[float, float, bool]
"""The least and greatest value, and whether it may be NaN instead."""

UNBOUNDED = (-math.inf, math.inf, True)


def bounds_of(known: dict[Value, Bounds], value: Value) -> Bounds:
    if isinstance(value, Const) and isinstance(value.value, float):
        return UNBOUNDED if math.isnan(value.value) else (value.value, value.value, False)
    if value in known:
        return known[value]
    if isinstance(value, IntToFloat):
        fact = value.args[0].fact
        return float(fact.low), float(fact.high), False
    if isinstance(value, FloatArithmetic) and len(value.args) == 1:
        low, high, nan = bounds_of(known, value.args[0])
        if value.operator == "abs":
            return 0.0, max(-low, high), nan
        if value.operator == "neg":
            return -high, -low, nan
        if value.operator in ("floor", "ceil"):
            return FLOAT_OPERATORS[value.operator](low), FLOAT_OPERATORS[value.operator](high), nan
    return UNBOUNDED


def join(all_bounds: list[Bounds]) -> Bounds:
    lows, highs, nans = zip(*all_bounds, strict=True)
    return min(lows), max(highs), any(nans)


def assume(known: dict[Value, Bounds], test: Compare, truth: bool) -> None:
    """Record what follows from the result of comparing two floats."""
    left, right = test.args
    relation = test.relation if truth else ranges.OPPOSITE[test.relation]
    # NaN makes every comparison false, except that it makes != true.
    ordered = truth != (test.relation == "ne")
    for value, other, holds in (left, right, relation), (right, left, ranges.MIRRORED[relation]):
        low, high, nan = bounds_of(known, other)
        if nan and not ordered:
            continue
        if holds == "lt":
            high = math.nextafter(high, -math.inf)
        if holds == "gt":
            low = math.nextafter(low, math.inf)
        low = low if holds in ("gt", "ge", "eq") else -math.inf
        high = high if holds in ("lt", "le", "eq") else math.inf
        _narrow(known, value, low, high, not ordered)


def _narrow(known: dict[Value, Bounds], value: Value, low: float, high: float, nan: bool) -> None:
    old_low, old_high, old_nan = bounds_of(known, value)
    known[value] = max(low, old_low), min(high, old_high), nan and old_nan
    if isinstance(value, FloatArithmetic) and value.operator == "abs":
        _narrow(known, value.args[0], -high, high, nan)
