"""Places that hold a value, and what is known of them where paths meet."""

from __future__ import annotations

from typing import TypeAlias

from interp.machine.limits import MAX_STACK
from translator.ir.facts import ANY_BOOL, FUNCTION, Fact, integer
from translator.ir.graph import Value
from translator.ir.variables import BASE, DEPTH, NEW_BASE, TARGET, Variable

Place: TypeAlias = Variable | int | tuple[int] | Value
"""A variable; a stack slot, by its distance from ANCHOR; `(n,)`, the nth pending slot; or, in the
middle of an instruction, a value of its template."""

ANCHOR = Variable("anchor", integer(0, MAX_STACK))
"""The stack position from which a procedure counts its slots: its `base` on entry."""
TOP = Variable("top", integer(-MAX_STACK, MAX_STACK))
"""Where the part of the stack in memory ends, if the stack's height is not known."""
RETURN_TARGET = Variable("return_to", TARGET.fact)
RETURN_BASE = Variable("return_base", NEW_BASE.fact)
"""Where the procedure will return to, and with what base. A return can replace them."""
STALE = Variable("stale", ANY_BOOL)
"""May the current instruction have changed code, or set ATTENTION? False at the start of each."""

PER_FRAME = frozenset([ANCHOR, TOP, BASE, DEPTH, STALE, RETURN_TARGET, RETURN_BASE])
"""The variables of which each procedure has its own."""


def place_name(place: Place) -> str:
    if isinstance(place, int):
        return f"slot{place}" if place >= 0 else f"arg{-1 - place}"
    return f"pending{place[0]}" if isinstance(place, tuple) else place.name


def loosen(fact: Fact, ceiling: Fact) -> Fact:
    """What of a fact is likely to hold another time: its types, or which function it is."""
    return fact if fact.types == FUNCTION else ceiling.only(fact.types)


class PlaceFacts:
    """What a place holds: a fact, and perhaps that it is a parameter plus a constant.

    The second is what shows that a procedure restores a register, or returns to the address that
    its caller pushed.
    """

    __slots__ = ("fact", "origin")

    def __init__(self, fact: Fact, origin: tuple[Place, int] | None = None) -> None:
        self.fact = fact
        self.origin = origin

    def merge(self, other: PlaceFacts, ceiling: Fact | None) -> PlaceFacts:
        """Cover both, widening up to `ceiling` if there is one. Gives `self` if nothing is new."""
        if ceiling is None:
            fact = self.fact.join(other.fact)
        else:
            fact = self.fact.widen(other.fact.meet(ceiling), ceiling)
        origin = self.origin if self.origin == other.origin else None
        return self if fact is self.fact and origin is self.origin else PlaceFacts(fact, origin)


class Shape:
    """How the stack is held. From the bottom up:

    - slots below `floor`, each in an SSA value; with a `floor` of None there are none;
    - if `floating`, any number of slots in memory, ending at TOP;
    - above those, `pending` slots in SSA values.

    So a stack of known height is all SSA values, and a loop that leaks a slot each time round
    keeps its locals and its temporaries in SSA values, and stores only what it leaks.
    """

    __slots__ = ("floating", "floor", "pending")

    def __init__(self, floor: int | None, floating: bool = False, pending: int = 0) -> None:
        self.floor = floor
        self.floating = floating
        self.pending = pending

    def merge(self, other: Shape) -> Shape:
        """A shape that both can be brought to. Gives `self` if that will do."""
        if not (self.floating or other.floating) and self.floor == other.floor:
            return self
        floor = None if self.floor is None or other.floor is None else min(self.floor, other.floor)
        pending = min(self.pending, other.pending)
        if self.floating and (floor, pending) == (self.floor, self.pending):
            return self
        return Shape(floor, True, pending)


IN_MEMORY = Shape(None, True)

MAX_LOWERINGS = 2
"""Code that has eaten further into the stack this many times is taken to do so without end."""


class MeetingShape:
    """The shape at a point that several paths reach, which settles after a few changes."""

    def __init__(self, shape: Shape) -> None:
        self.shape = shape
        self._lowerings = 0

    def admit(self, shape: Shape, in_cycle: bool) -> bool:
        """Make room for another path. Says whether the shape changed."""
        merged = self.shape.merge(shape)
        if merged is self.shape:
            return False
        self._lowerings += in_cycle and merged.floor != self.shape.floor
        self.shape = merged if self._lowerings <= MAX_LOWERINGS else IN_MEMORY
        return True
