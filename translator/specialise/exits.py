"""Leaving compiled code: each function saves what it holds, and returns a flag to its caller."""

from __future__ import annotations

from translator.ir.graph import Const, Value
from translator.ir.unit_ops import Save, SaveFrame
from translator.ir.variables import BASE, DEPTH, EXIT, EXIT_ARGS, SIZE, STALE, Variable
from translator.specialise.path import Path
from translator.specialise.places import PER_FRAME
from translator.specialise.procedure import Procedure

# What the interpreter is to do next: the Machine method of that name.
JUMP, CALL, RETURN, HALT = "jump", "call", "ret", "halt"

# Why compiled code could not do it.
FINISHED = "the code that was entered has finished"
COLD = "code that was not compiled"
NEW_TARGET = "a computed target that had not been seen"
NEW_RETURN = "a return to somewhere other than after its call"
VARYING_CALL = "a call with a varying number of slots"
DECLINED = "a handler that cannot be compiled"
CODE_CHANGED = "a store into code"
LAST_STEPS = "the end of the step budget, or of the warm tier"


class Exit:
    """One way out of a unit, from the instruction at `address`."""

    def __init__(self, action: str, reason: str, path: Path, arity: int) -> None:
        self.action = action
        self.reason = reason
        self.address = path.address
        self.next = path.next
        self.arity = arity
        """How many of EXIT_ARGS are saved, as the action's arguments."""
        self.taken = 0

    @property
    def avoidable(self) -> bool:
        """Might compiling the unit again, knowing more, do without it?"""
        return self.reason in (COLD, NEW_TARGET, NEW_RETURN)


class Exits:
    """The exits of a unit, numbered."""

    def __init__(self) -> None:
        self.all: list[Exit] = []
        self._numbers: dict[tuple[str, str, int, int], int] = {}

    def take(self, path: Path, reason: str, action: str, *args: Value) -> None:
        """End a path by handing a control transfer to the interpreter."""
        key = (action, reason, path.address, len(args))
        if key not in self._numbers:
            self._numbers[key] = len(self.all)
            self.all.append(Exit(action, reason, path, len(args)))
        path.builder.block.cold = True
        path.builder.block.name = path.builder.block.name or "exit"
        path.count_steps()
        path.stack.store_changes()
        saved = {
            EXIT: Const(self._numbers[key]),
            SIZE: path.stack.size(),
            BASE: path.read(BASE),
            DEPTH: path.read(DEPTH),
            **dict(zip(EXIT_ARGS, args, strict=False)),
        }
        for variable, value in saved.items():
            path.builder.emit(Save(variable, value))
        _save_variables(path, None)

    def take_if_code_changed(self, path: Path, action: str, *args: Value) -> Path | None:
        """After an instruction that may have stored into code: the path on which it did not."""
        if STALE not in path.values and STALE not in path.inherited:
            return path
        changed, unchanged = path.fork(path.read(STALE))
        if changed:
            self.take(changed, CODE_CHANGED, action, *args)
        if unchanged:
            unchanged.values[STALE] = Const(False)
        return unchanged


def unwind(path: Path, callee: Procedure, offset: int) -> None:
    """End a path on which a callee has left compiled code, by saving what the callee has not.

    The callee's slot 0 is this procedure's slot `offset` or, if its stack floats, that pending one.
    """
    frame = SaveFrame(path.read(DEPTH), path.read(BASE))
    frame.address = path.next
    path.builder.emit(frame)
    stored = {place + offset for place in callee.writes if isinstance(place, int)}
    # An open callee's caller has stored everything already, and the callee may have changed it.
    if not callee.open:
        path.stack.store_changes(but=stored)
    _save_variables(path, callee)


def _save_variables(path: Path, callee: Procedure | None) -> None:
    procedure = path.procedure
    for place in path.own_writes():
        if not isinstance(place, Variable) or place in PER_FRAME:
            continue
        unchanged = place not in path.values and place not in path.inherited
        if not (callee and place in callee.writes) and not (unchanged and procedure.is_root):
            path.builder.emit(Save(place, path.read(place)))
    procedure.note_leaves()
    path.region.returns.append((path.builder.block, None))
