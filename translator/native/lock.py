"""llvmlite's one lock, which an exception from outside can leave locked."""

from __future__ import annotations

import sys


def release_abandoned_lock() -> None:
    """Call this where the thread cannot be inside llvmlite.

    The lock is taken in Python code. A time budget or Ctrl-C that comes while a thread waits for it
    is raised just after it has been taken, and then no other thread could ever compile.
    """
    library = getattr(sys.modules.get("llvmlite.binding.ffi"), "lib", None)
    try:
        while library is not None:
            library._lock._lock.release()
    except RuntimeError:
        pass  # this thread does not hold it
