"""Named places in a machine's state, other than the stack and memory."""

from __future__ import annotations

from interp.machine.limits import MAX_DEPTH, MAX_STACK
from translator.ir.facts import Fact, integer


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
BASE = Variable("base", integer(0, MAX_STACK))
"""A return can set a base that is no position on any stack. Only the interpreter runs with one."""
DEPTH = Variable("depth", integer(0, MAX_DEPTH))

# What compiled code keeps for itself.
STEPS = Variable("steps", integer(0, 1 << 62))
"""How many are left of the budget."""
LAST_DEPTH = Variable("last_depth", integer(0, MAX_DEPTH))
"""A return from this depth ends a call from Python. It is zero when there is no such call."""
CODE_END = Variable("code_end", integer(0, 1 << 62))
"""`Machine.code_end`. While compiled code runs, only a host function can have more decoded."""
ATTENTION = Variable("attention", integer(0, 1))
"""Does Python want a look once the instruction is done?"""
DIVERSION = Variable("diversion", integer(-(1 << 61), 1 << 61))
"""What host functions have added to `vm.pc` in this instruction. If anything, ATTENTION is set."""

# How a procedure tells its root where to leave for.
TARGET = Variable("target", integer(-(1 << 63), (1 << 63) - 1))
EXIT = Variable("exit", integer(0, (1 << 31) - 1))
NEW_BASE = Variable("new_base", TARGET.fact)
