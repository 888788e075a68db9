"""The operations that the specialiser leaves for calls, for state in memory, and for leaving.

Between units, the whole machine is in memory: each variable in its *home*, and the stack and the
frames in their arrays. Only the stack's size and base are passed along. A procedure leaves by
returning to the root. On the way, each function saves what it holds: variables, stack slots, and
the frame of the call that it was making.
"""

from __future__ import annotations

from translator.ir.facts import ANY_BOOL, Fact
from translator.ir.graph import FunctionIR, Op, Terminator, Value
from translator.ir.variables import NEW_BASE, TARGET, Variable


class Call(Op):
    """A guest call, which returns to `address`.

    The first argument is the caller's call depth, the index in `vm.frames` that this call would
    have; a back end uses it, or not, to be able to give a trace. The rest go to the callee. The
    depth limit has been checked. Any `Result` comes straight after.
    """

    effect = True

    def __init__(self, callee: FunctionIR, *args: Value) -> None:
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


class TailCall(Terminator):
    """Give the results of another function, which takes over the guest's call."""

    def __init__(self, callee: FunctionIR, *args: Value) -> None:
        super().__init__(*args)
        self.callee = callee


class Poll(Op):
    """Give Ctrl-C and the time and memory budgets a chance to end the run."""

    effect = True


class BeforeLoop(Op):
    """A bool on which a loop's head branches to a restart. It may be taken for either.

    It keeps that way out for `optimise/predicate.py`, and no back end sees it.
    """

    reads = True
    fact = ANY_BOOL


class Reserve(Op):
    """Make sure that the stack has room for this many slots, or end with OutOfMemory."""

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


class SpillSlots(Op):
    """Reserve and StoreSlot for cold code. It has a position, and the values from there."""

    effect = True


class Load(Op):
    """A variable's value, from its home. In a stencil, an argument may choose another like it."""

    reads = True

    def __init__(self, variable: Variable, *offset: Value) -> None:
        self.variable = variable
        self.fact = variable.fact
        self.args = list(offset)


class Save(Op):
    """Put a value in a variable's home."""

    effect = True

    def __init__(self, variable: Variable, value: Value, *offset: Value) -> None:
        self.variable = variable
        self.args = [value, *offset]


class SaveFrame(Op):
    """Given a depth, an address and a base, set `vm.frames[depth]` to the other two."""

    effect = True


class LoadFrame(Op):
    """`vm.frames[depth][index]`."""

    reads = True

    def __init__(self, index: int, depth: Value) -> None:
        self.index = index
        self.fact = (TARGET, NEW_BASE)[index].fact
        self.args = [depth]


class Leave(Terminator):
    """End the root. The arguments are an exit's number, its target, and the size and the base."""


# Only stencils have the rest.


class Hole(Op):
    """A value that is patched into the code when the stencil is copied."""

    is_offset = False
    """Is it a count of bytes, under 2**30, that is only ever added to an address?"""

    def __init__(self, index: int, fact: Fact) -> None:
        self.index = index
        self.fact = fact
        self.args = []


class Count(Op):
    """Add one to an instruction's counter. The argument says where its first one is."""

    effect = True

    def __init__(self, index: int, offset: Value) -> None:
        self.index = index
        self.args = [offset]


class GoTo(Terminator):
    """Jump to the code that is patched in as link `index`.

    The arguments are the size and the base and, where that code needs them, a target and an exit.
    """

    def __init__(self, index: int, *args: Value) -> None:
        super().__init__(*args)
        self.index = index
