"""The timer whose signal takes each sample, and the handler that takes those of native code."""

from __future__ import annotations

import ctypes
import os
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from struct import pack
from typing import TYPE_CHECKING, NamedTuple

from translator.ir.variables import DEPTH
from translator.native.linking.processors import why_no_native_code
from translator.native.state import layout

if TYPE_CHECKING:
    from translator.native.machine import NativeMachine

INTERVAL = 997_000
"""Nanoseconds: a prime number of microseconds, so as not to fall in step with other timers."""

_CLOCK_MONOTONIC, _SIGEV_THREAD_ID, _SA_SIGINFO = 1, 4, 4
_DUE_WORDS, _ALL_WORDS = 1 << 16, 1 << 22
"""Python is asked to collect samples at the first, and does so at the guest's next poll."""


def why_no_sampling() -> str:
    if not hasattr(signal, "setitimer"):
        return "sampling needs interval timers, which this system does not have"
    if threading.current_thread() is not threading.main_thread():
        return "sampling needs signals, which only the main thread can handle"
    return ""


@contextmanager
def ticking() -> Iterator[None]:
    """Send this thread SIGPROF at each interval.

    Timers of processor time fire only at the kernel's tick, and `setitimer` may signal the thread
    that compiles. So that serves only where there is no native code, and so no such thread.
    """
    if why_no_native_code():
        signal.setitimer(signal.ITIMER_PROF, INTERVAL / 1e9, INTERVAL / 1e9)
        try:
            yield
        finally:
            signal.setitimer(signal.ITIMER_PROF, 0)
        return
    library, timer = ctypes.CDLL(None, use_errno=True), ctypes.c_void_p()
    if not hasattr(library, "timer_create"):  # before glibc 2.34
        library = ctypes.CDLL("librt.so.1", use_errno=True)
    event = pack("Qiii44x", 0, signal.SIGPROF, _SIGEV_THREAD_ID, threading.get_native_id())
    _check(library.timer_create(_CLOCK_MONOTONIC, event, ctypes.byref(timer)))
    try:
        _check(library.timer_settime(timer, 0, pack("4q", 0, INTERVAL, 0, INTERVAL), None))
        yield
    finally:
        library.timer_delete(timer)


def _check(result: int) -> None:
    if result:
        raise OSError(ctypes.get_errno(), f"cannot take samples: {os.strerror(ctypes.get_errno())}")


class _Action(ctypes.Structure):
    """`struct sigaction`, on 64-bit Linux."""

    _fields_ = (
        ("handler", ctypes.c_uint64),
        ("mask", ctypes.c_uint64 * 16),
        ("flags", ctypes.c_int),
        ("restorer", ctypes.c_uint64),
    )


class SampledStack(NamedTuple):
    code: tuple[int, ...]
    """The program counter, and then whatever may be a return address, innermost first."""
    frames: tuple[int, ...]
    """The innermost of the guest's return addresses, outermost first."""
    depth: int
    beyond: int = 0
    """What lies past the last frame, which a return may have only just removed."""


class NativeSampler:
    """It puts `runtime/control/sampling.py` in front of Python's handler, until that is next set.

    The two run on one thread and on different stacks, so they never use the words at once.
    """

    def __init__(self, native: NativeMachine) -> None:
        from translator.native.state.areas import Area
        from translator.native.state.homes import CONTROL

        self._native, areas, arena = native, native.linker.areas, native.arena
        self._area = Area(8 * _ALL_WORDS)
        self._words = words = memoryview(self._area.bytes).cast("q")
        self._stack = areas["native stack"]
        self._frames = memoryview(areas["frames"].bytes).cast("q")
        library, action = ctypes.CDLL(None, use_errno=True), _Action()
        _check(library.sigaction(signal.SIGPROF, None, ctypes.byref(action)))
        context = layout.CONTEXT_PC, layout.CONTEXT_SP, layout.CONTEXT_LINK
        given = {
            **dict(zip(context, arena.processor.context, strict=True)),
            layout.SAMPLES_END: layout.SAMPLES,
            layout.SAMPLES_DUE: _DUE_WORDS,
            layout.SAMPLES_FULL: _ALL_WORDS - _DUE_WORDS,
            layout.PYTHON_HANDLER: action.handler,
            layout.CLOCK_GETTIME: native.linker.address_of("clock_gettime"),
            layout.STACK_BOTTOM: self._stack.address,
            layout.CODE_START: arena.address,
            layout.CODE_BYTES: arena.area.size,
            layout.GUEST_FRAMES: areas["frames"].address,
            layout.GUEST_DEPTH: areas["state"].address + 8 * CONTROL[DEPTH],
            layout.MOST_DEPTH: native.vm.max_depth,
        }
        for index, value in given.items():
            words[index] = value
        native.state[layout.SAMPLER] = self._area.address
        action.handler = native.linker.address_of("sampling.on_signal")
        action.flags |= _SA_SIGINFO
        _check(library.sigaction(signal.SIGPROF, ctypes.byref(action), None))

    def collect(self) -> Iterator[tuple[int, int, SampledStack]]:
        """The samples since last time, each with the thread's processor time and the clock's."""
        words = self._words[: self._words[layout.SAMPLES_END]].tolist()
        self._words[layout.SAMPLES_END] = at = layout.SAMPLES
        while at < len(words):
            code = at + layout.SAMPLE_HEADER
            frames = code + words[at + layout.SAMPLE_CODE]
            end = frames + words[at + layout.SAMPLE_FRAMES]
            cpu, wall = at + layout.SAMPLE_CPU, at + layout.SAMPLE_WALL
            depth, beyond = words[at + layout.SAMPLE_DEPTH], words[at + layout.SAMPLE_BEYOND]
            stack = SampledStack(tuple(words[code:frames]), tuple(words[frames:end]), depth, beyond)
            yield words[cpu] * 10**9 + words[cpu + 1], words[wall] * 10**9 + words[wall + 1], stack
            at = end

    def suspended(self) -> SampledStack | None:
        """Where native code is, if it is waiting for Python."""
        native, stack, arena = self._native, self._stack, self._native.arena
        if not (top := native.state[layout.STACK_POINTER]):
            return None
        start, low, high = top - stack.address >> 3, arena.address, arena.address + arena.area.size
        found = [it for it in stack.words[start : start + layout.SCANNED_WORDS] if low <= it < high]
        depth = native[DEPTH]
        frames = self._frames[max(depth - layout.SAMPLED_FRAMES, 0) : depth]
        return SampledStack(tuple(found[: layout.SAMPLED_CODE]), tuple(frames), depth)
