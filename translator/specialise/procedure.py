"""A guest procedure under analysis: what its callers pass, its regions, and its summary."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, TypeAlias

from translator.ir.facts import VARIES, Fact, integer
from translator.ir.graph import Block, Edge, FunctionIR, Value
from translator.ir.variables import BASE, DEPTH, Variable
from translator.specialise.places import (
    ANCHOR,
    MeetingShape,
    Place,
    PlaceFacts,
    Shape,
    place_name,
)

if TYPE_CHECKING:
    from translator.specialise.path import RegionPath


Point: TypeAlias = tuple[int, int, int]
"""A guest address, one of the forms that its instruction takes, and a block of that's template."""

ENOUGH_BELOW = 16
"""Knowing that the stack is at least this high removes nearly every check for underflow."""


class Region:
    """Code that is entered only at its head. It is translated again whenever that learns more."""

    def __init__(self, procedure: UnitProcedure, point: Point, shape: Shape, name: str) -> None:
        self.procedure = procedure
        self.point = point
        self.block = Block(name)
        self.queued = False
        self.carries = True
        """In the root: do registers come to it as parameters, or does it load those it reads?"""

        # What holds on every path to the head.
        self.stack = MeetingShape(shape)
        self.contents: dict[Place, PlaceFacts] = {}
        """A place that is not here is as it was when the procedure was entered or, in the root,
        as it is in memory."""
        self.dirty: set[Place] = set()
        """In the root: the places that memory may not have the latest value of."""
        self.known: dict[Value, Fact] = {}
        """What branches have shown about the procedure's parameters."""
        self.sources: dict[Region, None] = {}

        # What the latest translation made.
        self.params: dict[Place, Value] = {}
        self.covers: list[Point] = []
        self.edges: list[tuple[RegionPath, Edge, Region]] = []
        self.returns: list[tuple[Block, dict[Place, Value] | None]] = []
        """Blocks that return, with the values of the results, or None if leaving compiled code."""
        self.callees: list[UnitProcedure] = []

    def clear(self) -> None:
        for point in self.covers:
            del self.procedure.covered[point]
        self.block.ops = []
        self.params, self.covers, self.edges, self.returns, self.callees = {}, [], [], [], []


class UnitProcedure:
    """One version of a guest procedure, or the root: the code from where other code enters.

    The summary says which of its caller's variables and slots it reads and writes. Those become
    the parameters and results of a function. The root has no summary, and finds them in memory.
    """

    def __init__(
        self,
        name: str,
        address: int,
        shape: Shape,
        first_guess: Callable[[Place], Fact],
        cell: Fact,
    ) -> None:
        self.function = FunctionIR(name, Block("entry"))
        self.address = address
        self.shape = shape
        self.entry_size = None if shape.floating else shape.floor
        """The stack's size on entry, less ANCHOR, if it is always the same."""
        self.cell = cell
        self.order = 0
        """Zero for the root; later for those found later."""
        self._first_guess = first_guess

        self.regions: dict[Point, Region] = {}
        self.covered: dict[Point, Region] = {}
        """Which region runs through each point that is not a head."""
        self.dependents: dict[Region, None] = {}
        """The regions that were translated in the light of the summary."""
        self.queued = 0
        """How many of its regions are waiting to be translated."""
        self.changed = False
        """Has the summary changed since the dependents were last told?"""

        # The summary.
        self.params: dict[Place, Value] = {}
        self.place_of: dict[Value, Place] = {}
        self.writes: dict[Place, None] = {}
        self.open = False
        """May it use stack memory anywhere, so that callers must store their slots first?"""
        self.leaves = False
        """May it leave compiled code, so that callers must check?"""
        self.returned: dict[Place, PlaceFacts] = {}
        self.returned_stack: MeetingShape | None = None
        """None while no way to return is known."""

    @property
    def is_root(self) -> bool:
        return self.order == 0

    def ceiling(self, place: Place) -> Fact:
        """Everything that a place can hold."""
        return place.fact if isinstance(place, (Variable, Value)) else self.cell

    def param(self, place: Place) -> Value:
        """What a place held on entry. Its fact covers every call seen so far."""
        if place is BASE:
            place = ANCHOR
        if place not in self.params:
            value = self.params[place] = Value(self._first_guess(place), place_name(place))
            self.place_of[value] = place
            self.changed = True
        return self.params[place]

    def accept(self, place: Place, fact: Fact) -> bool:
        """Widen a parameter to cover an argument. Says whether that was needed."""
        param, ceiling = self.params[place], self.ceiling(place)
        widened = widen_param(place, param.fact, fact.meet(ceiling), ceiling)
        needed, param.fact = widened is not param.fact, widened
        return needed

    def note_write(self, place: Place) -> None:
        if place not in self.writes:
            self.writes[place] = None
            self.changed = True

    def note_open(self) -> None:
        self.changed |= not self.open
        self.open = True

    def note_leaves(self) -> None:
        self.changed |= not self.leaves
        self.leaves = True

    def slots(self) -> list[int]:
        """The slots that it reads or writes."""
        return [place for place in (*self.params, *self.writes) if isinstance(place, int)]

    def results(self) -> list[Place]:
        """The places whose final values a caller cannot work out for itself."""
        return [
            place
            for place, contents in self.returned.items()
            if contents.origin is None and contents.fact.constant is VARIES
        ]

    def forget_slots(self) -> None:
        """Find the whole stack in memory, and take no slot as a parameter."""
        self.note_open()
        for slot in self.slots():
            self.params.pop(slot, None)
            self.writes.pop(slot, None)


def widen_param(place: Place, old: Fact, new: Fact, ceiling: Fact) -> Fact:
    widened = old.widen(new, ceiling)
    if widened is not old and place in (ANCHOR, DEPTH):
        # A lower bound on the stack's height removes checks for underflow.
        return integer(min(old.low, new.low, ENOUGH_BELOW), ceiling.high)
    return widened
