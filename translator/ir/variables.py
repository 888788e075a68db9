"""Named places in a machine's state, other than the stack and memory."""

from __future__ import annotations

from interp.machine.limits import MAX_DEPTH, MAX_STACK
from translator.ir.facts import ANY_BOOL, Fact, integer


class Variable:
    """Compared by identity. `fact` covers everything that it can hold."""

    def __init__(self, name: str, fact: Fact) -> None:
        self.name = name
        self.fact = fact

    def __repr__(self) -> str:
        return self.name


class RegisterVariable(Variable):
    """`vm.registers[bank][number]`."""

    def __init__(self, name: str, fact: Fact, bank: str, number: int) -> None:
        super().__init__(name, fact)
        self.bank = bank
        self.number = number


class GlobalVariable(Variable):
    """`vm.globals[name]`, or UNSET where there is none."""


# What a handler can read.
SIZE = Variable("size", integer(0, MAX_STACK))
BASE = Variable("base", integer(-(1 << 63), (1 << 63) - 1))
DEPTH = Variable("depth", integer(0, MAX_DEPTH))

STALE = Variable("stale", ANY_BOOL)
"""Has the current instruction stored into decoded code? False at the start of each."""

# What compiled code keeps for itself, or tells the interpreter when it leaves.
STEPS = Variable("steps", integer(0, 1 << 62))
EXIT = Variable("exit", integer(0, (1 << 31) - 1))
EXIT_ARGS = (Variable("target", BASE.fact), Variable("detail", BASE.fact))
