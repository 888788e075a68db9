"""Operands that a template takes as parameters, so that it need not be lifted for each value."""

from __future__ import annotations

from collections.abc import Container
from functools import cache

from interp.code.operands import Integer, RegisterNumber
from interp.machine.cells import I32, I64
from interp.machine.values import Function
from translator.ir.facts import INT, TYPE_OF, Fact
from translator.ir.graph import Const, Op, Value


class Open:
    """In place of an operand's value: any that is within a fact. There is one for each fact."""

    def __init__(self, fact: Fact) -> None:
        self.fact = fact
        self.is_usual = fact.types == INT and fact.high - fact.low < 1 << 32


@cache
def _open(types: int, low: int = 0, high: int = 0) -> Open:
    return Open(Fact(types, low, high))


_SMALL, _LARGE = _open(INT, I32.min, I32.max), _open(INT, I64.min, I64.max)


def open_operand(kind: object, value: object) -> object:
    """What stands for a value and for those like it: an Open, or else the value itself."""
    if type(value) is not int:
        return _open(TYPE_OF[type(value)]) if type(value) in (float, str, Function) else value
    if isinstance(kind, RegisterNumber):
        return _open(INT, 0, kind.count - 1) if 0 <= value < kind.count > 1 else value
    if isinstance(kind, Integer) and kind.low <= value <= kind.high:
        if kind.low == kind.high:
            return value
        if kind.high - kind.low < 1 << 32:
            return _open(INT, kind.low, kind.high)
    if I32.min <= value <= I32.max:
        return _SMALL
    return _LARGE if I64.min <= value <= I64.max else value


def follows_from(value: Value, given: Container[Value]) -> bool:
    """Is it computed from these values and from constants alone?"""
    waiting, seen = [value], {value}
    for each in waiting:
        if isinstance(each, Op) and each.args and not (each.effect or each.reads):
            waiting += [arg for arg in each.args if arg not in seen]
            seen.update(each.args)
        elif not (type(each) is Const or each in given):
            return False
    return True
