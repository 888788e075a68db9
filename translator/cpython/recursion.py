"""Room for guest calls, which are Python calls.

One Python function calling another takes no C stack, so only the recursion limit is in the way.
That belongs to the whole process: it is raised by the sum of what all running code needs.
"""

from __future__ import annotations

import sys
import threading
from collections.abc import Callable
from typing import TypeVar

T = TypeVar("T")

HIGHEST_LIMIT = (1 << 31) - 1
"""CPython keeps the limit in a C int."""

ROOMY_FRAME = 1 << 19
"""In words. It leaves room for some forty thousand guest frames, in pages not yet touched."""

_lock = threading.RLock()
_claims: dict[object, int] = {}
_original_limit = 0


def claim(owner: object, frames: int) -> None:
    global _original_limit
    with _lock:
        if not _claims:
            _original_limit = sys.getrecursionlimit()
        _claims[owner] = frames
        _apply()


def release(owner: object) -> None:
    """Safe even if `claim` was interrupted."""
    with _lock:
        if _claims.pop(owner, None) is not None:
            _apply()


def _apply() -> None:
    sys.setrecursionlimit(min(_original_limit + sum(_claims.values()), HIGHEST_LIMIT))


def call_in_one_chunk(function: Callable[..., T], *arguments: object) -> T:
    """Call a function that may recurse deeply.

    CPython keeps frames in 16 KiB chunks, mapping and unmapping one each time that calls cross a
    boundary. An oversized frame gets a chunk of twice its size, and the callees have the rest.
    """
    return function(*arguments)


call_in_one_chunk.__code__ = call_in_one_chunk.__code__.replace(co_stacksize=ROOMY_FRAME)
