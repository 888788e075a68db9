"""Notices a host that runs the guest in slices, and sleeps between them.

Such a guest has a deadline for each slice, and is meeting it. Faster code would be of no use, and
making it would take the guest's thread, or the GIL, for several frames.
"""

from __future__ import annotations

from time import perf_counter, thread_time

LEAST_IDLE, MOST_IDLE = 0.002, 0.05
"""Seconds of sleep between slices that show the host to keep time, and the most that count."""
MEMORY = 30
"""Slices for which that is believed. A host that has fallen behind skips its sleep for a while."""
_NEVER = float("inf")


class Pace:
    def __init__(self) -> None:
        self._began, self._ended = -_NEVER, _NEVER
        self._idle = 0.0
        self._slices_left = 0
        self._worked: float | None = None
        """The thread's own time when the last slice ended, if it is worth the cost of asking."""
        self._has_gaps = False

    def begin(self) -> None:
        self._began = now = perf_counter()
        self._slices_left -= 1
        self._has_gaps = now - self._ended > LEAST_IDLE
        if self._has_gaps and self._worked is not None:
            idle = now - self._ended - (thread_time() - self._worked)
            if idle > LEAST_IDLE:
                self._idle, self._slices_left = min(idle, MOST_IDLE), MEMORY

    def end(self) -> None:
        self._began, self._ended = -_NEVER, perf_counter()
        self._worked = thread_time() if self._has_gaps else None

    def has_slack(self) -> bool:
        """Has the current slice so far run for less time than the host sleeps?"""
        return self._slices_left > 0 and perf_counter() - self._began < self._idle
