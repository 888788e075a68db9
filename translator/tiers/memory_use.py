"""How much memory the process has, from whatever this system offers."""

from __future__ import annotations

import os
import sys

try:
    import resource
except ImportError:
    _HAS_RUSAGE = False
else:
    _HAS_RUSAGE = True


def peak_bytes() -> int:
    """The most that has been resident or, where that is not kept, what is resident now."""
    if _HAS_RUSAGE:
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        return peak if sys.platform == "darwin" else peak * 1024
    return _from_proc() or _from_windows()


def resident_bytes() -> int:
    """What is resident now or, on macOS, the peak. It is 0 if the system does not say."""
    return _from_proc() or peak_bytes()


def _from_proc() -> int:
    try:
        with open("/proc/self/statm", "rb", buffering=0) as file:
            return int(file.read().split()[1]) * os.sysconf("SC_PAGE_SIZE")
    except (OSError, AttributeError):
        return 0


def _from_windows() -> int:
    import ctypes

    if (libraries := getattr(ctypes, "windll", None)) is None:
        return 0
    # PROCESS_MEMORY_COUNTERS is two DWORDs, the peak working set, the present one and six more.
    counters = (ctypes.c_size_t * (8 // ctypes.sizeof(ctypes.c_size_t) + 8))()
    this_process = ctypes.c_void_p(-1)
    libraries.kernel32.K32GetProcessMemoryInfo(this_process, counters, ctypes.sizeof(counters))
    return int(counters[-7])
