"""How control gets from one code object to another. CPython has no jump between them.

Each returns a *hop*, which has the code to call next, and counts how often it is taken.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

from translator.specialise.exits import Exit, Exits

if TYPE_CHECKING:
    from translator.specialise.planning.plan import Plan


class Hop:
    """The way from an exit to one target."""

    __slots__ = ("allowed", "code", "exit", "landing", "left", "target")

    def __init__(self, exit: Exit, target: int) -> None:
        self.exit = exit
        self.target = target
        self.landing: Landing | None = None
        self.code: Callable[[], Hop]
        """That of its landing."""
        self.allowed = 0
        self.left = 0
        """How many more times it may be taken before Python has a look."""

    @property
    def count(self) -> int:
        return self.allowed - self.left

    def allow(self, times: int) -> None:
        self.allowed, self.left = self.count + times, times


class Landing:
    """Code that hops lead to: a block of some `length`, or the unit of a `plan` at one entry."""

    def __init__(self, code: Callable[[], Hop], length: int, plan: Plan | None = None) -> None:
        self.code = code
        self.length = length
        self.plan = plan
        self.joined: dict[Hop, int] = {}
        """Each hop that leads here, with its count when it began to."""
        self.earlier: list[tuple[Hop, int]] = []
        """Each that no longer does, with how often it came."""
        self.settled = 0
        """How many of its arrivals tiering has dealt with."""

    def join(self, hop: Hop) -> None:
        self.joined[hop], hop.landing, hop.code = hop.count, self, self.code

    def close(self) -> None:
        """Have every hop that leads here find its code afresh."""
        self.earlier = self.visits()
        for hop in self.joined:
            hop.allow(0)
            hop.landing = None
        self.joined = {}

    def visits(self) -> list[tuple[Hop, int]]:
        return self.earlier + [(hop, hop.count - first) for hop, first in self.joined.items()]

    def arrivals(self) -> int:
        return sum([count for _, count in self.visits()])


class Hops(dict[int, dict[int, Hop]]):
    """By an exit's number and a target. Each is made when it is first asked for."""

    def __init__(self, exits: Exits) -> None:
        self.links: list[Hop] = []
        """Those whose targets are known, which is quicker for a block to find them by."""
        self.out_of: dict[int, list[Hop]] = {}
        self.into: dict[int, list[Hop]] = {}
        """Those that have been taken, by their exits' addresses and by their targets."""
        self._exits = exits

    def __missing__(self, number: int) -> dict[int, Hop]:
        return self.setdefault(number, _Targets(self._exits[number]))

    def link(self, exit: Exit, target: int) -> int:
        """The index in `links` of a new hop."""
        self.links.append(Hop(exit, target))
        return len(self.links) - 1

    def note_first(self, hop: Hop) -> None:
        self.out_of.setdefault(hop.exit.address, []).append(hop)
        self.into.setdefault(hop.target, []).append(hop)


class _Targets(dict[int, Hop]):
    def __init__(self, exit: Exit) -> None:
        self._exit = exit

    def __missing__(self, target: int) -> Hop:
        return self.setdefault(target, Hop(self._exit, target))
