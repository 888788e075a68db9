"""The operations that stand for a Machine's methods in a lifted handler.

Each fails just as its method does. The passes replace them all, so no back end sees one.
"""

from __future__ import annotations

from typing import Any

from interp.machine.storage import Memory
from translator.ir.facts import Fact
from translator.ir.graph import Op, Terminator, Value
from translator.ir.variables import Variable


class MachineOp(Op):
    effect = True


class Push(MachineOp):
    """The value already fits the dialect's cell."""


class Pop(MachineOp):
    def __init__(self, fact: Fact) -> None:
        self.fact = fact
        self.args = []


class Peek(Pop):
    pass


class GetSlot(MachineOp):
    def __init__(self, fact: Fact, position: Value) -> None:
        self.fact = fact
        self.args = [position]


class SetSlot(MachineOp):
    """The arguments are a position and a value that fits the dialect's cell."""


class Truncate(MachineOp):
    pass


class Read(MachineOp):
    """A register, a global, SIZE, BASE or DEPTH."""

    def __init__(self, variable: Variable) -> None:
        self.variable = variable
        self.fact = variable.fact
        self.args = []


class Write(MachineOp):
    """Set a register or a global to a value within its fact."""

    def __init__(self, variable: Variable, value: Value) -> None:
        self.variable = variable
        self.args = [value]


# The next four have a number or a name that follows from the instruction's operands alone.


class ReadChosen(MachineOp):
    """The register of a `bank` that has this number or, with no bank, the global of this name."""

    effect, reads = False, True

    def __init__(self, bank: str | None, fact: Fact, which: Value) -> None:
        self.bank = bank
        self.fact = fact
        self.args = [which]


class WriteChosen(MachineOp):
    def __init__(self, bank: str | None, which: Value, value: Value) -> None:
        self.bank = bank
        self.args = [which, value]


class GetChosenField(MachineOp):
    effect, reads = False, True

    def __init__(self, fact: Fact, name: Value, target: Value, in_dict: bool = False) -> None:
        self.fact = fact
        self.in_dict = in_dict
        self.args = [name, target]


class SetChosenField(MachineOp):
    def __init__(self, name: Value, target: Value, value: Value, in_dict: bool = False) -> None:
        self.in_dict = in_dict
        self.args = [name, target, value]


class NoticeStore(MachineOp):
    """Comes before a store into a memory that holds code, and discards what that outdates."""

    def __init__(self, memory: Memory[Any], width: int, address: Value) -> None:
        self.memory = memory
        self.width = width
        self.args = [address]


# How a handler ends, if not with Raise. Targets, slots and bases are integers that fit I64.


class Continue(Terminator):
    """On to the next instruction."""


class GuestJump(Terminator):
    """The argument is the target."""


class GuestCall(Terminator):
    """The arguments are the target and the number of slots."""


class GuestReturn(Terminator):
    """The arguments are nothing, the target, or the target and the base."""


class GuestUnwind(Terminator):
    """The arguments are the depth, which has been checked, the target and the base."""


class Halt(Terminator):
    pass


class Mismatch(Terminator):
    """Code that changes is not now the instruction that this template is for. Nothing was done."""
