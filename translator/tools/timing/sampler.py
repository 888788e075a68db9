"""Notes what the guest's thread is doing, a thousand times a second.

Each sample stands for the processor time that the thread has had since the one before. So a sample
that comes late, as after a call into LLVM, loses nothing, and waiting counts for nothing.
"""

from __future__ import annotations

import os
import signal
from array import array
from collections.abc import Iterator
from contextlib import contextmanager
from opcode import opmap
from time import monotonic_ns, thread_time_ns
from types import FrameType
from typing import TYPE_CHECKING, Any, NamedTuple

import interp
import translator
from interp.interpreter import interpret, step
from translator.cpython.runtime import FILENAME, Runtime
from translator.ir.variables import DEPTH, TARGET
from translator.native.state.layout import SAMPLED_FRAMES
from translator.runner import Runner
from translator.specialise.exits import ENTER
from translator.stats import PHASES
from translator.tiers.tiering import Tiering
from translator.tools.timing.code_map import CodeMap, InstalledUnit
from translator.tools.timing.signals import NativeSampler, SampledStack, ticking

if TYPE_CHECKING:
    from translator.native.machine import NativeMachine

KINDS = (
    *(INTERPRETER := "interpreter", BASELINE := "baseline", LLVM := "llvm", CPYTHON := "cpython"),
    *(RUNTIME := "runtime", PYTHON := "python"),
    *(HAND_OVERS := "hand-overs", COMPILING := "compiling"),
)
"""What time is spent on. The last two belong to no guest function."""

COLLECTING, CROSSING = "collecting garbage", "going to Python and back"
_OURS = FILENAME, *(os.path.dirname(it.__file__ or "") + os.sep for it in (interp, translator))
_RESUME = opmap["RESUME"]


class InPython(NamedTuple):
    """A sample of the interpreter, a CPython unit, or work that is done for a tier."""

    kind: str
    detail: str = ""
    after: int | None = None
    """The address just past the instruction that is being interpreted."""
    addresses: tuple[int, ...] = ()
    """Where the frames of a CPython unit are, innermost first."""
    made: InstalledUnit | None = None
    stack: SampledStack = SampledStack((), (), 0)


