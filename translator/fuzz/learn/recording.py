"""A real machine that records what its handlers touch, and can take their stores back."""

from __future__ import annotations

from functools import cache
from io import BytesIO
from typing import Any, Literal, NamedTuple, SupportsIndex, TypeVar

from interp import UNSET, Limits, Machine, Memory, Object, Program, Registers, Value
from interp.machine.console import Console
from interp.machine.values import Unset
from translator.fuzz.learn.weighing import SIMPLE, TooBigError, weight
from translator.undo import UndoLog

STACK, GLOBAL, FIELD, REGISTER, MEMORY = "stack", "global", "field", "register", "memory"
CONTENTS = "contents"
"""The inside of a container or a record, which a handler changes without the machine's help."""

T = TypeVar("T")

LONGEST_RUN = 5000
"""A program that has not ended after this many steps is run under a step budget."""
MOST_WEIGHT = 60_000_000
"""Bytes of text and containers pushed or stored in all: enough to fill the native heap and have it
collected. A string that doubles in a loop would otherwise fill memory within forty steps."""
MOST_OUTPUT = 500_000
TALLEST_STACK = 100_000
MOST_READS, READS_PER_STEP = 3000, 10
"""Of cells. One instruction may walk a screen or a string, but not all of memory."""
FIELDS_PER_STEP = 100
"""A handler that follows a chain of objects would go round a cycle for ever."""


class Place(NamedTuple):
    """Somewhere that holds a value. `name` is that of a bank, memory, global or field."""

    kind: str
    name: str = ""
    number: int = 0


class Accesses:
    """What a stretch of a run touched."""

    def __init__(self, height: int, steps: int) -> None:
        self.reads_left = MOST_READS + READS_PER_STEP * steps
        self.fields_left = MOST_READS + FIELDS_PER_STEP * steps
        self.reads: dict[Place, None] = {}
        self.writes: dict[Place, None] = {}
        self.lowest = height
        """The stack's least height."""
        self.deepest = height
        """The lowest position that was popped or peeked at."""
        self.weight = 0
        self.output = 0
        self.input = False


class Notes:
    """All that is kept about one machine."""

    def __init__(self, stdin: bytes) -> None:
        self.record = Accesses(0, LONGEST_RUN)
        self.journal = UndoLog()
        """How to undo each store into a register, a memory or a field."""
        self.input = BytesIO(stdin)
        self.has_compounds = False
        """Has it ever held a container or a record? Other machines are spared their cost."""

    def store(self, place: Place, value: object) -> None:
        self.weigh(value)
        self.record.writes[place] = None

    def weigh(self, value: object) -> None:
        if isinstance(value, str):
            self.record.weight += len(value)
        elif type(value) in SIMPLE:
            return
        else:
            self.has_compounds = True
            self.record.weight += weight(value)
        if self.record.weight > MOST_WEIGHT:
            raise TooBigError

    def fetched(self, value: T) -> T:
        """A container can double where it lies, without ever being pushed or stored again."""
        if type(value) not in SIMPLE:
            self.weigh(value)
        return value

    def shrink(self, height: int) -> None:
        record = self.record
        if height < record.lowest:
            record.lowest, record.deepest = height, min(record.deepest, height)


class Watched(Machine[Any]):
    """Mixed into a dialect's own machine by `watch`.

    It adds only one name, since a `put` or an `input` would hide the machine's own.
    """

    fuzz_notes: Notes

    def push(self, value: object) -> None:
        self.fuzz_notes.weigh(value)
        if len(self.stack) > TALLEST_STACK:
            raise TooBigError
        super().push(value)

    def pop(self) -> object:
        self.fuzz_notes.shrink(len(self.stack) - 1)
        return super().pop()

    def peek(self) -> object:
        self.fuzz_notes.record.deepest = min(self.fuzz_notes.record.deepest, len(self.stack) - 1)
        return self.fuzz_notes.fetched(super().peek())

    def truncate(self, size: int) -> None:
        self.fuzz_notes.shrink(size)
        super().truncate(size)

    def get(self, position: int) -> object:
        self.fuzz_notes.record.reads[Place(STACK, "", position)] = None
        return self.fuzz_notes.fetched(super().get(position))

    def set(self, position: int, value: object) -> None:
        self.fuzz_notes.store(Place(STACK, "", position), value)
        super().set(position, value)

    def get_global(self, name: str) -> object:
        self.fuzz_notes.record.reads[Place(GLOBAL, name)] = None
        return self.fuzz_notes.fetched(super().get_global(name))

    def set_global(self, name: str, value: object) -> None:
        self.fuzz_notes.store(Place(GLOBAL, name), value)
        super().set_global(name, value)

    def get_field(self, target: Object, name: str) -> Value | Unset:
        record = self.fuzz_notes.record
        record.reads[Place(FIELD, name)] = None
        record.fields_left -= 1
        if record.fields_left < 0:
            raise TooBigError
        return self.fuzz_notes.fetched(super().get_field(target, name))

    def set_field(self, target: Object, name: str, value: Value) -> None:
        self.fuzz_notes.store(Place(FIELD, name), value)
        self.fuzz_notes.journal.note_field(target, name)
        super().set_field(target, name, value)

    def write(self, text: str) -> None:
        self.fuzz_notes.record.output += max(len(text), 1)
        if self.fuzz_notes.record.output > MOST_OUTPUT:
            raise TooBigError

    def write_byte(self, byte: int) -> None:
        self.fuzz_notes.record.output += 1

    def read_line(self) -> str:
        self.fuzz_notes.record.input = True
        return super().read_line()

    def read_byte(self) -> int:
        self.fuzz_notes.record.input = True
        return super().read_byte()


