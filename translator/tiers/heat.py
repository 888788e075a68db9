"""When code is worth compiling. Everything is counted in steps, so runs are repeatable."""

from __future__ import annotations

from itertools import islice

TYPE_CHECKING = False
if TYPE_CHECKING:
    from interp.code.program import Program

WARM = 16_000
"""After this many steps, a small piece of hot code is given to the CPython back end."""
WARM_BRANCHES = 20
WARM_LIMITS = 250, 60
"""Small means that few branches have been taken. Its unit's limits are as `Heat.limits` gives."""
WARM_UNTIL = 250_000
"""By this step, that unit has saved the time that LLVM takes to load and to compile it again."""

# Costs, as the number of instructions that could be interpreted in the same time.
LOADING = 80_000
"""Set well under the real cost of loading LLVM: a program still going by then is usually
one that goes on for long, and the wait is lost time."""
PER_UNIT = 30_000
PER_INSTRUCTION = 300
PER_ENTRY = 60
"""Entering compiled code and coming back."""

HOT_COUNT = 8
"""Once compiling is affordable, it starts at a place that has been reached this often."""
SCOUTING = 8_000
"""For this long we then look for the best such place, and for twice as long wait to be there."""

# Where to enter, best first. A unit holds all that its entry reaches, so from an outer loop it
# covers the inner ones and the functions that they call, and it need not leave until the end.
LOOP, CALL, RETURN = range(3)

SMALLEST_LIMIT = 2000
COLD_LIMIT = 150
"""Instructions that have never run are taken in too, up to this many: the other side of a
branch, or the rest of an outer loop, would otherwise each cost another compilation."""
PER_HOT_PLACE = 100
"""A program that is hot in many places soon reaches most of its code, a little at a time. So it is
compiled whole if it has no more than this many instructions for each."""


class Profile:
    """Where control has been seen to go, by the address that it went from."""

    def __init__(self) -> None:
        self.targets: dict[int, set[int]] = {}
        self.detours: dict[int, set[int]] = {}
        """For a call: where it has returned to, other than the instruction after it."""
        self.callees: set[int] = set()
        """Where to suppose that a computed call goes, if it has not been seen to go anywhere."""


class Heat:
    """Counts calls and back edges.

    With a `threshold`, a place is hot once it has been reached that often. Without one, it must
    also be paid for: the time lost to the interpreter has to come near the time to compile.
    """

    def __init__(self, threshold: int | None, has_warm_tier: bool) -> None:
        self.threshold = threshold
        self.warm = has_warm_tier and threshold is None
        """Is the next unit the warm one? There is at most one, and it comes first."""
        self.counts: dict[int, int] = {}
        self.hot_count = HOT_COUNT if threshold is None else threshold
        self.due = WARM if self.warm else LOADING if threshold is None else 0
        """The amount of work after which the next compilation is affordable."""
        self.rewrites = 0
        """How often a store into code has cost us the units."""
        self._discards = 0
        self._best: tuple[int, ...] | None = None
        self._scouted = 0

    def count(self, address: int) -> int:
        count = self.counts[address] = self.counts.get(address, 0) + 1
        return count

    def choose(self, rank: tuple[int, ...], work: int) -> bool:
        """Should compiling start at this hot place, or wait for one of a lower rank?"""
        if self.threshold is not None:
            return True
        if self._best is None:
            self._best, self._scouted = rank, work + SCOUTING
        if work < self._scouted:
            self._best = min(self._best, rank)
            return False
        patience = 2 * SCOUTING * (1 if rank[0] < RETURN else 2)
        return rank <= self._best or work >= self._scouted + patience

    def limits(self, program: Program, work: int) -> tuple[int, int]:
        """The most instructions for a unit, and the most of them that have never run."""
        if self.rewrites > 1 and self.threshold != 0:
            return max(SMALLEST_LIMIT, work // 20), 0  # what has never run may well be data
        affordable = COLD_LIMIT + PER_HOT_PLACE * sum(count > 1 for count in self.counts.values())
        if self.threshold is None and _size_is_at_most(program, affordable):
            return affordable, affordable
        cold = SMALLEST_LIMIT if self.threshold == 0 else COLD_LIMIT << min(self._discards, 8)
        # A loop is hot after HOT_COUNT turns, so this takes all of it, and as much that it skips.
        return max(SMALLEST_LIMIT, 2 * work // HOT_COUNT), cold

    def note_warmed(self) -> None:
        self.warm, self.due, self._best = False, LOADING, None

    def note_outgrown(self, work: int) -> None:
        """What the warm unit ran has not been counted, and some of it has not been seen."""
        self.due = min(self.due, work)
        self._discards += 1

    def note_compiled(self, work: int, instructions: int) -> None:
        if self.threshold is None:
            self._best = None
            self.due = work + PER_UNIT + PER_INSTRUCTION * instructions

    def note_discarded(self, work: int) -> None:
        """Back off from code that keeps changing, so that compiling never takes over the run."""
        self._discards += 1
        if self._discards > 8:
            self.due = max(self.due, work + (1 << min(self._discards, 24)))


def _size_is_at_most(program: Program, instructions: int) -> bool:
    try:
        return next(islice(program.addresses(), instructions, None), None) is None
    except NotImplementedError:
        return False
