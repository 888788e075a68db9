"""Where Python wants a run to stop, which every engine heeds between instructions."""

from __future__ import annotations

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, Protocol

    from interp.code.program import Decoded
    from interp.machine.watchpoints import Watch

    class Escort(Protocol):
        """A debugger's. It runs each handler for the interpreter, so that it can take one back."""

        def run(self, decoded: Decoded) -> None:
            """Count the step, move `vm.pc` past the instruction, and call its handler."""

        def stand_aside(self) -> None:
            """Compiled code may be about to run."""


UNLIMITED = 1 << 62
"""More steps than any run takes."""


class Paused(BaseException):
    """Raised between two instructions and caught by `Runner.advance`, which then returns."""


class Control:
    """One machine's. It is apart from the machine so that its names hide none of a dialect's."""

    def __init__(self, counts_steps: bool) -> None:
        self.status = 0
        """What `vm.halt` was last given."""

        self.rewound = 0
        """By how much restoring snapshots has lowered `vm.steps`."""

        # Compiled code is made for these three.
        self.counts_steps = counts_steps
        self.breakpoints: frozenset[int] = frozenset()
        """The machine keeps no decoded instruction for these, and compiled code leaves for them."""
        self.watch: Watch | None = None

        self.classes: Any = None
        """How compiled code numbers the record classes."""

        self.may_stop = False
        """Only `advance` stops, and not in a call that a host function makes meanwhile."""
        self.last_step = UNLIMITED
        """The count of `vm.steps` at which to stop."""
        self.passing = -1
        """The count at which a breakpoint is passed, since the last stop was there."""
        self.is_paused = False
        self.last_depth = 0
        """A compiling engine's `advance` also stops after a return from this call depth."""
        self.escort: Escort | None = None

        self.is_alerted = False
        """Must compiled code hand over once its instruction is done?"""
        self.countdown: Any = iter(range(0))
        """The steps that the interpreter may take before it looks at any of this again."""

    def pause(self) -> None:
        self.is_paused = True
        if self.may_stop:
            self.alert()

    def set_status(self, status: int) -> None:
        if not isinstance(status, int):
            raise TypeError(f"an exit status is an integer, not a {type(status).__name__}")
        self.status = int(status)

    def alert(self) -> None:
        self.is_alerted = True
        self.countdown.__setstate__(UNLIMITED)  # ending its loop so costs the interpreter no test

    def stop_if_asked(self) -> None:
        """Raise Paused if the last instruction has paused, or has changed what is watched."""
        if self.may_stop and (self.is_paused or (self.watch and self.watch.changes())):
            raise Paused
