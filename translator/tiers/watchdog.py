"""The time and memory budgets, kept by a second thread so that running code pays nothing for them.

Every tick it also nudges native code to return to Python for a moment, which is when Ctrl-C is
noticed and output is handed over.

A guest that doubles a string takes the GIL for one doubling each time that this thread lets go of
it. So between waking and stopping the guest, the thread does nothing that would.
"""

from __future__ import annotations

import _thread
import gc
import os
import resource
import sys
import time

from interp.machine.faults import BudgetExceeded, OutOfMemory, OutOfTime

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any, TypeVar

    from interp.machine.state import Machine

    T = TypeVar("T")

TICK = 0.02
"""Seconds: short enough to feel immediate, and long enough to cost next to nothing."""
RETRY = 0.1
"""An exception that lands in a finaliser is lost, so it is raised again until the run ends."""


class Watchdog:
    """While it watches, a budget that runs out raises its exception in the watched thread."""

    def __init__(self, vm: Machine[Any], nudge: Callable[[], None]) -> None:
        self._vm = vm
        self._nudge = nudge
        self._deciding = _thread.allocate_lock()
        self._watched: object = None
        """Stands for the current run, so that an earlier run's thread cannot stop this one."""
        self._raised = False
        self._allowance = 0
        """The resident memory at which the budget is spent."""
        self._earlier_peak = 0
        self._excused = False
        self._loan = 0, 0

    def watch(self, work: Callable[[], None]) -> None:
        running = _thread.allocate_lock()
        self._raised = False
        self._allowance = resident_bytes() + self._vm.limits.memory
        self._earlier_peak = peak_bytes()
        thread = _thread.get_ident()
        try:
            with running:
                self._watched = running
                _thread.start_new_thread(self._keep_watch, (running, thread, time.monotonic()))
                work()
        finally:
            self._watched = None
            with self._deciding:
                self._vm.interruption = None
                if self._raised:
                    _drop_pending_exception()

    def excuse(self, work: Callable[[], T]) -> T:
        """Do something, such as compiling, whose memory is not the guest's."""
        if self._excused:
            return work()
        self._excused, was_collecting = True, gc.isenabled()
        before = resident_bytes()
        gc.disable()  # it makes many objects and frees few, so looking for cycles is a waste
        try:
            import ctypes  # noqa: F401 (only an exception from outside can stop compiled code)

            return work()
        finally:
            self._allowance += max(resident_bytes() - before, 0)
            self._earlier_peak = peak_bytes()
            self._excused = False
            if was_collecting:
                gc.enable()

    def lend(self, most: int) -> None:
        """Allow for another thread's work, which is not the guest's, taking up to so many bytes."""
        self._loan = resident_bytes(), most

    def settle_up(self) -> None:
        """That work is done. The guest has run too, so the growth may be partly its own."""
        before, most = self._loan
        self._allowance += min(max(resident_bytes() - before, 0), most)
        self._earlier_peak, self._loan = peak_bytes(), (0, 0)

    def _keep_watch(self, running: _thread.LockType, thread: int, started: float) -> None:
        spent = None
        while not running.acquire(timeout=RETRY if spent else TICK):
            again, spent = spent is not None, spent or self._spent(started)
            with self._deciding:
                if spent and self._watched is running:
                    if again or "ctypes" in sys.modules:
                        self._raised = True
                        _raise_in_thread(thread, spent)
                    else:  # importing it would take a tenth of our start-up, or too long now
                        self._vm.interrupt(spent)
            self._nudge()

    def _spent(self, started: float) -> type[BudgetExceeded] | None:
        seconds = self._vm.limits.seconds
        if seconds is not None and time.monotonic() - started >= seconds:
            return OutOfTime
        peak, allowance = peak_bytes(), self._allowance + self._loan[1]
        if self._excused or peak <= allowance:
            return None
        if peak > self._earlier_peak or (resident_bytes() > allowance and not self._excused):
            return OutOfMemory
        return None


def _raise_in_thread(thread: int, exception: type[BaseException]) -> None:
    """Have a thread raise an exception at its next bytecode, in place of any that is pending."""
    import ctypes

    ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(thread), ctypes.py_object(exception))


class _Harmless(BaseException):
    pass


def _drop_pending_exception() -> None:
    """CPython can take an exception back, but then leaves the whole interpreter flagged as having
    one. That slows every loop, and on 3.11 hangs a profiler or a debugger. So one is delivered."""
    try:
        while True:
            _raise_in_thread(_thread.get_ident(), _Harmless)
    except _Harmless:
        pass


def peak_bytes() -> int:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak if sys.platform == "darwin" else peak * 1024


def resident_bytes() -> int:
    """The process's resident memory: its peak, on a system that has no /proc."""
    try:
        with open("/proc/self/statm", "rb", buffering=0) as file:
            return int(file.read().split()[1]) * os.sysconf("SC_PAGE_SIZE")
    except OSError:
        return peak_bytes()
