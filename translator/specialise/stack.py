"""Stack to SSA: pushes and pops at compile time, with memory only where the height is unknown.

`places.Shape` explains the layout.
"""

from __future__ import annotations

from collections.abc import Container, Iterable
from itertools import groupby
from typing import TYPE_CHECKING

from interp.machine.faults import BadPosition, StackOverflow, StackUnderflow
from translator.ir.facts import VARIES, integer
from translator.ir.graph import UNDEFINED, Block, Branch, Const, Edge, Jump, Value
from translator.ir.ops import Arithmetic
from translator.ir.rewrites import affine
from translator.ir.unit_ops import LoadSlot, Reserve, SpillSlots, StoreSlot
from translator.ir.variables import SIZE
from translator.specialise.places import ANCHOR, TOP, Place, Shape

if TYPE_CHECKING:
    from translator.specialise.path import RegionPath


MAX_MOVED = 256
"""Moving more slots than this one by one would make more code than keeping all in memory."""


class Stack:
    def __init__(self, path: RegionPath, shape: Shape, capacity: int | None) -> None:
        self.path = path
        self.capacity = capacity
        self._spills = path.replayer.spills
        self.floor = shape.floor
        self.top = path.read(TOP) if shape.floating else None
        self.pending = [path.read((index,)) for index in range(shape.pending)]
        self.in_memory: dict[tuple[Value, int], Value] = {}
        """What memory is known to hold, by position, so that it is not stored there again."""

    def copy(self, path: RegionPath) -> Stack:
        twin = object.__new__(Stack)
        twin.__dict__.update(self.__dict__)
        twin.path, twin.pending, twin.in_memory = path, list(self.pending), dict(self.in_memory)
        return twin

    @property
    def shape(self) -> Shape:
        return Shape(self.floor, self.top is not None, len(self.pending))

    def _end(self) -> tuple[Value, int]:
        """The stack's size, as a value and a constant to add to it."""
        if self.top is not None:
            return self.top, len(self.pending)
        assert self.floor is not None
        return self.path.read(ANCHOR), self.floor

    def size(self, plus: int = 0) -> Value:
        start, height = self._end()
        size = self.path.builder.add(start, height + plus)
        if plus == 0:
            self.path.builder.learn(size, integer(0, self.path.builder.fact(size).high))
        return size

    # The Machine's methods.

    def push(self, value: Value) -> None:
        if self.capacity is not None:
            start, height = self._end()
            full = self.path.builder.compare("ge", start, self.capacity - height)
            self.path.fault_if(full, StackOverflow)
        if self.top is not None:
            self.pending.append(value)
        else:
            assert self.floor is not None
            self.path.write(self.floor, value)
            self.floor += 1

    def peek(self) -> Value:
        self.require(1, StackUnderflow)
        if self.top is None:
            assert self.floor is not None
            return self.path.read(self.floor - 1)
        self.fetch(1)
        return self.pending[-1]

    def pop(self) -> Value:
        value = self.peek()
        if self.top is not None:
            self.pending.pop()
        else:
            assert self.floor is not None
            self._cut(self.floor - 1)
        return value

    def get(self, position: Value) -> Value:
        place = self._find(position)
        if isinstance(place, tuple):
            return self.pending[place[0]]
        if isinstance(place, int):
            return self.path.read(place)
        if self._may_be_fixed(position):
            self.write_back()
        else:
            self._store_pending(len(self.pending))
        return self.path.builder.emit(LoadSlot(self.path.procedure.cell, position))

    def set(self, position: Value, value: Value) -> None:
        place = self._find(position)
        if isinstance(place, tuple):
            self.pending[place[0]] = value
        elif isinstance(place, int):
            self.path.write(place, value)
        else:
            if self._may_be_fixed(position):
                self.move_to_memory()
            self._store_pending(len(self.pending))
            self.path.builder.emit(StoreSlot(position, value))
            self.path.commit()
            self.in_memory = {}
            self.pending = [self._load(index) for index in range(len(self.pending))]

    def truncate(self, size: Value) -> None:
        builder = self.path.builder
        self.path.fault_if(builder.compare("lt", size, 0), StackUnderflow)
        slot = self._distance(size, self.path.read(ANCHOR))
        index = None if self.top is None else self._distance(size, self.top)
        if index is not None and index >= 0:
            del self.pending[index:]
        elif slot is not None and self.floor is not None and self.floor - MAX_MOVED <= slot:
            if slot <= self.floor:
                self._cut(slot)
                self.top, self.pending = None, []
            elif self.top is not None:
                self._truncate_memory(size)
        else:
            self.move_to_memory()
            self._truncate_memory(size)

    def _truncate_memory(self, size: Value) -> None:
        self._spill_pending(len(self.pending))
        self.top = self.path.builder.emit(Arithmetic("min", size, self.size()))

    def require(self, count: int, fault: type[BaseException]) -> None:
        """Fault unless the stack holds this many values."""
        start, height = self._end()
        if self.path.builder.fact(start).low + height < count:
            self.path.fault_if(self.path.builder.compare("lt", start, count - height), fault)

    def _find(self, position: Value) -> Place | None:
        """Check a position, and say which SSA value holds it, if one is known to."""
        builder = self.path.builder
        self.path.fault_if(builder.compare("lt", position, 0), BadPosition)
        if (slot := self._fixed_slot(position)) is not None:
            return slot
        self.path.fault_if(builder.compare("ge", position, self.size()), BadPosition)
        if (slot := self._fixed_slot(position)) is not None:  # passing the check can settle it
            return slot
        index = None if self.top is None else self._distance(position, self.top)
        if index is None or index < -MAX_MOVED or (index < 0 and self.floor is None):
            return None
        self.fetch(len(self.pending) - index)
        return (max(index, 0),)

    def _fixed_slot(self, position: Value) -> int | None:
        slot = self._nearby_slot(position)
        return slot if slot is not None and self.floor is not None and slot < self.floor else None

    def _may_be_fixed(self, position: Value) -> bool:
        return self.floor is not None and self._nearby_slot(position) is None

    def _nearby_slot(self, position: Value) -> int | None:
        """A far one is treated as unknown: a recursion would pass it down through every frame."""
        slot = self._distance(position, self.path.read(ANCHOR))
        return slot if slot is not None and slot >= -MAX_MOVED else None

    def _distance(self, position: Value, start: Value) -> int | None:
        """`position - start`, if that is a constant."""
        (origin, offset), (start_origin, start_offset) = affine(position), affine(start)
        if origin is start_origin:
            return offset - start_offset
        facts = self.path.builder.fact(position), self.path.builder.fact(start)
        return None if any(f.constant is VARIES for f in facts) else facts[0].low - facts[1].low

    def _cut(self, floor: int) -> None:
        """Stop holding the slots from `floor` up in SSA values."""
        assert self.floor is not None
        for slot in self.path.held(range(floor, self.floor)):
            self.path.discard(slot)
        self.floor = floor

    # Moving slots between SSA values and memory.

    def conform(self, shape: Shape) -> None:
        """Store slots until the stack has a shape that its own has been merged into."""
        if shape.floor is None:
            self.move_to_memory()
        elif shape.floating:
            self._lower_floor(shape.floor)
        self._spill_pending(len(self.pending) - shape.pending)

    def fetch(self, count: int) -> None:
        """Make `count` slots of a floating stack pending. Those below its bottom hold anything."""
        missing = count - len(self.pending)
        if self.top is None or missing <= 0:
            return
        if self.floor is not None:
            self._lower_floor(self.floor - missing)  # there may be nothing between it and TOP
        self.top = self.path.builder.add(self.top, -missing)
        self.pending[:0] = [UNDEFINED] * missing
        self.pending[:missing] = [self._load(index) for index in range(missing)]

    def after_call(self, slots: dict[int, Value], floor: int | None, top: Value | None) -> None:
        """Take on the stack that a callee left: its new slots, its floor and, if it floats, TOP.

        The numbers count this procedure's slots or, if its stack floats, the pending ones.
        """
        self.in_memory = {}
        if floor is None:
            self.floor, self.top, self.pending = None, top, []
        elif self.top is None:
            self._cut(floor)
            self.top = top
            for slot, value in slots.items():
                self.path.write(slot, value)
        else:
            kept = {**dict(enumerate(self.pending)), **slots}
            self.pending = [kept[index] for index in range(floor)]
            if top is not None:
                start, below = self.top, self.pending
                self.top, self.pending = top, []
                self.store(start, dict(enumerate(below)))

    def write_back(self) -> None:
        """Let memory be read at any position. The slots stay in their SSA values too."""
        self.path.procedure.note_open()
        self.store_changes()

    def move_to_memory(self) -> None:
        if self.floor is not None:
            self.path.procedure.note_open()
            self._store_slots(self.path.own_writes())
            self.top = self.size() if self.top is None else self.top
            self.floor = None

    def store_changes(self, but: Container[Place] = ()) -> None:
        """Store every slot that this procedure may have written.

        `but` has slots to leave out or, if the stack floats, the indices of pending ones.
        """
        places = self.path.own_writes()
        if self.top is None:
            self._store_slots(place for place in places if place not in but)
        else:
            self._store_slots(places)
            self.store(self.top, {n: it for n, it in enumerate(self.pending) if n not in but})

    def _lower_floor(self, floor: int) -> None:
        assert self.floor is not None
        self._store_slots(self.path.unstored(range(floor, self.floor)))
        self.top = self.size() if self.top is None else self.top
        self._cut(floor)

    def _spill_pending(self, count: int) -> None:
        if self.top is not None and count:
            self._store_pending(count)
            self.top = self.path.builder.add(self.top, count)
            del self.pending[:count]

    def _store_slots(self, places: Iterable[Place]) -> None:
        if self.floor is not None:
            slots = sorted(p for p in places if isinstance(p, int) and p < self.floor)
            self.store(self.path.read(ANCHOR), {slot: self.path.read(slot) for slot in slots})
            self.path.dirty.difference_update(slots)

    def _store_pending(self, count: int) -> None:
        if self.top is not None:
            self.store(self.top, dict(enumerate(self.pending[:count])))

    def store(self, start: Value, values: dict[int, Value]) -> None:
        """Store values at distances from a position, except below the bottom of the stack."""
        builder = self.path.builder
        origin, shift = affine(start)
        values = {
            n: it for n, it in values.items() if self.in_memory.get((origin, shift + n)) is not it
        }
        if not values:
            return
        self.path.commit()
        self.in_memory = {at: it for at, it in self.in_memory.items() if at[0] is origin}
        self.in_memory.update({(origin, shift + n): it for n, it in values.items()})
        if builder.block.cold and self._spills and builder.fact(start).low + min(values) >= 0:
            for _, run in groupby(enumerate(sorted(values)), lambda pair: pair[1] - pair[0]):
                offsets = [offset for _, offset in run]
                builder.emit(
                    SpillSlots(builder.add(start, offsets[0]), *map(values.__getitem__, offsets))
                )
            return
        builder.emit(Reserve(self.size()))
        for offset, value in values.items():
            position = builder.add(start, offset)
            exists = builder.compare("ge", position, 0)
            if not isinstance(exists, Const):
                storing, after = Block(cold=builder.block.cold), Block(cold=builder.block.cold)
                builder.block.end = Branch(exists, Edge(storing), Edge(after))
                storing.ops.append(StoreSlot(position, value))
                storing.end = Jump(Edge(after))
                builder.block = after
            elif exists.value:
                builder.emit(StoreSlot(position, value))

    def _load(self, index: int) -> Value:
        assert self.top is not None
        return self.load(self.top, index)

    def load(self, start: Value, offset: int) -> Value:
        """The slot at a distance from a position. Below the bottom of the stack, it is anything."""
        builder = self.path.builder
        position = builder.add(start, offset)
        if builder.fact(position).low < 0:
            builder.emit(Reserve(builder.emit(Arithmetic("max", self.size(), Const(1)))))
            position = builder.emit(Arithmetic("max", position, Const(0)))
        origin, shift = affine(start)
        value = builder.emit(LoadSlot(self.path.procedure.cell, position))
        self.in_memory[origin, shift + offset] = value
        return value

    def places(self) -> dict[Place, Value]:
        """The floating part, as places that can be handed to another region."""
        if self.top is None:
            return {}
        builder = self.path.builder
        builder.learn(self.top, integer(-len(self.pending), SIZE.fact.high))
        return {TOP: self.top, **{(index,): value for index, value in enumerate(self.pending)}}
