"""Room for guest calls, which are Python calls.

One Python function calling another takes no C stack, so only the recursion limit is in the way.
But on 3.11 that limit is all that keeps C code, such as `json`, from overflowing its stack, and
`sys.setrecursionlimit` would lift it for every thread. So the limit stays as it is. Only the
running thread's own count of the calls that it has left is raised, and only for guest code.
"""

from __future__ import annotations

import _thread
from collections.abc import Callable
from typing import TypeVar

from translator.backend import BackendUnavailableError

T = TypeVar("T")

HIGHEST_COUNT = (1 << 31) - 1
"""CPython keeps the count in a C int."""

ROOMY_FRAME = 1 << 19
"""In words. It leaves room for some forty thousand guest frames, in pages not yet touched."""

_INTS_SEARCHED = 24
"""The count is near the start of PyThreadState, which is longer than this in every version."""
_PROBING_CALLS = 7

_this_thread = _thread._local()


def _find_count() -> memoryview:
    """A view of this thread's count. Its place is no part of CPython's API, so it is found by
    what it does: it is the one number that falls by one with each call."""
    import ctypes

    state = ctypes.PYFUNCTYPE(ctypes.c_void_p)(("PyThreadState_Get", ctypes.pythonapi))()
    ints = memoryview((ctypes.c_int * _INTS_SEARCHED).from_address(state)).cast("B").cast("i")

    def read(calls: int) -> list[int]:
        return read(calls - 1) if calls else [ints[at] for at in range(_INTS_SEARCHED)]

    for at, (outer, inner) in enumerate(zip(read(0), read(_PROBING_CALLS), strict=True)):
        if outer - inner == _PROBING_CALLS:
            return ints[at : at + 1]
    raise BackendUnavailableError("the cpython back end cannot make room for calls in this Python")


class Room:
    """The frames that one machine's code may use beyond the recursion limit.

    No call comes between a change of the count and the `try` that undoes it, so an asynchronous
    exception cannot either.
    """

    def __init__(self) -> None:
        self._count = memoryview(bytearray(4)).cast("i")
        """While nothing is lent, this is no thread's."""
        self._usual = 0

    def lend(self, frames: int, work: Callable[[], T]) -> T:
        try:
            count: memoryview = _this_thread.count
        except AttributeError:
            count = _this_thread.count = _find_count()
        frames = min(frames, HIGHEST_COUNT - count[0])
        outer = self._count, self._usual
        self._count, self._usual = count, count[0]
        count[0] += frames
        try:
            return work()
        finally:
            count[0] -= frames
            self._count, self._usual = outer

    def withhold_from(self, function: Callable[..., T]) -> Callable[..., T]:
        """Have a function that is not the guest's find the usual room, at any guest depth."""

        def call(*arguments: object) -> T:
            count = self._count
            spare = count[0] - self._usual
            count[0] = self._usual
            try:
                return function(*arguments)
            finally:
                count[0] += spare

        return call


def call_in_one_chunk(function: Callable[..., T], *arguments: object) -> T:
    """Call a function that may recurse deeply.

    CPython keeps frames in 16 KiB chunks, mapping and unmapping one each time that calls cross a
    boundary. An oversized frame gets a chunk of twice its size, and the callees have the rest.
    """
    return function(*arguments)


call_in_one_chunk.__code__ = call_in_one_chunk.__code__.replace(co_stacksize=ROOMY_FRAME)