class Sampler:
    """Make it before the run, which must be on the main thread."""

    def __init__(self, runner: Runner) -> None:
        self.vm = runner.machine
        self.code = CodeMap(self._sample_natively)
        self.places: dict[InPython | SampledStack, int] = {}
        """Each different sample, numbered."""
        self.samples = array("q")
        """Three numbers each: the place, the clock's time, and the processor time."""
        self.started = self.ended = 0
        self._stats = runner.stats
        self._stats.observer = self.code
        self._native: NativeSampler | None = None
        self._served_by: object = None
        self._collector: object = None
        self._linker: object = None
        """The code of three methods, which are not imported unless there is native code."""
        self._used = 0
        self._is_busy = False

    @contextmanager
    def sampling(self) -> Iterator[None]:
        previous = signal.signal(signal.SIGPROF, self._on_signal)
        signal.siginterrupt(signal.SIGPROF, False)
        self.started, self._used = monotonic_ns(), thread_time_ns()
        try:
            with ticking():
                yield
        finally:
            self._is_busy = True
            signal.signal(signal.SIGPROF, signal.SIG_IGN)  # which drops any that is pending
            signal.signal(signal.SIGPROF, signal.SIG_DFL if previous is None else previous)
            self._collect()
            self.ended = monotonic_ns()

    def _sample_natively(self, native: NativeMachine) -> None:
        self._served_by = type(native.coroutine).run.__code__
        self._collector = type(native.bridge).collect.__code__
        self._linker = type(native.linker).address_of.__code__
        self._native = NativeSampler(native)

    def _on_signal(self, number: int, frame: FrameType | None) -> None:
        if self._is_busy:
            return
        try:
            self._is_busy = True
            self._collect()
            self._add(thread_time_ns(), monotonic_ns(), self._look(frame))
        finally:
            self._is_busy = False

    def _collect(self) -> None:
        for sample in self._native.collect() if self._native else ():
            self._add(*sample)

    def _add(self, used: int, now: int, place: InPython | SampledStack) -> None:
        number = self.places.setdefault(place, len(self.places))
        self.samples.extend((number, now, used - self._used))
        self._used = used

    def _look(self, frame: FrameType | None) -> InPython:
        if (activity := self._stats.activity) in PHASES:
            return InPython(COMPILING, activity)
        # CPython looks for signals as a function starts, which is after its caller's work.
        if frame is not None and frame.f_code.co_code[frame.f_lasti] == _RESUME:
            frame = frame.f_back
        callee, is_collecting = "", False
        while frame is not None and frame.f_code is not Tiering.run.__code__:
            code = frame.f_code
            if code is interpret.__code__ or code is step.__code__:
                return self._interpreting(frame)
            if id(code) in self.code.code_objects:
                return self._in_a_unit(frame, callee)
            if code is Runtime.run.__code__ and (found := self._between_calls(frame, callee)):
                return found
            if code is self._linker:  # each file of the runtime waits until it is needed
                return InPython(COMPILING, "loading")
            if code is self._served_by and self._native and (stack := self._native.suspended()):
                if is_collecting:
                    return InPython(RUNTIME, COLLECTING, stack=stack)
                return InPython(PYTHON, callee or CROSSING, stack=stack)
            is_collecting |= code is self._collector
            callee = callee if code.co_filename.startswith(_OURS) else code.co_name
            frame = frame.f_back
        if frame is None:
            return InPython(INTERPRETER, "starting and ending")
        return InPython(HAND_OVERS, "between Python and compiled code")

    def _interpreting(self, frame: FrameType) -> InPython:
        # The machine's own `pc` may already be the target of a jump.
        after = getattr(frame.f_locals.get("decoded"), "next", None)
        depth = len(frames := self.vm.frames)
        returns = tuple([frames[at][0] for at in range(max(depth - SAMPLED_FRAMES, 0), depth)])
        return InPython(INTERPRETER, after=after, stack=SampledStack((), returns, depth))

    def _in_a_unit(self, innermost: FrameType, callee: str) -> InPython:
        calls: list[int] = []
        frame: FrameType | None = innermost
        while frame is not None and id(frame.f_code) in self.code.code_objects:
            if len(calls) == SAMPLED_FRAMES:
                stack = SampledStack((), (), 1)  # which says that there are more
                break
            calls.append(self.code.code_objects[id(frame.f_code)][1].address(frame.f_lineno))
            frame = frame.f_back
        else:
            stack = self._frames_in(innermost.f_globals)
        _, made = self.code.code_objects[id(innermost.f_code)]
        return InPython(PYTHON if callee else CPYTHON, callee, None, tuple(calls), made, stack)

    def _between_calls(self, frame: FrameType, callee: str) -> InPython | None:
        """Code with no loop or call has no place for a sample, which comes once it has left."""
        runtime, hop = frame.f_locals["self"], frame.f_locals["hop"]
        exit, frames = hop.exit, self._frames_in(runtime.globals)
        if callee:
            return InPython(PYTHON, callee, after=runtime.globals[TARGET.name], stack=frames)
        if exit.action == ENTER:
            return None
        made = next((it for it in reversed(self.code.made) if it.plan is exit.owner), None)
        return InPython(CPYTHON if made else BASELINE, "", None, (exit.address,), made, frames)

    def _frames_in(self, homes: dict[str, Any]) -> SampledStack:
        """Those that CPython units have stored, for their calls as jumps."""
        newer, depth = homes["frames"], homes[DEPTH.name]
        older = vars(self.vm)["frames"]  # to ask the machine would lift a host call's veil
        wanted = range(max(depth - SAMPLED_FRAMES, 0), depth)
        stored = [newer.get(at) or older[at] for at in wanted if at in newer or at < len(older)]
        return SampledStack((), tuple([after for after, _ in stored]), depth)
