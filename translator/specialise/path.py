"""The machine's state along one path through a region, as SSA values."""

from __future__ import annotations

from translator.ir.builder import Builder
from translator.ir.facts import VARIES, Fact
from translator.ir.graph import Block, Branch, Const, Edge, Raise, Value
from translator.ir.rewrites import affine
from translator.ir.variables import DEPTH, STEPS, Variable
from translator.specialise.places import Contents, Place, place_name
from translator.specialise.procedure import Region
from translator.specialise.stack import Stack

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable


class AlwaysFaultsError(Exception):
    """The path has ended in a fault that it cannot avoid."""


class Path:
    def __init__(self, region: Region, stack_size: int | None) -> None:
        self.region = region
        self.procedure = region.procedure
        self.inherited = region.contents
        self.builder = Builder(region.block, dict(region.known))
        self.values: dict[Place, Value] = {}
        """The places that this region has read or written."""
        self.locals: dict[Value, Value] = {}
        """What each value of the current instruction's template has turned into."""
        self.address = self.next = region.point[0]
        self.uncounted = 0
        """Steps taken and not yet subtracted from STEPS."""
        self.stack = Stack(self, region.stack.shape, stack_size)

    def copy(self, builder: Builder) -> Path:
        twin = object.__new__(Path)
        twin.__dict__.update(self.__dict__)
        twin.builder, twin.values, twin.locals = builder, dict(self.values), dict(self.locals)
        twin.stack = self.stack.copy(twin)
        return twin

    def branch_off(self, cold: bool = False) -> Path:
        """A copy that goes on in a new block, for the caller to make an edge to."""
        block = Block(cold=cold or self.builder.block.cold)
        return self.copy(Builder(block, dict(self.builder.known)))

    def fork(self, condition: Value) -> tuple[Path | None, Path | None]:
        """The paths on which a bool is true and false. One that cannot happen is None."""
        if_true, if_false = self.builder.fork(condition)
        if if_true and if_false:
            self.builder = if_false
            return self.copy(if_true), self
        return (self, None) if if_true else (None, self)

    def fault_if(self, condition: Value, fault: Callable[[], BaseException]) -> None:
        constant = self.builder.fact(condition).constant
        if constant is False:
            return

        def thrower() -> None:
            raise fault()

        thrower.__name__ = fault.__name__
        failure = Raise(thrower, self.read(DEPTH))
        failure.address = self.next
        if constant is True:
            self.builder.block.end = failure
            raise AlwaysFaultsError
        cold, rest = Block("fault", cold=True), Block(cold=self.builder.block.cold)
        cold.end = failure
        self.builder.block.end = Branch(condition, Edge(cold), Edge(rest))
        self.builder.block = rest
        self.builder.assume(condition, False)

    def read(self, place: Place) -> Value:
        value = self.values.get(place)
        if value is None:
            value = self.values[place] = self._at_head(place)
        return value

    def _at_head(self, place: Place) -> Value:
        contents = self.inherited.get(place)
        if contents is None:
            return self.procedure.param(place)
        if contents.fact.constant is not VARIES:
            return Const(contents.fact.constant)
        if contents.origin is not None:
            source, offset = contents.origin
            return self.builder.add(self.procedure.param(source), offset)
        if place not in self.region.params:
            self.region.params[place] = Value(contents.fact, place_name(place))
        return self.region.params[place]

    def write(self, place: Place, value: Value) -> None:
        self.values[place] = value
        self.procedure.note_write(place)
        if isinstance(place, Variable) and not value.name:
            value.name = place.name

    def describe(self, place: Place) -> Contents:
        """What a place holds, without making a value for it."""
        if place not in self.values and place in self.inherited:
            return self.inherited[place]
        value = self.read(place)
        origin, offset = affine(value)
        source = self.procedure.place_of.get(origin)
        return Contents(self.builder.fact(value), None if source is None else (source, offset))

    def fact(self, place: Place) -> Fact:
        return self.describe(place).fact

    def count_steps(self) -> None:
        if self.uncounted:
            self.write(STEPS, self.builder.add(self.read(STEPS), -self.uncounted))
            self.uncounted = 0

    def own_writes(self) -> list[Place]:
        """Every place that the procedure may have written, on this path or any other."""
        self.procedure.dependents[self.region] = None
        return list(self.procedure.writes)
