"""Makes a fork wait until no other thread is compiling.

A child has only the thread that forked. It would wait for ever for the locks that the others held:
llvmlite's, LLVM's own, and those of the modules that they were importing.
"""

from __future__ import annotations

import _thread
import os

from translator.native.lock import llvmlite_lock

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from threading import RLock
    from typing import TypeVar

    T = TypeVar("T")

PATIENCE = 30.0
"""Seconds: longer than any compilation. A thread that takes more is waiting for something that
the forking one holds, such as `logging`'s lock, and the parent at least must go on."""

_gate = _thread.RLock()
"""Held across a fork, so that no thread starts to compile."""
_busy: dict[int, tuple[_thread.LockType, Callable[[], None]]] = {}
"""For each thread that is compiling: a lock that it holds until it has done, and its `hurry`."""
_held: list[RLock] = []


def without_forks(work: Callable[[], T], hurry: Callable[[], None] = lambda: None) -> T:
    """A thread that wants to fork meanwhile calls `hurry`, and waits."""
    thread = _thread.get_ident()
    if thread in _busy:
        return work()
    working = _thread.allocate_lock()
    with working:
        try:
            with _gate:
                _busy[thread] = working, hurry
            return work()
        finally:
            _busy.pop(thread, None)


def _before() -> None:
    _gate.acquire()
    others = [it for thread, it in _busy.copy().items() if thread != _thread.get_ident()]
    for _, hurry in others:
        hurry()
    for working, _ in others:
        if working.acquire(timeout=PATIENCE):
            working.release()
    # Finalisers, `Runner.dump` and other libraries call LLVM too.
    if (lock := llvmlite_lock()) and lock.acquire(timeout=PATIENCE):
        _held.append(lock)


def _after() -> None:
    while _held:
        _held.pop().release()
    _gate.release()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_before, after_in_parent=_after, after_in_child=_after)