def value_at(vm: Watched, place: Place) -> object:
    """What a place other than a field holds, or UNSET."""
    if place.kind == STACK:
        return vm.stack[place.number] if 0 <= place.number < len(vm.stack) else UNSET
    if place.kind == REGISTER:
        return list.__getitem__(vm.registers[place.name], place.number)
    if place.kind == MEMORY:
        return vm.memories[place.name].data.cells[place.number]
    return vm.globals.get(place.name, UNSET) if place.kind == GLOBAL else UNSET


def roots(vm: Watched) -> list[object]:
    """All the values that a machine holds itself."""
    return [*vm.stack, *vm.globals.values(), *(it for bank in vm.registers.values() for it in bank)]


def is_alone(vm: Watched, place: Place) -> bool:
    """Is it a register that is not in a bank?"""
    return place.kind == REGISTER and len(vm.registers[place.name]) == 1


def put(vm: Watched, place: Place, value: object) -> None:
    """Store into a place other than a field, as a handler would."""
    if place.kind == STACK:
        vm.set(place.number, value)
    elif place.kind == GLOBAL:
        vm.set_global(place.name, value)
    elif place.kind == MEMORY:
        vm.memories[place.name][place.number] = value
    elif isinstance(bank := getattr(vm, place.name), Registers):
        bank[place.number] = value
    else:
        setattr(vm, place.name, value)


class _Cells:
    """Mixed into the list that holds a bank's values, or the front of a memory's cells."""

    notes: Notes
    kind: str
    name: str
    plain: type[Any]

    def __getitem__(self, number: SupportsIndex | slice) -> Any:
        if isinstance(number, int):
            record = self.notes.record
            record.reads[Place(self.kind, self.name, number)] = None
            record.reads_left -= self.kind == MEMORY
            if self.kind == MEMORY and record.reads_left < 0:
                raise TooBigError
            if self.notes.has_compounds:
                return self.notes.fetched(self.plain.__getitem__(self, number))
        return self.plain.__getitem__(self, number)

    def __setitem__(self, number: SupportsIndex | slice, value: Any) -> None:
        if isinstance(number, int):
            self.notes.store(Place(self.kind, self.name, number), value)
        old = self.plain.__getitem__(self, number)
        self.plain.__setitem__(self, number, value)
        self.notes.journal.note(self.plain.__setitem__, self, number, old)


class _Front:
    """Stands for a memory's own cells, which may be far too many to copy."""

    def __init__(self, cells: Any) -> None:
        self.cells = cells

    def __len__(self) -> int:
        return len(self.cells)

    def __getitem__(self, address: int | slice) -> Any:
        return self.cells[address]

    def __setitem__(self, address: int, value: Any) -> None:
        self.cells[address] = value


class _Bytes(Memory[Any]):
    """Takes a wide integer a byte at a time, so that its cells see each."""

    def read_bytes(self, width: int, order: Literal["little", "big"], address: int) -> int:
        return int.from_bytes(
            [self.data[at] & 0xFF for at in range(address, address + width)], order
        )

    def write_bytes(
        self, width: int, order: Literal["little", "big"], address: int, value: int
    ) -> None:
        for at, byte in enumerate(value.to_bytes(width, order), address):
            self.data[at] = self.cell.fit(byte)


@cache
def _mixed(mixin: type, base: type) -> type[Any]:
    return type(base.__name__, (mixin, base), {})


def watch(program: Program, stdin: bytes = b"", limits: Limits | None = None) -> Watched:
    """A new machine for the program, which throws its output away."""
    own: type = program.dialect.machine
    machine = _mixed(Watched, own)
    vm: Watched = object.__new__(machine)
    notes = vm.fuzz_notes = Notes(stdin)
    machine.__init__(vm, program, limits, Console(notes.input, BytesIO(), BytesIO()))
    for name, values in vm.registers.items():
        bank = getattr(vm, name)
        cells = vm.registers[name] = _mixed(_Cells, list)(values)
        cells.notes, cells.kind, cells.name, cells.plain = notes, REGISTER, name, list
        if isinstance(bank, Registers):
            bank.values = cells
    for name, memory in vm.memories.items():
        cells = memory.data = _mixed(_Cells, _Front)(memory.data)
        cells.notes, cells.kind, cells.name, cells.plain = notes, MEMORY, name, _Front
        memory.__class__ = _Bytes
    notes.has_compounds = not SIMPLE.issuperset(map(type, roots(vm)))
    return vm
