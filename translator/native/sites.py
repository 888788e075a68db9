"""The places where native code calls Python."""

from __future__ import annotations

from struct import Struct

from translator.ir.facts import BOOL, FLOAT, INT, MISSING, NULL, VARIES, Fact
from translator.ir.graph import Raise, Unit
from translator.ir.ops import CallPython
from translator.native.state.layout import tag_of
from translator.native.state.widths import payload_words


class PythonSite:
    """A Raise or CallPython: what Python needs in order to make the call."""

    def __init__(self, op: Raise | CallPython, in_stencil: bool) -> None:
        self.function = op.thrower if isinstance(op, Raise) else op.function
        self.finish = None
        """Takes what a host function returns. Calling the two in turn is quicker than as one."""
        if halves := getattr(self.function, "halves", None):
            self.function, self.finish = halves
        self.address = None if in_stencil else op.address
        """A stencil has many copies, so it leaves its address in the home of TARGET."""
        self.arguments = [arg.fact for arg in op.args]
        self.result = op.fact
        self.is_host = isinstance(op, CallPython) and op.is_host
        letters = [_letter(fact) for fact in self.arguments[1:]]
        given = op.fact.only(~MISSING)
        is_simple = all(letters) and (given.types == NULL or _letter(given) in ("q", "Q"))
        self.tag = tag_of(given.types) if is_simple and op.fact.is_mixed else None
        """That of the result, if it needs one: inside a `try`, UNSET stands for an exception."""
        self.unpack = Struct("8x" + "".join(letters)).unpack_from
        """Gives the arguments, from the bytes of `exchange`, if it `is_quick`."""
        self.is_quick = self.is_host and is_simple
        """Is it a host function's, that takes only numbers and gives an integer or nothing?"""


def _letter(fact: Fact) -> str:
    """For `struct`, if the value is a number in one word."""
    if fact.types == INT and payload_words(fact) == 1:
        return "q" if fact.low < 0 else "Q"
    return "d" if fact.types == FLOAT else "?7x" if fact.types == BOOL else ""


def calls_to_python(unit: Unit) -> list[Raise | CallPython]:
    blocks = [block for function in unit.functions for block in function.blocks]
    ops = (op for block in blocks for op in (*block.ops, block.end))
    return [op for op in ops if isinstance(op, (Raise, CallPython))]


def is_passed(fact: Fact, to_host: bool) -> bool:
    """Must an argument be handed to Python, or does its site know it already?"""
    return (fact.constant is VARIES and fact.types != 0) or (to_host and _letter(fact) != "")
