"""The operations that stand for a Machine's methods in a lifted handler.

Each fails just as its method does. The passes replace them all, so no back end sees one.
"""

from __future__ import annotations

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
    """A register, a global, SIZE, BASE, DEPTH or STALE."""

    def __init__(self, variable: Variable) -> None:
        self.variable = variable
        self.fact = variable.fact
        self.args = []


class Write(MachineOp):
    """Set a register, a global or STALE to a value within its fact."""

    def __init__(self, variable: Variable, value: Value) -> None:
        self.variable = variable
        self.args = [value]


# How a handler ends, if not with Raise. Targets, slots and bases are integers that fit I64.


class Continue(Terminator):
    """On to the next instruction."""


class GuestJump(Terminator):
    """The argument is the target."""


class GuestCall(Terminator):
    """The arguments are the target and the number of slots."""


class GuestReturn(Terminator):
    """The arguments are nothing, the target, or the target and the base."""


class Halt(Terminator):
    pass
