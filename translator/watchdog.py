"""The time and memory budgets, kept by a second thread so that running code pays nothing for them.

Every tick it also nudges native code to return to Python for a moment, which is when Ctrl-C is
noticed and output is handed over.
"""

from __future__ import annotations

import _thread
import os
import sys
import time

from interp.faults import BudgetExceeded, OutOfMemory, OutOfTime
from interp.limits import Limits

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import TypeVar

    T = TypeVar("T")

TICK = 0.02
"""Seconds: short enough to feel immediate, and long enough to cost next to nothing."""
RETRY = 0.25


class Watchdog:
    """While it is entered, a budget that runs out raises its exception in the entering thread."""

    def __init__(self, limits: Limits, nudge: Callable[[], None]) -> None:
        self._limits = limits
        self._nudge = nudge
        self._deciding = _thread.allocate_lock()
        self._raised = False
        self._baseline: int | None = None

    def __enter__(self) -> None:
        self._thread = _thread.get_ident()
        self._started = time.monotonic()
        self._baseline = resident_bytes()
        self._raised = False
        self._running = _thread.allocate_lock()
        self._running.acquire()
        _thread.start_new_thread(self._watch, (self._running,))

    def __exit__(self, *exception: object) -> None:
        try:
            with self._deciding:
                self._running.release()
        finally:
            if self._raised:
                _raise_in_thread(self._thread, None)

    def excuse(self, work: Callable[[], T]) -> T:
        """Do something, such as loading LLVM, whose memory is not the guest's."""
        baseline, self._baseline = self._baseline, None
        before = resident_bytes()
        try:
            return work()
        finally:
            if baseline is not None:
                self._baseline = baseline + max(resident_bytes() - before, 0)

    def _watch(self, running: _thread.LockType) -> None:
        # An exception that lands in a finaliser is lost, so it is raised again until the run ends.
        while not running.acquire(timeout=RETRY if self._raised else TICK):
            spent = self._spent()
            with self._deciding:
                if spent and running.locked():
                    self._raised = True
                    _raise_in_thread(self._thread, spent)
            self._nudge()

    def _spent(self) -> type[BudgetExceeded] | None:
        seconds = self._limits.seconds
        if seconds is not None and time.monotonic() - self._started >= seconds:
            return OutOfTime
        used, baseline = resident_bytes(), self._baseline
        if baseline is not None and used - baseline > self._limits.memory:
            return OutOfMemory
        return None


def _raise_in_thread(thread: int, exception: type[BaseException] | None) -> None:
    """Have a thread raise an exception at its next bytecode or, given None, take that back."""
    import ctypes

    pending = None if exception is None else ctypes.py_object(exception)
    ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(thread), pending)


def resident_bytes() -> int:
    """The process's resident memory: its peak, on a system that has no /proc."""
    try:
        with open("/proc/self/statm", "rb") as file:
            return int(file.read().split()[1]) * os.sysconf("SC_PAGE_SIZE")
    except OSError:
        import resource

        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        return peak if sys.platform == "darwin" else peak * 1024
