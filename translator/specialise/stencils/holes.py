"""Finds what a stencil can leave to the moment when it is copied, and works that out then."""

from __future__ import annotations

from collections.abc import Callable
from operator import itemgetter
from typing import Any, TypeAlias

from translator.ir import ranges
from translator.ir.facts import INT, TEXT, Fact
from translator.ir.graph import Const, Edge, FunctionIR, Op, Value
from translator.ir.ops import (
    RELATIONS,
    Arithmetic,
    Compare,
    Computed,
    Lookup,
    Wrap,
)
from translator.ir.unit_ops import Hole

Formula: TypeAlias = Callable[[list[Any]], Any]
"""A function of what is given for one copy of a stencil."""


class Given(Value):
    """One of the values that are given for each copy."""

    def __init__(self, index: int, fact: Fact) -> None:
        super().__init__(fact)
        self.index = index


class Applied(Op):
    """A Python function of what is given. It is never folded, as it differs between machines."""

    def __init__(self, evaluate: Callable[..., object], fact: Fact, *args: Value) -> None:
        self.evaluate = evaluate
        self.fact = fact
        self.args = list(args)


class Formulas:
    def __init__(self) -> None:
        self._known: dict[Value, Formula | None] = {}

    def of(self, value: Value) -> Formula | None:
        """How to work a value out, or None if only running the code can."""
        if value not in self._known:
            self._known[value] = self._make(value)
        return self._known[value]

    def _make(self, value: Value) -> Formula | None:
        if isinstance(value, Given):
            return itemgetter(value.index)
        if isinstance(value, Const):
            constant = value.value
            return lambda given: constant
        if not isinstance(value, Op) or (function := _meaning(value)) is None:
            return None
        args = [formula for formula in map(self.of, value.args) if formula]
        if len(args) < len(value.args):
            return None
        if len(args) == 1:
            (only,) = args
            return lambda given: function(only(given))
        if len(args) > 2:
            return lambda given: function(*[arg(given) for arg in args])
        left, right = args
        if isinstance(value.args[1], Const):
            constant = value.args[1].value
            return lambda given: function(left(given), constant)
        return lambda given: function(left(given), right(given))


def _meaning(op: Op) -> Callable[..., object] | None:
    """An operation's function. A copy may have operands for which the operation is never reached,
    and for which it has no result. So only those that have one for any operands are taken."""
    if isinstance(op, Arithmetic):
        is_partial = op.operator in ranges.DIVISIONS or op.operator in ("shl", "shr")
        if is_partial and not isinstance(op.args[1], Const):
            return _TOTAL[op.operator]
        return ranges.EVALUATE[op.operator]
    if isinstance(op, Wrap):
        return op.cell.fit
    if isinstance(op, Compare):
        return RELATIONS[op.relation]
    if isinstance(op, Lookup):
        return lambda index: op.table[index % len(op.table)]
    if isinstance(op, Applied):
        return op.evaluate
    return (
        _or_else(op.evaluate, op.fact)
        if isinstance(op, Computed) and not op.fact.is_mixed
        else None
    )


def _or_else(function: Callable[..., object], fact: Fact) -> Callable[..., object]:
    def total(*args: object) -> object:
        try:
            return function(*args)
        except (ArithmeticError, LookupError, ValueError):
            return "" if fact.types == TEXT else 0

    return total


_TOTAL: dict[str, Callable[..., object]] = {
    **{name: _or_else(ranges.EVALUATE[name], Fact(INT)) for name in ranges.DIVISIONS},
    "shl": lambda value, count: value << min(max(count, 0), ranges.MAX_SHIFT),
    "shr": lambda value, count: value >> max(count, 0),
}


class Cutter:
    """Replaces all that has a formula by holes. A back end may have only some kinds of them."""

    def __init__(self, formulas: Formulas) -> None:
        self.holes: list[Formula] = []
        """What goes into each."""
        self._formulas = formulas
        self._numbers: dict[object, int] = {}

    def fits(self, fact: Fact) -> bool:
        return True

    def hole(self, user: Op | Edge, position: int, formula: Formula) -> Hole | None:
        """The hole for an argument, or None to leave it as it is."""
        arg = user.args[position]
        return None if isinstance(arg, Const) else Hole(self.number(arg, formula), arg.fact)

    def number(self, key: object, formula: Formula) -> int:
        if key not in self._numbers:
            self._numbers[key] = len(self.holes)
            self.holes.append(formula)
        return self._numbers[key]

    def cut(self, function: FunctionIR) -> list[Formula]:
        for block in function.blocks:
            ops: list[Op] = []
            for user in list(block.users()):
                if not (isinstance(user, Op) and self._formulas.of(user) and self.fits(user.fact)):
                    user.args = [self._argument(user, at, ops) for at in range(len(user.args))]
                    if isinstance(user, Op) and user is not block.end:
                        ops.append(user)
            block.ops = ops
        return self.holes

    def _argument(self, user: Op | Edge, position: int, ops: list[Op]) -> Value:
        arg = user.args[position]
        formula = self._formulas.of(arg)
        if formula is None or not (arg.fact.types and self.fits(arg.fact)):
            return arg
        if (hole := self.hole(user, position, formula)) is None:
            return arg
        ops.append(hole)
        return hole
