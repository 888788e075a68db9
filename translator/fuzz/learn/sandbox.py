"""Runs fragments of an outline on a real machine, with a way back to any earlier state."""

from __future__ import annotations

from collections.abc import Sequence
from enum import Enum, auto
from typing import Any, NamedTuple, TypeAlias

from interp import (
    Constant,
    Dialect,
    Fault,
    Function,
    Integer,
    Machine,
    Operand,
    Program,
    Reference,
    Routine,
    Statement,
    load,
)
from interp.code.encoding import encode_field
from interp.code.operands import Address, Pooled, Site
from interp.code.program import Decoded
from interp.dialect import Instruction
from interp.heap.graphs import reachable, refill
from interp.machine.state import Halted
from interp.machine.values import Collected
from translator.fuzz.learn.recording import Accesses, roots, watch
from translator.fuzz.learn.specimens import Specimens
from translator.fuzz.learn.weighing import TooBigError

Code: TypeAlias = list[Statement | str]

MAX_ROUTINES = 5
ROUTINE_SIZE = 120
"""The room for each routine, in instructions."""

_NOWHERE = Site(0, 0)


class Ending(Enum):
    THROUGH = auto()
    """It ran to the fragment's end."""
    EXIT = auto()
    """It went to a label or routine that is not yet written."""
    LOST = auto()
    """It went to an address that has no name."""
    HALT = auto()
    FAULT = auto()
    UNUSABLE = auto()
    """It took too long or too much memory, or an operand did not fit, or a handler broke."""


class Trial(NamedTuple):
    ending: Ending
    record: Accesses
    steps: int = 0
    item: int = 0
    """The index of the last item that ran in the fragment itself."""


class Savepoint(NamedTuple):
    stack: list[object]
    frames: list[tuple[int, int]]
    base: int
    globals: dict[str, object]
    journal: int
    input: int
    steps: int
    heap: list[tuple[Collected, list[tuple[Any, Any]]]]
    """Containers and records are copied, so that those made since keep their contents."""


class _Blank(Program):
    """Starts a machine as the dialect's own programs do. The sandbox supplies the code."""

    def __init__(self, dialect: Dialect) -> None:
        super().__init__(dialect)
        self._model: Program | None = None
        try:
            extension, data = dialect.save([Routine("main", [])])
            self._model = load(data, dialect, name="blank" + extension)
        except ValueError:
            pass

    def start(self, vm: Machine[Any]) -> None:
        if self._model is not None:
            self._model.start(vm)


