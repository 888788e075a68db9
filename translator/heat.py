"""When code is worth compiling. Everything is counted in steps, so runs are repeatable."""

from __future__ import annotations

# Costs, as the number of instructions that could be interpreted in the same time.
LOADING = 100_000
"""Set well under the real cost of loading a compiler: a program still going by then is usually
one that goes on for long, and the wait is lost time."""
PER_UNIT = 30_000
PER_INSTRUCTION = 300
PER_ENTRY = 60
"""Entering compiled code and coming back."""

HOT_COUNT = 40
"""Once compiling is affordable, it starts at a place that has been reached this often."""

SMALLEST_LIMIT = 2000
COLD_LIMIT = 150
"""Instructions that have never run are taken in too, up to this many: the other side of a
branch, or the rest of an outer loop, would otherwise each cost another compilation."""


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

    def __init__(self, threshold: int | None) -> None:
        self.threshold = threshold
        self.counts: dict[int, int] = {}
        self.hot_count = HOT_COUNT if threshold is None else threshold
        self.due = LOADING if threshold is None else 0
        """The amount of work after which the next compilation is affordable."""
        self._discards = 0

    def limits(self, work: int) -> tuple[int, int]:
        """The most instructions for a unit, and the most of them that have never run."""
        limit = max(SMALLEST_LIMIT, work // 20)
        return limit, SMALLEST_LIMIT if self.threshold == 0 else COLD_LIMIT

    def note_compiled(self, work: int, instructions: int) -> None:
        if self.threshold is None:
            self.due = work + PER_UNIT + PER_INSTRUCTION * instructions

    def note_discarded(self, work: int) -> None:
        """Back off from code that keeps changing, so that compiling never takes over the run."""
        self._discards += 1
        if self._discards > 8:
            self.due = max(self.due, work + (1 << min(self._discards, 24)))
