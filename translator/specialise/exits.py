"""Leaving a unit. The root brings memory up to date, and jumps to the code for the target.

A procedure saves what it holds and returns a flag, and so does each caller down to the root.
"""

from __future__ import annotations

from itertools import count

from translator.ir.graph import Const, Value
from translator.ir.unit_ops import Leave, Load, Save, SaveFrame
from translator.ir.variables import BASE, DEPTH, EXIT, SIZE, TARGET

TYPE_CHECKING = False
if TYPE_CHECKING:
    from translator.specialise.path import RegionPath
    from translator.specialise.procedure import UnitProcedure

# What happens at the target.
JUMP = "jump"
"""The best code that there is for it runs."""
RESTART = "restart"
"""The tier below runs its instruction."""
SUSPEND = "suspend"
"""Python has a look first."""
HALT = "halt"
ENTER = "enter"
"""As for a jump. The interpreter has come there."""

# Why.
ELSEWHERE = "code that is not in the unit"
COMPUTED = "a computed target that is not in the unit"
UNSEEN_BRANCH = "a branch that had never been taken"
WRONG_GUESS = "a value of another type than was seen"
OUT_OF_RANGE = "a larger number than was seen"
UNSAFE_LOOP = "a loop that may go out of bounds"
OTHER_STACK = "a stack of another height than was seen"
NEW_FORM = "an instruction that has been rewritten"
INTO_CODE = "a store into code"
LAST_STEPS = "the end of the step budget"
FAULT = "a fault"
ODD_BASE = "a base that is not a stack position"
WANTED = "a pause, a watchpoint or a host function"
HOST = "a host function, which needs the whole machine"
RAISED = "a fault in the middle of an instruction"
RETURNED = "the return to Python"
FINISHED = "the end of the program"
ENDINGS = RETURNED, FINISHED

_SCATTER = 0x1E37_79B1
"""Odd, so that no two numbers are the same. It spreads exits over the table that they index."""


class Exit:
    """One way out of compiled code, from the instruction at `address`."""

    __slots__ = ("action", "address", "is_in_procedure", "number", "owner", "reason")

    def __init__(self, number: int, action: str, reason: str, address: int, owner: object) -> None:
        self.number = number
        self.action = action
        self.reason = reason
        self.address = address
        self.owner = owner
        """The plan of the unit that has it, or what the baseline needs to link it."""
        self.is_in_procedure = False


class Exits(dict[int, Exit]):
    """All the exits of one machine, by number. No number is zero."""

    def __init__(self, earlier: Exits | None = None) -> None:
        self._serial = count(1)
        self.raised: list[BaseException] = [] if earlier is None else earlier.raised
        """The exception that compiled code is leaving for, with the reason RAISED. Stencils have
        the list, so it lasts as long as they do."""

    def add(self, action: str, reason: str, address: int, owner: object = None) -> Exit:
        number = next(self._serial) * _SCATTER & EXIT.fact.high
        exit = self[number] = Exit(number, action, reason, address, owner)
        return exit


def leave(path: RegionPath, exit: Value, target: Value) -> None:
    """End a path by handing the whole machine over."""
    path.flush()
    size, base, builder = path.stack.size(), path.read(BASE), path.builder
    if path.procedure.is_root:
        builder.block.end = Leave(exit, target, size, base)
        return
    saved = {EXIT: exit, TARGET: target, SIZE: size, BASE: base, DEPTH: path.read(DEPTH)}
    for variable, value in saved.items():
        builder.emit(Save(variable, value))
    _return_the_flag(path)


def unwind(path: RegionPath, callee: UnitProcedure, offset: int) -> None:
    """End a path on which a callee has left the unit, by saving what the callee has not.

    The callee's slot 0 is this procedure's slot `offset` or, if its stack floats, that pending one.
    """
    builder = path.builder
    builder.emit(SaveFrame(path.read(DEPTH), Const(path.next), path.read(BASE)))
    stored = {place + offset for place in callee.writes if isinstance(place, int)}
    # An open callee's caller has stored everything already, and the callee may have changed it.
    if not callee.open:
        path.stack.store_changes(but=stored)
    path.save_variables(but=callee.writes)
    if path.procedure.is_root:
        args = [builder.emit(Load(variable)) for variable in (EXIT, TARGET, SIZE, BASE)]
        builder.block.end = Leave(*args)
    else:
        _return_the_flag(path)


def _return_the_flag(path: RegionPath) -> None:
    path.procedure.note_leaves()
    path.region.returns.append((path.builder.block, None))
