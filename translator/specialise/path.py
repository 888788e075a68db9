"""The machine's state along one path through a region, as SSA values."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING

from translator.ir.builder import Builder
from translator.ir.facts import FUNCTION, INT, VARIES, Fact
from translator.ir.graph import Block, Const, Edge, Jump, Op, Raise, Value
from translator.ir.ops import Compare, IsType
from translator.ir.rewrites import affine
from translator.ir.unit_ops import Load, Save
from translator.ir.variables import BASE, DEPTH, STEPS, Variable
from translator.specialise.exits import OUT_OF_RANGE
from translator.specialise.places import ANCHOR, PER_FRAME, Place, PlaceFacts, place_name
from translator.specialise.procedure import Region
from translator.specialise.spans import Span
from translator.specialise.stack import Stack

if TYPE_CHECKING:
    from translator.specialise.replay import Replayer


class PathEndedError(Exception):
    """The path has ended in a fault, or a failed guard, that it cannot avoid."""


class Checkpoint:
    """The state before an instruction. A lower tier can run the instruction again from there."""

    def __init__(self, path: RegionPath) -> None:
        self.path = path.copy(path.builder)
        self.path.checkpoint = None
        self.exits: dict[str, Block] = {}
        """The block that leaves for that tier, for each reason that has been met."""

    def resume(self, block: Block) -> RegionPath:
        return self.path.copy(Builder(block, dict(self.path.region.known)))


class RegionPath:
    def __init__(self, region: Region, replayer: Replayer) -> None:
        self.region = region
        self.replayer = replayer
        self.procedure = region.procedure
        self.inherited = region.contents
        self.builder = Builder(region.block, dict(region.known))
        self.values: dict[Place, Value] = {}
        """The places that this region has read or written."""
        self.dirty = set(region.dirty)
        """In the root: the places that memory does not have the latest value of."""
        self.carried = region.carries
        """In the root: can a place that is not known be asked of the paths that lead here?"""
        self.locals: dict[Value, Value] = {}
        """What each value of the current instruction's template has turned into."""
        self.address = self.next = region.point[0]
        self.uncounted = 0
        """Steps taken and not yet subtracted from STEPS."""
        self.budget_check: Op | None = None
        """The one comparison that shows that all of those are affordable."""
        self.spans: dict[object, Span | None] = {}
        """The guards on pointers that this path has passed. It is replaced, and never changed."""
        self.fields: dict[tuple[object, Value], Value] = {}
        """What fields hold, by name (in a tuple, for a record's) and owner. Likewise replaced."""
        self.counter: int | None = None
        """In a stencil: the last of the instruction's counters that this path has passed."""
        self.checkpoint: Checkpoint | None = None
        """None once the instruction has done something that it must not do twice."""
        self.observed: frozenset[object] | None = frozenset()
        """The memories and fields that the instruction has read, or None for any."""
        self.has_lost_shape = False
        """Has a host call put the stack in memory, so that its height is worth finding again?"""
        self.stack = Stack(self, region.stack.shape, replayer.vm.stack_size)

    def copy(self, builder: Builder) -> RegionPath:
        twin = object.__new__(RegionPath)
        twin.__dict__.update(self.__dict__)
        twin.builder, twin.values, twin.locals = builder, dict(self.values), dict(self.locals)
        twin.dirty, twin.stack = set(self.dirty), self.stack.copy(twin)
        return twin

    # Branches

    def branch_off(self, cold: bool = False) -> RegionPath:
        """A copy that goes on in a new block, for the caller to make an edge to."""
        block = Block(cold=cold or self.builder.block.cold)
        return self.copy(Builder(block, dict(self.builder.known)))

    def fork(self, condition: Value) -> tuple[RegionPath | None, RegionPath | None]:
        """The paths on which a bool is true and false. One that cannot happen is None."""
        if_true, if_false = self.builder.fork(condition)
        if if_true and if_false:
            self.builder = if_false
            return self.copy(if_true), self
        return (self, None) if if_true else (None, self)

    def divert(self, condition: Value, truth: bool, aside: Callable[[], Block]) -> None:
        """Go to a block that does not come back if a bool has this value, and on if it has not."""
        constant = self.builder.fact(condition).constant
        if constant is truth:
            self.builder.block.end = Jump(Edge(aside()))
            raise PathEndedError
        if constant is VARIES:
            self.builder.divert(condition, truth, aside())

    def fault_if(self, condition: Value, fault: Callable[[], BaseException]) -> None:
        def thrower() -> None:
            raise fault()

        def failure() -> Block:
            thrower.__name__ = fault.__name__
            failing = self.copy(Builder(Block("fault", cold=True)))
            return self.replayer.fail(failing, Raise(thrower))

        self.divert(condition, True, failure)

    def restart_if(self, condition: Value, truth: bool, reason: str) -> None:
        """Have a lower tier run the instruction, if a bool has this value."""
        self.divert(condition, truth, lambda: self.replayer.restart(self, reason))

    def speculate(self, place: Place, guess: Fact, reason: str) -> None:
        """Restart unless a place has one of a fact's types, and its function or its range."""
        value, builder = self.read(place), self.builder
        if guess.types & INT and not builder.fact(value).only(INT).within(guess):
            guess = guess.only(INT)  # one guard cannot serve a range and other types too
        self.restart_if(builder.emit(IsType(guess.types, value)), False, reason)
        if guess.types == FUNCTION and guess.constant is not VARIES:
            expected = Const(guess.constant)
            self.restart_if(builder.emit(Compare("eq", FUNCTION, value, expected)), False, reason)
            self.values[place] = expected
        if guess.types == INT:
            self.restart_if(builder.compare("lt", value, guess.low), True, OUT_OF_RANGE)
            self.restart_if(builder.compare("gt", value, guess.high), True, OUT_OF_RANGE)

    def commit(self) -> None:
        self.checkpoint = None

    # Places

    def read(self, place: Place) -> Value:
        value = self.values.get(place)
        if value is None:
            if place is BASE and place not in self.inherited:
                return self.read(ANCHOR)
            self.values[place] = self._at_head(place)
            if guess := self._guess(place):
                self.speculate(place, guess, self.replayer.WRONG_GUESS)
            value = self.values[place]
        return value

    def _at_head(self, place: Place) -> Value:
        contents, procedure = self.inherited.get(place), self.procedure
        if contents is None:
            if not procedure.is_root:
                return procedure.param(place)
            fact = procedure.ceiling(place)
            if not self.carried or fact.is_mixed or place is DEPTH:
                return self._load(place)
            return self._param(place, fact)
        if contents.origin is not None and contents.fact.constant is VARIES:
            source, offset = contents.origin
            return self.builder.add(procedure.param(source), offset)
        if contents.fact.constant is VARIES:
            return self._param(place, contents.fact)
        if procedure.is_root and procedure.ceiling(place).is_mixed:
            self._param(place, contents.fact)  # it may be a guess, which each way in must check
        return Const(contents.fact.constant)

    def _param(self, place: Place, fact: Fact) -> Value:
        if place not in self.region.params:
            self.region.params[place] = Value(fact, place_name(place))
        return self.region.params[place]

    def _load(self, place: Place) -> Value:
        if isinstance(place, int):
            value = self.stack.load(self.read(ANCHOR), place)
        else:
            assert isinstance(place, Variable)
            value = self.builder.emit(Load(place))
        value.name = place_name(place)
        return value

    def _guess(self, place: Place) -> Fact | None:
        is_loaded = self.procedure.is_root and place not in self.inherited
        return self.replayer.guess(place, self.address) if is_loaded and self.checkpoint else None

    def write(self, place: Place, value: Value) -> None:
        self.values[place] = value
        if self.procedure.is_root:
            self.dirty.add(place)
        else:
            self.procedure.note_write(place)
        if isinstance(place, Variable) and not value.name:
            value.name = place.name

    def discard(self, slot: int) -> None:
        """From here on a caller's copy is out of date, even if nothing is put in its place."""
        if not self.procedure.is_root:
            self.procedure.note_write(slot)
        self.values.pop(slot, None)
        self.dirty.discard(slot)

    def forget(self, is_dropped: Callable[[Place], bool]) -> None:
        """In the root: have some places, which are not dirty, be loaded when they are next read."""
        self.values = {at: it for at, it in self.values.items() if not is_dropped(at)}
        self.inherited = {at: it for at, it in self.inherited.items() if not is_dropped(at)}
        self.carried = False

    def describe(self, place: Place) -> PlaceFacts:
        """What a place holds, without making a value for it."""
        if place not in self.values and place in self.inherited:
            return self.inherited[place]
        value = self.read(place)
        if self.procedure.is_root:
            return PlaceFacts(self.builder.fact(value))
        origin, offset = affine(value)
        source = self.procedure.place_of.get(origin)
        return PlaceFacts(self.builder.fact(value), None if source is None else (source, offset))

    def fact(self, place: Place) -> Fact:
        if self.procedure.is_root and place not in self.values and place not in self.inherited:
            return self._guess(place) or self.procedure.ceiling(place)
        return self.describe(place).fact

    def count_steps(self) -> None:
        if self.uncounted:
            self.write(STEPS, self.builder.add(self.read(STEPS), -self.uncounted))
            self.uncounted, self.budget_check = 0, None

    # What memory lacks

    def own_writes(self) -> list[Place]:
        """The root's dirty places. For a procedure, all that it may write on any path."""
        if self.procedure.is_root:
            return sorted(self.dirty, key=place_name)
        self.procedure.dependents[self.region] = None
        return list(self.procedure.writes)

    def unstored(self, slots: range) -> Iterable[Place]:
        """Those of some slots that memory may not have."""
        if self.procedure.is_root:
            return [place for place in self.dirty if isinstance(place, int) and place in slots]
        return slots

    def held(self, slots: range) -> Iterable[int]:
        """Those of some slots that anything depends on the whereabouts of."""
        if self.procedure.is_root and len(slots) > 1:
            return [it for it in {*self.values, *self.dirty} if isinstance(it, int) and it in slots]
        return slots

    def save_variables(self, but: Iterable[Place] = ()) -> None:
        skipped = PER_FRAME.union(but)
        for place in self.own_writes():
            if isinstance(place, Variable) and place not in skipped:
                self.builder.emit(Save(place, self.read(place)))
                self.dirty.discard(place)

    def flush(self) -> None:
        """Bring memory up to date."""
        self.commit()
        self.count_steps()
        self.stack.store_changes()
        self.save_variables()
