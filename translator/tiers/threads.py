"""Starts our own threads so that an exception that is meant for the guest's cannot reach them.

In 3.11 a new thread has its parent's identity until it first runs, and would be given it.
"""

from __future__ import annotations

import _thread
from collections.abc import Callable
from time import monotonic

_LONGEST_START = 0.5
"""Seconds. A thread that has not run by then is taken never to have been started."""

_starting: dict[object, float] = {}


def start_thread(function: Callable[..., object], *arguments: object) -> None:
    def run() -> None:
        _starting.pop(run, None)
        function(*arguments)

    _starting[run] = monotonic() + _LONGEST_START
    _thread.start_new_thread(run, ())


def is_any_starting() -> bool:
    return monotonic() < max(list(_starting.values()), default=0)
