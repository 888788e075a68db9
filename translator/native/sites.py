"""The places where native code calls Python."""

from __future__ import annotations

from translator.ir.facts import VARIES, Fact
from translator.ir.graph import Raise, Unit
from translator.ir.ops import CallPython


class Site:
    """A Raise or CallPython: what Python needs in order to make the call."""

    def __init__(self, op: Raise | CallPython, in_stencil: bool) -> None:
        self.function = op.thrower if isinstance(op, Raise) else op.function
        self.address = None if in_stencil else op.address
        """A stencil has many copies, so it leaves its address in the home of TARGET."""
        self.arguments = [arg.fact for arg in op.args]
        self.result = op.fact
        self.is_host = isinstance(op, CallPython) and op.is_host


def calls_to_python(unit: Unit) -> list[Raise | CallPython]:
    blocks = [block for function in unit.functions for block in function.blocks]
    ops = (op for block in blocks for op in (*block.ops, block.end))
    return [op for op in ops if isinstance(op, (Raise, CallPython))]


def is_passed(fact: Fact) -> bool:
    """Must an argument be handed to Python, or does its site know it already?"""
    return fact.constant is VARIES and fact.types != 0
