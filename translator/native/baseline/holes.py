"""Holes in machine code, each of which has the bits of a value in one word or half of one."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from translator.ir.facts import FUNCTION, INT, TEXT, Fact
from translator.ir.graph import Const, Edge, Op, Raise
from translator.ir.heap_ops import GetField, SetField
from translator.ir.ops import CallPython, WriteText
from translator.ir.unit_ops import Count, Hole, Load, Save
from translator.native.state.widths import width_of
from translator.specialise.stencils.holes import Cutter, Formula, Formulas

_KNOW_CONSTANTS = (WriteText, CallPython, Raise)


class WordCutter(Cutter):
    """`payload` gives the word for a value that is not an integer."""

    def __init__(self, formulas: Formulas, payload: Callable[[Any], int]) -> None:
        super().__init__(formulas)
        self._payload = payload

    def fits(self, fact: Fact) -> bool:
        return width_of(fact) <= 64

    def hole(self, user: Op | Edge, position: int, formula: Formula) -> Hole | None:
        arg = user.args[position]
        fact = arg.fact
        # Text and functions are numbered by each machine, so even their constants are holes.
        is_numbered = fact.types in (TEXT, FUNCTION) and not isinstance(user, _KNOW_CONSTANTS)
        if isinstance(arg, Const) and not is_numbered:
            return None
        is_offset = _is_offset(user, position)
        number = self.number((arg, is_offset), _bits(formula, fact, self._payload))
        hole = Hole(number, Fact(fact.types) if fact.types != INT else fact)
        hole.is_offset = is_offset
        return hole


def _bits(formula: Formula, fact: Fact, payload: Callable[[Any], int]) -> Formula:
    if fact.types != INT:
        return lambda given: payload(formula(given))
    # A short hole's symbol is unsigned, and LLVM may rely on that.
    if fact.low < 0 and width_of(fact) == 32:
        return lambda given: formula(given) & 0xFFFF_FFFF
    return formula


def _is_offset(user: Op | Edge, position: int) -> bool:
    if isinstance(user, (GetField, SetField)):
        return position == len(user.args) - 1
    return isinstance(user, (Load, Count)) or (isinstance(user, Save) and position > 0)
