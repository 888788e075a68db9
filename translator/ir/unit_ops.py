"""The operations that the passes leave for calls, for the stack in memory, and for leaving.

Compiled code leaves by returning from the root. On the way, each function saves what it holds:
variables, stack slots, and the frame of the call that it was making.
"""

from __future__ import annotations

from translator.ir.facts import Fact
from translator.ir.graph import Function, Op, Terminator, Value
from translator.ir.variables import Variable


class Call(Op):
    """A guest call, which returns to `address`.

    The first argument is the caller's call depth, the index in `vm.frames` that this call would
    have; a back end uses it, or not, to be able to give a trace. The rest go to the callee. The
    depth limit has been checked. Any `Result` comes straight after.
    """

    effect = True

    def __init__(self, callee: Function, *args: Value) -> None:
        self.callee = callee
        self.args = list(args)


class Result(Op):
    """One of a call's results."""

    reads = True

    def __init__(self, index: int, fact: Fact, call: Value) -> None:
        self.index = index
        self.fact = fact
        self.args = [call]

    @property
    def call(self) -> Call:
        assert isinstance(self.args[0], Call)
        return self.args[0]


class Return(Terminator):
    """An argument for each of the function's results."""


class Poll(Op):
    """Give Ctrl-C and the time and memory budgets a chance to end the run."""

    effect = True


class Reserve(Op):
    """Make sure that the stack has room for this many slots, or end with OutOfMemory.

    Every slot in memory that is still needed lies below the latest size reserved (at first, the
    size on entry). Some below it may never have been written.
    """

    effect = True


class LoadSlot(Op):
    """The value at a position of the stack in memory."""

    reads = True

    def __init__(self, fact: Fact, position: Value) -> None:
        self.fact = fact
        self.args = [position]


class StoreSlot(Op):
    """The arguments are a position, which has been reserved, and a value."""

    effect = True


class Save(Op):
    """Report a variable's value to the interpreter. It runs at most once on the way out.

    SIZE and DEPTH are always saved, and become the lengths of `vm.stack` and `vm.frames`.
    """

    effect = True

    def __init__(self, variable: Variable, value: Value) -> None:
        self.variable = variable
        self.args = [value]


class SaveFrame(Op):
    """Set `vm.frames[depth]` to `(address, base)`, given the depth and the base.

    On the way out it runs once for each unreturned call of compiled code, innermost first.
    """

    effect = True
