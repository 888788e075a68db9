"""llvmlite's one lock, which an exception from outside can leave locked."""

from __future__ import annotations

import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from threading import RLock


def llvmlite_lock() -> RLock | None:
    """None until llvmlite has been imported."""
    library = getattr(sys.modules.get("llvmlite.binding.ffi"), "lib", None)
    return None if library is None else library._lock._lock


def release_abandoned_lock() -> None:
    """Call this where the thread cannot be inside llvmlite.

    The lock is taken in Python code. A time budget or Ctrl-C that comes while a thread waits for it
    is raised just after it has been taken, and then no other thread could ever compile.
    """
    lock = llvmlite_lock()
    try:
        while lock is not None:
            lock.release()
    except RuntimeError:
        pass  # this thread does not hold it