class Sandbox:
    """Addresses here are not the saved program's, so the run is a guide and not a promise."""

    def __init__(self, dialect: Dialect) -> None:
        self.dialect = dialect
        self.vm = watch(_Blank(dialect))
        self.lengths = {each: _length(dialect, each) for each in dialect.instructions.values()}
        self.origin = dialect.encoding.origin if dialect.encoding else 0
        self._span = ROUTINE_SIZE * max(self.lengths.values(), default=1)
        self.start = self.origin + MAX_ROUTINES * self._span
        """The address of each fragment."""
        self.limit = self.start + self._span
        """Where code is taken to stop, so that a return address points into it."""
        self.end = self.start
        """The address just past the latest fragment."""
        self.functions: dict[str, Function] = {}
        self.specimens = Specimens()
        self._routines: dict[int, Decoded] = {}
        self._fresh = self.snapshot()

    def reset(self, stdin: bytes = b"") -> None:
        self.restore(self._fresh)
        self.vm.fuzz_notes.input.truncate(0)
        self.vm.fuzz_notes.input.write(stdin)
        self.vm.fuzz_notes.input.seek(0)
        self.functions, self._routines = {}, {}

    def snapshot(self) -> Savepoint:
        vm, notes = self.vm, self.vm.fuzz_notes
        heap = reachable(roots(vm)) if notes.has_compounds else []
        state = list(vm.stack), list(vm.frames), vm.base, dict(vm.globals)
        return Savepoint(*state, len(notes.journal), notes.input.tell(), vm.steps, heap)

    def restore(self, snapshot: Savepoint) -> None:
        vm = self.vm
        vm.stack, vm.frames = list(snapshot.stack), list(snapshot.frames)
        vm.base, vm.globals, vm.steps = snapshot.base, dict(snapshot.globals), snapshot.steps
        vm.fuzz_notes.input.seek(snapshot.input)
        vm.fuzz_notes.journal.undo(snapshot.journal)
        for value, contents in snapshot.heap:
            refill(value, contents)

    def declare(self, name: str, arity: int, number: int) -> None:
        """Give a routine the room with this number, in place of any that had it."""
        self.functions[name] = Function(name, arity, self.origin + number * self._span)
        self.define(name, [])

    def define(self, name: str, body: Code) -> None:
        """Raises ValueError if the body does not fit."""
        entry = self.functions[name].entry
        code, _, end, _ = self._lay_out(body, entry)
        if end >= entry + self._span:
            raise ValueError(f"{name} is too long")
        others = self._routines.items()
        self._routines = {at: it for at, it in others if not entry <= at < entry + self._span}
        self._routines.update(code)

    def run(self, items: Sequence[Statement | str], limit: int = 50) -> Trial:
        """Run a fragment from the present state, for at most `limit` steps."""
        vm = self.vm
        record = vm.fuzz_notes.record = Accesses(len(vm.stack), limit)
        try:
            code, indices, self.end, exits = self._lay_out(items, self.start)
        except ValueError:
            return Trial(Ending.UNUSABLE, record)
        vm.pc = last = self.start
        ending, steps = Ending.UNUSABLE, 0
        try:
            while steps <= limit:
                if decoded := code.get(vm.pc):
                    last = vm.pc
                elif not (decoded := self._routines.get(vm.pc)):
                    named = Ending.EXIT if vm.pc in exits else Ending.LOST
                    ending = Ending.THROUGH if vm.pc == self.end else named
                    break
                vm.pc = decoded.next
                steps += 1
                decoded.handler(vm, *decoded.operands)
        except Halted:
            ending = Ending.HALT
        except Fault:
            ending = Ending.FAULT
        except (Exception, TooBigError):
            pass  # a handler need not cope with every state that probing makes up
        vm.steps += steps
        return Trial(ending, record, steps, indices.get(last, 0))

    def _lay_out(
        self, items: Sequence[Statement | str], address: int
    ) -> tuple[dict[int, Decoded], dict[int, int], int, list[int]]:
        """By address, the instructions and their indices; then the end, and the exits."""
        labels: dict[str, int] = {}
        placed = []
        for index, item in enumerate(items):
            if isinstance(item, str):
                labels[item] = address
            else:
                placed.append((address, index, item))
                address += self.lengths[item.instruction]
        exits = [function.entry for function in self.functions.values()]

        def resolve(kind: Operand[Any], value: object) -> object:
            if not isinstance(value, Reference):
                return _as_handler_sees(kind, value)
            function = self.functions.get(value.name)
            target = function.entry if function else labels.get(value.name, address + self._span)
            if value.name not in labels:
                exits.append(target)
            return function if isinstance(kind, Constant) else target

        code = {}
        for at, _, statement in placed:
            instruction = statement.instruction
            operands = tuple(map(resolve, instruction.operands, statement.operands))
            code[at] = Decoded(instruction, operands, at + self.lengths[instruction])
        return code, {at: index for at, index, _ in placed}, address, exits


def _as_handler_sees(kind: Operand[Any], value: object) -> object:
    if isinstance(kind, (Address, Pooled)):
        return value
    if isinstance(kind, Integer) and not (type(value) is int and kind.low <= value <= kind.high):
        raise ValueError(f"{value!r} is out of range")
    try:
        return kind.decode(encode_field(kind, value, _NOWHERE), _NOWHERE)
    except NotImplementedError:  # a kind that is only ever written as text
        return value


def _length(dialect: Dialect, instruction: Instruction) -> int:
    """Real lengths matter to an instruction that skips the next."""
    try:
        return dialect.encoding.length(instruction) if dialect.encoding else 1
    except ValueError:
        return 1
