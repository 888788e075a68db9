"""A real machine that records what its handlers touch, and can take their stores back."""

from __future__ import annotations

from array import array
from collections.abc import Callable
from functools import cache, partial
from io import BytesIO
from typing import Any, Literal, NamedTuple, SupportsIndex

from interp import UNSET, Limits, Machine, Memory, Object, Program, Registers, Value
from interp.console import Console
from interp.values import FIELD_PREFIX, Unset

STACK, GLOBAL, FIELD, REGISTER, MEMORY = "stack", "global", "field", "register", "memory"

MOST_TEXT = 60_000_000
"""Characters pushed or stored in all: enough to fill the native heap and have it collected. A
string that doubles in a loop would otherwise fill memory within forty steps."""
MOST_OUTPUT = 500_000
TALLEST_STACK = 100_000


class Place(NamedTuple):
    """Somewhere that holds a value. `name` is that of a bank, memory, global or field."""

    kind: str
    name: str = ""
    number: int = 0


class TooBigError(Exception):
    """The program is using more memory than a test is worth."""


class Record:
    """What a stretch of a run touched."""

    def __init__(self, height: int) -> None:
        self.reads: dict[Place, None] = {}
        self.writes: dict[Place, None] = {}
        self.lowest = height
        """The stack's least height."""
        self.deepest = height
        """The lowest position that was popped or peeked at."""
        self.text = 0
        self.output = 0
        self.input = False


class Watched(Machine[Any]):
    """Mixed into a dialect's own machine by `watch`."""

    record: Record
    journal: list[Callable[[], object]]
    """How to undo each store into a register, a memory or a field."""
    input: BytesIO

    def note_store(self, place: Place, value: object) -> None:
        self._weigh(value)
        self.record.writes[place] = None

    def _weigh(self, value: object) -> None:
        if isinstance(value, str):
            self.record.text += len(value)
            if self.record.text > MOST_TEXT:
                raise TooBigError

    def push(self, value: object) -> None:
        self._weigh(value)
        if len(self.stack) > TALLEST_STACK:
            raise TooBigError
        super().push(value)

    def pop(self) -> object:
        self._note_height(len(self.stack) - 1)
        return super().pop()

    def peek(self) -> object:
        self.record.deepest = min(self.record.deepest, len(self.stack) - 1)
        return super().peek()

    def truncate(self, size: int) -> None:
        self._note_height(size)
        super().truncate(size)

    def _note_height(self, height: int) -> None:
        record = self.record
        if height < record.lowest:
            record.lowest, record.deepest = height, min(record.deepest, height)

    def get(self, position: int) -> object:
        self.record.reads[Place(STACK, "", position)] = None
        return super().get(position)

    def set(self, position: int, value: object) -> None:
        self.note_store(Place(STACK, "", position), value)
        super().set(position, value)

    def get_global(self, name: str) -> object:
        self.record.reads[Place(GLOBAL, name)] = None
        return super().get_global(name)

    def set_global(self, name: str, value: object) -> None:
        self.note_store(Place(GLOBAL, name), value)
        super().set_global(name, value)

    def get_field(self, target: Object, name: str) -> Value | Unset:
        self.record.reads[Place(FIELD, name)] = None
        return super().get_field(target, name)

    def set_field(self, target: Object, name: str, value: Value) -> None:
        self.note_store(Place(FIELD, name), value)
        old = super().get_field(target, name)
        super().set_field(target, name, value)
        if isinstance(old, Unset):
            self.journal.append(partial(delattr, target, FIELD_PREFIX + name))
        else:
            self.journal.append(partial(super().set_field, target, name, old))

    def write(self, text: str) -> None:
        self.record.output += max(len(text), 1)
        if self.record.output > MOST_OUTPUT:
            raise TooBigError

    def write_byte(self, byte: int) -> None:
        self.record.output += 1

    def read_line(self) -> str:
        self.record.input = True
        return super().read_line()

    def read_byte(self) -> int:
        self.record.input = True
        return super().read_byte()

    def value_at(self, place: Place) -> object:
        """What a place other than a field holds, or UNSET."""
        if place.kind == STACK:
            return self.stack[place.number] if 0 <= place.number < len(self.stack) else UNSET
        if place.kind == REGISTER:
            return list.__getitem__(self.registers[place.name], place.number)
        if place.kind == MEMORY:
            return array.__getitem__(self.memories[place.name].data, place.number)
        return self.globals.get(place.name, UNSET) if place.kind == GLOBAL else UNSET

    def put(self, place: Place, value: object) -> None:
        """Store into a place other than a field, as a handler would."""
        if place.kind == STACK:
            self.set(place.number, value)
        elif place.kind == GLOBAL:
            self.set_global(place.name, value)
        elif place.kind == MEMORY:
            self.memories[place.name][place.number] = value
        elif isinstance(bank := getattr(self, place.name), Registers):
            bank[place.number] = value
        else:
            setattr(self, place.name, value)


class _Cells:
    """Mixed into the list that holds a bank's values, or the array that holds a memory's."""

    vm: Watched
    kind: str
    name: str
    plain: type[Any]

    def __getitem__(self, number: SupportsIndex | slice) -> Any:
        if isinstance(number, int):
            self.vm.record.reads[Place(self.kind, self.name, number)] = None
        return self.plain.__getitem__(self, number)

    def __setitem__(self, number: SupportsIndex | slice, value: Any) -> None:
        if isinstance(number, int):
            self.vm.note_store(Place(self.kind, self.name, number), value)
        old = self.plain.__getitem__(self, number)
        self.plain.__setitem__(self, number, value)
        self.vm.journal.append(partial(self.plain.__setitem__, self, number, old))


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
    vm.record, vm.journal, vm.input = Record(0), [], BytesIO(stdin)
    machine.__init__(vm, program, limits, Console(vm.input, BytesIO()))
    for name, values in vm.registers.items():
        bank = getattr(vm, name)
        cells = vm.registers[name] = _mixed(_Cells, list)(values)
        cells.vm, cells.kind, cells.name, cells.plain = vm, REGISTER, name, list
        if isinstance(bank, Registers):
            bank.values = cells
    for name, memory in vm.memories.items():
        cells = memory.data = _mixed(_Cells, array)(memory.data.typecode, memory.data)
        cells.vm, cells.kind, cells.name, cells.plain = vm, MEMORY, name, array
        memory.__class__ = _Bytes
    return vm
