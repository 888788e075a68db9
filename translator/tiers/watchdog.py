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
import sys
import time
from _weakref import ref

from interp.machine.faults import BudgetExceeded, OutOfMemory, OutOfTime
from translator.tiers.forks import without_forks
from translator.tiers.memory_use import peak_bytes, resident_bytes
from translator.tiers.threads import is_any_starting, start_thread

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from functools import partial
    from typing import Any, TypeVar

    from interp.machine.limits import Limits
    from interp.machine.state import Machine

    T = TypeVar("T")
else:
    from _functools import partial  # `functools` is slow to import

TICK = 0.02
"""Seconds: short enough to feel immediate, and long enough to cost next to nothing."""
RETRY = 0.1
"""An exception can be caught and kept, so it is raised again until the run ends."""
FRESH = 0.001
"""Seconds for which a measure of the process's memory serves the runs that start after it."""
_NEVER = float("inf")
_FINALISER = "__del__"
_JUMPS_BACK_INTO_TRY = sys.version_info[:2] == (3, 12)
"""3.12 leaves an `except` clause by a jump, and takes an asynchronous exception there to have been
raised inside the `try`. One that came at each drop would be caught by that clause for ever."""


class Overdue(BaseException):
    """A spent budget, on its way out of the run, where it becomes that budget's own exception.

    It may be raised anywhere, so like KeyboardInterrupt it must get past a host function's
    `except Exception`. Each run has a subclass of its own, which gets past the runs inside it.
    """

    budget: type[BudgetExceeded] = OutOfTime
    displaced: tuple[Any, ...] = ()
    """The thread's own trace function, if another has been needed to raise this."""


class Watchdog:
    """While it watches, a budget that runs out raises its exception in the watched thread.

    Work that has no machine yet, such as loading, gives its `limits` to `watch`.
    """

    def __init__(
        self, vm: Machine[Any] | None = None, nudge: Callable[[], None] = lambda: None
    ) -> None:
        self._vm = vm
        self._nudge = nudge
        self._deciding = _thread.allocate_lock()
        self._watched: tuple[int, float] | None = None
        """The current run's thread and deadline. It stands for that run, by identity."""
        self._keeper: object = None
        """The `_process` in which there is a thread to keep watch. It lasts while runs follow
        closely, since starting one takes longer than many calls of a guest function."""
        self._has_run = False
        self._stopped: tuple[object, type[BudgetExceeded], float] = None, OutOfTime, 0.0
        """The run that was last stopped, why, and when to insist."""
        self._measured = -FRESH, 0
        self._overdue: type[Overdue] | None = None
        self._raised = False
        self._allowance = 0
        """The resident memory at which the budget is spent."""
        self._earlier_peak = 0
        self._excused = False
        self._loan = 0, 0

    def watch(self, work: Callable[[], T], limits: Limits | None = None) -> T:
        if self._watched is not None:  # a call back into the guest is part of the same run
            return work()
        if limits is None:
            assert self._vm is not None
            limits = self._vm.limits
        now = time.monotonic()
        if now - self._measured[0] >= FRESH:
            self._measured, self._earlier_peak = (now, resident_bytes()), peak_bytes()
        self._allowance = self._measured[1] + limits.memory
        self._raised, self._overdue = False, None
        deadline = _NEVER if limits.seconds is None else now + limits.seconds
        try:
            try:
                self._watched, self._has_run = (_thread.get_ident(), deadline), True
                if self._keeper is not _process:
                    self._start_keeper()
                return work()
            finally:
                self._watched = None
                if self._overdue or self._deciding.locked():
                    self._stand_down()
        except Overdue as overdue:
            self._watched = None
            self._stand_down()  # it may have come in the middle of doing so
            if type(overdue) not in (Overdue, self._overdue):
                raise
            budget = overdue.budget
        raise budget

    def _start_keeper(self) -> None:
        if self._keeper is not None:  # the parent's thread may have held it
            self._deciding = _thread.allocate_lock()
        start_thread(_keep_watch, ref(self))
        self._keeper = _process

    def _stand_down(self) -> None:
        with self._deciding:
            if self._vm is not None:
                self._vm.interruption = None
            if self._raised and self._overdue:
                _stop_insisting(self._overdue)
                _drop_pending_exception()

    def excuse(self, work: Callable[[], T]) -> T:
        """Do something, such as compiling, whose memory is not the guest's."""
        return work() if self._excused else without_forks(lambda: self._excuse(work))

    def _excuse(self, work: Callable[[], T]) -> T:
        self._excused, was_collecting = True, gc.isenabled()
        before = resident_bytes()
        gc.disable()  # it makes many objects and frees few, so looking for cycles is a waste
        try:
            import ctypes  # noqa: F401 (only an exception from outside can stop compiled code)

            return work()
        finally:
            self._allowance += max(resident_bytes() - before, 0)
            self._earlier_peak, self._measured = peak_bytes(), (-FRESH, 0)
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

    def look(self) -> bool:
        """On the keeper's thread, at each tick. Says whether to go on."""
        if not self._has_run and self._watched is None:
            self._keeper = None
            return False
        self._has_run = False
        if (run := self._watched) is not None:
            before, budget, retry = self._stopped
            again = before is run
            spent = budget if again else self._spent(run[1])
            if spent and not (again and time.monotonic() < retry) and not is_any_starting():
                with self._deciding:
                    if self._watched is run:
                        self._stop(run[0], spent, again)
                self._stopped = run, spent, time.monotonic() + RETRY
        self._nudge()
        return True

    def _stop(self, thread: int, budget: type[BudgetExceeded], again: bool) -> None:
        self._overdue = overdue = self._overdue or type("Overdue", (Overdue,), {"budget": budget})
        # Importing ctypes would take a tenth of our start-up, or too long now.
        has_ctypes = "ctypes" in sys.modules
        if self._vm is not None and (again or not has_ctypes):
            self._vm.interrupt(overdue)
        if self._vm is None or again or has_ctypes:
            self._raised = True
            _insist(thread, overdue)

    def _spent(self, deadline: float) -> type[BudgetExceeded] | None:
        if time.monotonic() >= deadline:
            return OutOfTime
        peak, allowance = peak_bytes(), self._allowance + self._loan[1]
        if self._excused or peak <= allowance:
            return None
        if peak > self._earlier_peak or (resident_bytes() > allowance and not self._excused):
            return OutOfMemory
        return None


