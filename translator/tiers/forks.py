"""Makes a fork wait until no other thread is compiling, or importing what a run needs.

A child has only the thread that forked. It would wait for ever for the locks that the others held:
llvmlite's, LLVM's own, and those of the modules that they were importing.
"""

from __future__ import annotations

import _imp
import _thread
import os
import sys
import time

from translator.native.lock import llvmlite_lock

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import TypeVar

    T = TypeVar("T")

PATIENCE = 30.0
"""Seconds: longer than any compilation. A thread that takes more is waiting for something that
the forking one holds, such as `logging`'s lock, and the parent at least must go on."""
ABOUT_TO_IMPORT = 0.05
"""Seconds for which a module's lock that nobody holds is taken to be about to be acquired."""
_PACKAGES = ("interp", "translator", "llvmlite", "bytecode")
"""With the standard library. Any other module may be a whole program, whose import never ends."""

_gate = _thread.RLock()
"""Held across a fork, so that no thread starts to compile."""
_busy: dict[int, tuple[_thread.LockType, Callable[[], None]]] = {}
"""For each thread that is compiling: a lock that it holds until it has done, and its `hurry`."""
_releases: list[Callable[[], None]] = []
"""For the other locks that are held across a fork."""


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
    _stop_imports()
    # Finalisers, `Runner.dump` and other libraries call LLVM too.
    if (lock := llvmlite_lock()) and lock.acquire(timeout=PATIENCE):
        _releases.append(lock.release)


def _stop_imports() -> None:
    """Much is imported late, at any point of a run. No import starts without the import lock."""
    started = time.monotonic()
    while True:
        _imp.acquire_lock()
        owners = _importers() - {_thread.get_ident()}
        patience = PATIENCE if any(owners) else ABOUT_TO_IMPORT
        if not owners or time.monotonic() - started > patience:
            _releases.append(_imp.release_lock)
            return
        _imp.release_lock()
        time.sleep(0.001)


def _importers() -> set[int | None]:
    """The owners of the locks that importlib keeps for the modules that it is importing."""
    references = getattr(sys.modules.get("_frozen_importlib"), "_module_locks", {})
    return {
        getattr(lock, "owner", None)
        for name, reference in references.copy().items()
        if (package := name.partition(".")[0]) in _PACKAGES or package in sys.stdlib_module_names
        if (lock := reference()) is not None
    }


def _after() -> None:
    while _releases:
        _releases.pop()()
    _gate.release()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_before, after_in_parent=_after, after_in_child=_after)
