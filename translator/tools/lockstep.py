"""Holds one engine to another over a run that is too long to interpret.

The two run by turns, a slice of steps at a time, and are compared after each. If they differ, both
go back to the slice's start, with their compiled code, for a binary search on its length.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from io import BytesIO
from time import monotonic
from typing import TYPE_CHECKING, BinaryIO

from interp.code.program import Program
from interp.machine.faults import OutOfTime
from interp.machine.limits import Limits
from translator.outcome import Outcome, Setting, capture, describe_difference, strict_runner

if TYPE_CHECKING:
    from interp.snapshots.snapshot import Snapshot

FIRST_SLICE, LONGEST_SLICE = 1 << 10, 1 << 26
"""Steps. Each slice is twice the last. The longest takes native code some tenths of a second,
beside which comparing two machines is cheap, and a search takes 26 of them."""
RECENT = 8
"""Instructions. A unit runs a stretch of straight code whole or not at all, so the one at fault
may be a little before the one at which it shows."""


@dataclass
class Parting:
    agreed: int
    """Steps after which the two were the same."""
    differed: int
    """One more, unless the difference did not come again when its slice was repeated."""
    difference: str
    recent: list[tuple[int, str]] = field(default_factory=list)
    """The address and the text of the last instructions, up to the step at which they differ."""


class _Side:
    def __init__(
        self,
        program: Program,
        setting: Setting,
        stdin: BinaryIO,
        limits: Limits,
        arguments: Sequence[str],
    ) -> None:
        self._setting, self._stdin, self._streams = setting, stdin, (BytesIO(), BytesIO())
        self.runner = strict_runner(program, setting, stdin, *self._streams, limits, arguments)
        self._stats = self.runner.stats
        self.mark()

    def mark(self) -> None:
        """A slice starts here."""
        self._positions = [stream.tell() for stream in (self._stdin, *self._streams)]

    def go_back(self, saved: Snapshot) -> None:
        self.runner.restore(saved)
        for stream, position in zip((self._stdin, *self._streams), self._positions, strict=True):
            stream.seek(position)
        for stream in self._streams:
            stream.truncate()

    def run_to(self, steps: int) -> Outcome:
        """It has no `state`, which is slow to capture."""
        runner, vm, outcome = self.runner, self.runner.machine, Outcome(self._setting, self._stats)
        try:
            while runner.advance(steps - vm.steps) and vm.steps < steps:
                pass  # the guest has paused
            outcome.status = runner.status or 0
            outcome.trace = vm.trace() if runner.status is None else ()
        except Exception as error:
            outcome.note(error)
        outcome.output, outcome.errors = (stream.getvalue() for stream in self._streams)
        return outcome


class Lockstep:
    """`stdin` gives each side a stream that can seek. Raises BackendUnavailableError as it runs."""

    def __init__(
        self,
        program: Program,
        settings: tuple[Setting, Setting],
        stdin: Callable[[], BinaryIO],
        limits: Limits,
        arguments: Sequence[str] = (),
    ) -> None:
        self._sides = [_Side(program, each, stdin(), limits, arguments) for each in settings]
        self.runners = [side.runner for side in self._sides]
        self.outcomes: list[Outcome] = []
        """Of the last slice."""
        self.agreed = 0
        """The steps after which the two were last found to be the same."""
        self.comparisons = 0
        self._start = self.runners[0].snapshot()
        self._reached: Snapshot | None = None
        self._seconds = limits.seconds

    def run(self) -> Parting | None:
        """To the end of the program or of a budget, unless they part first."""
        size, started = FIRST_SLICE, monotonic()
        while True:
            self.comparisons += 1
            if difference := self._compare_at(self.agreed + size):
                return self._search(self.agreed + size, difference)
            if not all(outcome.conclusive for outcome in self.outcomes):
                return None
            self.agreed = self.runners[0].machine.steps
            if self._reached is None or self.runners[0].status is not None:
                return None
            if self._seconds is not None and monotonic() - started > self._seconds:
                self.outcomes[0].note(OutOfTime())
                return None
            self._start, size = self._reached, min(2 * size, LONGEST_SLICE)
            for side in self._sides:
                side.mark()

    def _compare_at(self, steps: int) -> str | None:
        self.outcomes = ours, theirs = [side.run_to(steps) for side in self._sides]
        self._reached = None
        if difference := describe_difference(ours, theirs):
            return difference
        if ours.exception or not (ours.conclusive and theirs.conclusive):
            return None
        if not ours.error:
            self._reached, other = (runner.snapshot() for runner in self.runners)
            if self._reached == other:
                return None
        machines = [runner.machine for runner in self.runners]  # NaNs may differ in their bits
        for outcome, vm in zip(self.outcomes, machines, strict=True):
            outcome.state = capture(vm)
            outcome.state.rows.update(base=[vm.base], steps=[vm.steps])
        return describe_difference(ours, theirs)

    def _repeat(self, steps: int) -> str | None:
        for side in self._sides:
            side.go_back(self._start)
        return self._compare_at(steps)

    def _search(self, high: int, difference: str) -> Parting:
        """Each try starts from the slice's start, so that the guest enters units as it did."""
        low, high = self.agreed, min(high, 1 + max(it.machine.steps for it in self.runners))
        if any(it.failure for it in self.outcomes) or not self._repeat(high):
            return Parting(low, high, difference)
        while high - low > 1:
            middle = (low + high) // 2
            if found := self._repeat(middle):
                high, difference = middle, found
            elif all(outcome.conclusive for outcome in self.outcomes):
                low = middle
            else:
                return Parting(low, high, difference)
        return Parting(low, high, difference, self._recent(high))

    def _recent(self, last: int) -> list[tuple[int, str]]:
        reference, vm, found = self._sides[0], self.runners[0].machine, []
        reference.go_back(self._start)
        for steps in range(max(last - RECENT, self.agreed), last):
            if reference.run_to(steps).error or reference.runner.status is not None:
                break
            found.append((vm.pc, vm.program.show(vm.pc, vm)))
        return found