def _keep_watch(watchdog: Callable[[], Watchdog | None]) -> None:
    """While it sleeps it holds nothing, so that a runner can be freed as soon as it is dropped."""
    while True:
        time.sleep(TICK)
        if (found := watchdog()) is None or not found.look():
            return
        del found


def _note_fork() -> None:
    global _process
    _process = object()


_process = object()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_note_fork)


def _raiser(thread: int, exception: type[BaseException]) -> Callable[[], object]:
    """What has a thread raise an exception at its next bytecode, in place of any that is pending.

    Calling it runs no bytecode of its own.
    """
    import ctypes

    function = ctypes.pythonapi.PyThreadState_SetAsyncExc
    return partial(function, ctypes.c_ulong(thread), ctypes.py_object(exception))


def _insist(thread: int, overdue: type[Overdue]) -> None:
    """Raise it, and again whenever it is dropped.

    A host function that sleeps under a bare `except` would otherwise catch it every time. As it
    is, the next one comes just after that clause.
    """
    raise_it = _raiser(thread, overdue)
    on_drop = _line_raiser(thread) if _JUMPS_BACK_INTO_TRY else staticmethod(raise_it)
    setattr(overdue, _FINALISER, on_drop)
    raise_it()


def _line_raiser(thread: int) -> Callable[[Overdue], None]:
    """A finaliser that has a trace function raise the exception again, at the next line."""

    def on_drop(dropped: Overdue) -> None:
        overdue = type(dropped)

        def raise_it(frame: object, event: str, argument: object) -> None:
            raise overdue  # which also ends the tracing

        if _thread.get_ident() == thread:
            overdue.displaced = overdue.displaced or (sys.gettrace(),)
            sys._getframe(1).f_trace = raise_it
            sys.settrace(lambda frame, event, argument: None)

    return on_drop


def _stop_insisting(overdue: type[Overdue]) -> None:
    setattr(overdue, _FINALISER, tuple)
    for tracer in overdue.displaced:
        sys.settrace(tracer)


class _Harmless(BaseException):
    pass


def _drop_pending_exception() -> None:
    """CPython can take an exception back, but then leaves the whole interpreter flagged as having
    one. That slows every loop, and on 3.11 hangs a profiler or a debugger. So one is delivered."""
    try:
        while True:
            _raiser(_thread.get_ident(), _Harmless)()
    except _Harmless:
        pass
