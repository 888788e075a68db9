"""Compiles on another thread, while the guest runs native code without the GIL."""

from __future__ import annotations

import _thread
import atexit
import os
import sys
import time
from collections.abc import Callable

from translator.cpython.versions import is_free_threaded
from translator.tiers.forks import without_forks
from translator.tiers.threads import start_thread

SWITCH_INTERVAL = 0.0001
"""Seconds. A guest that calls Python waits this long for the GIL, instead of the usual 5 ms."""

_lock = _thread.allocate_lock()
_running: set[Job] = set()
_usual_interval = 0.0


class CancelledError(Exception):
    pass


class Job:
    """`work` is given a function to call now and then. `on_done` is called from the thread.

    The compiler reads what the guest's thread changes, and relies on the GIL for that. So where
    there is none, the work is done at once, on the caller's thread.
    """

    def __init__(
        self, work: Callable[[Callable[[], None]], object], on_done: Callable[[], None]
    ) -> None:
        global _usual_interval
        self.result: object = None
        self.error: Exception | None = None
        self.seconds = 0.0
        self.is_done = False
        self.is_held = False
        """Set while the guest's thread has work of its own in Python, which comes first."""
        self._is_cancelled = False
        self._finished = _thread.allocate_lock()
        self._finished.acquire()
        if is_free_threaded():
            self._run(work, on_done)
            return
        with _lock:
            if not _running:
                _usual_interval = sys.getswitchinterval()
                sys.setswitchinterval(min(_usual_interval, SWITCH_INTERVAL))
            _running.add(self)
            try:
                start_thread(self._run, work, on_done)
            except RuntimeError as error:
                self.error = error
        if self.error is not None:
            self._finish()

    def _run(
        self, work: Callable[[Callable[[], None]], object], on_done: Callable[[], None]
    ) -> None:
        started = time.perf_counter()
        try:
            self.result = without_forks(lambda: work(self._pause), self.cancel)
        except Exception as error:
            self.error = error
        finally:
            self.seconds = time.perf_counter() - started
            self._finish()
            on_done()

    def _finish(self) -> None:
        with _lock:
            if _running == {self}:
                sys.setswitchinterval(_usual_interval)
            self.is_done = True
            self._finished.release()
            _running.discard(self)

    def _pause(self) -> None:
        while self.is_held and not self._is_cancelled:
            time.sleep(0.0005)
        if self._is_cancelled:
            raise CancelledError

    def cancel(self) -> None:
        self._is_cancelled = True

    def wait(self) -> None:
        with self._finished:
            pass


def stop_all() -> None:
    """A process must not end while a thread is inside LLVM."""
    for job in list(_running):
        job.cancel()
        job.wait()


def end_without_waiting() -> None:
    """For a process that is ours to end: skip the destructors that would pull LLVM down."""
    for job in list(_running):
        job.cancel()
    if _running:
        import ctypes

        library = ctypes.CDLL(None)
        if hasattr(library, "on_exit") and library.on_exit(library._exit, None) == 0:
            atexit.unregister(stop_all)


def _abandon_all() -> None:
    """In a child, which has none of the threads: those that had yet to start or to finish."""
    global _lock
    _lock = _thread.allocate_lock()
    for job in list(_running):
        job.error = CancelledError()
        job._finished.acquire(blocking=False)
        job._finish()


atexit.register(stop_all)
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_abandon_all)
