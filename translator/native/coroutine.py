"""Runs compiled code, and serves it each time that it hands control to Python."""

from __future__ import annotations

import ctypes
from itertools import repeat

from interp.machine.faults import OutOfMemory
from translator.backend import Code
from translator.ir.facts import VARIES
from translator.ir.variables import DEPTH, SIZE
from translator.native import layout
from translator.native.areas import STACK_MARGIN
from translator.native.layout import DELIVERED, STACK_POINTER, WRITTEN, tag_of
from translator.native.llvm.lowering.function import STACK_LIMIT, is_passed
from translator.native.llvm.lowering.values import payload_words
from translator.native.stack import NativeStack

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from interp.machine.state import Machine
    from translator.ir.graph import Unit
    from translator.ir.variables import Variable
    from translator.native.bridge import Bridge
    from translator.native.linker import Linker
    from translator.native.llvm.lowering.function import Site, UnitModule
    from translator.native.llvm.toolchain import Library

SWITCHES = ["coroutine.start", "coroutine.resume"]

_FRAME_BYTES_PER_CODE_BYTE = 16
"""Each slot of a frame has an instruction that uses it, so code size bounds the frames' size."""


class NativeCode(Code):
    def __init__(
        self, coroutine: Coroutine, unit: Unit, module: UnitModule, library: Library, size: int
    ) -> None:
        self._coroutine = coroutine
        self._library = library
        self.root = library.addresses[module.functions[unit.root].name]
        self.stack_limit = ctypes.c_uint64.from_address(library.addresses[STACK_LIMIT])
        self.margin = max(STACK_MARGIN, 2 * _FRAME_BYTES_PER_CODE_BYTE * size)
        self.params = [param.fact for param in unit.root.params]
        self.sites = module.sites
        self.saved = [
            (variable, index, index + 1 + payload_words(variable.fact))
            for variable, index in module.saved.items()
        ]
        self.nothing_saved = b"\xff" * 8 * module.saved_words

    def run(self, arguments: list[object]) -> dict[Variable, object]:
        return self._coroutine.run(self, arguments)


class Coroutine:
    """One machine's native stack, and whatever is running on it."""

    def __init__(self, vm: Machine[Any], linker: Linker, bridge: Bridge) -> None:
        self._vm = vm
        self._bridge = bridge
        self._start, self._resume = (linker.routine(symbol, 0) for symbol in SWITCHES)
        self._areas = areas = linker.areas
        self._state = areas["state"].words
        self._exchange = areas["exchange"].words
        self._output = memoryview(areas["output"].bytes)
        self._addresses = memoryview(areas["frames"].bytes).cast("q")
        self._bases = memoryview(areas["frames.bases"].bytes).cast("q")
        self._bottom = areas["native stack"].address
        self._state[layout.STACK_TOP] = self._bottom + areas["native stack"].size
        self._running: NativeCode | None = None

    def interrupt(self) -> None:
        code = self._running  # held here, so that its memory stays while it is written to
        if code is not None:
            code.stack_limit.value = layout.INTERRUPTED

    def run(self, code: NativeCode, arguments: list[object]) -> dict[Variable, object]:
        if self._running is not None:
            raise RuntimeError("this machine's native code is already running")
        vm, state, bridge = self._vm, self._state, self._bridge
        stack = vm.stack
        if not (isinstance(stack, NativeStack) and stack.bridge is bridge):
            stack = vm.stack = NativeStack(bridge, stack)
        bridge.collect_if_due()
        stack.enter()
        index = 0
        for argument, fact in zip(arguments, code.params, strict=True):
            index = bridge.write(self._exchange, index, argument, fact)
        self._areas["saved"].bytes[: len(code.nothing_saved)] = code.nothing_saved
        state[layout.SAVED_WORDS] = len(code.nothing_saved) // 8
        state[layout.ROOT] = code.root
        state[WRITTEN] = state[DELIVERED] = 0
        code.stack_limit.value = self._bottom + code.margin
        try:
            self._running = code
            self._serve(code)
            return self._leave(code, stack)
        except BaseException:
            stack.leave()
            self._deliver_output()
            raise
        finally:
            self._running = None
            state[STACK_POINTER] = state[layout.SAVED_WORDS] = 0

    def _serve(self, code: NativeCode) -> None:
        state = self._state
        request = self._start()
        while True:
            if state[WRITTEN] != state[DELIVERED]:
                self._deliver_output()
            if request == layout.DONE:
                return
            if request == layout.CALL:
                self._call(code.sites[self._exchange[0]])
            elif request == layout.FLUSH:
                state[WRITTEN] = state[DELIVERED] = 0
            elif request == layout.COLLECT:
                self._bridge.collect(state[layout.DETAIL])
            elif request == layout.POLL and state[STACK_POINTER] > self._bottom + code.margin:
                code.stack_limit.value = self._bottom + code.margin
            else:
                raise OutOfMemory
            request = self._resume()

    def _deliver_output(self) -> None:
        """The buffer is left as it is: at a poll, its length may be in a register."""
        state, console = self._state, self._vm.console
        # These lines make no call, so no asynchronous exception can come between them.
        console.pending += self._output[state[DELIVERED] : state[WRITTEN]]
        state[DELIVERED] = state[WRITTEN]
        if len(console.pending) > console.capacity:
            console.flush()

    def _call(self, site: Site) -> None:
        vm, bridge, words = self._vm, self._bridge, self._exchange
        values: list[Any] = []
        index = 1
        for fact in site.arguments:
            if not is_passed(fact):
                values.append(None if fact.constant is VARIES else fact.constant)
                continue
            tag = words[index] if fact.is_mixed else tag_of(fact.types)
            start = index + fact.is_mixed
            index = start + payload_words(fact)
            values.append(bridge.read(tag, words[start:index], fact))
        depth, *arguments = values
        vm.pc = site.address
        try:
            result = site.function(*arguments)
        except BaseException:
            self._add_frames(depth, with_bases=False)
            raise
        bridge.collect_if_due()
        bridge.write(words, 0, result, site.result)

    def _leave(self, code: NativeCode, stack: NativeStack) -> dict[Variable, object]:
        words, read = self._areas["saved"].words, self._bridge.read
        saved: dict[Variable, Any] = {
            variable: read(words[start], words[start + 1 : end], variable.fact)
            for variable, start, end in code.saved
            if words[start] != layout.NOT_SAVED
        }
        stack.leave(saved[SIZE])
        self._add_frames(saved[DEPTH], with_bases=True)
        return saved

    def _add_frames(self, depth: int, with_bases: bool) -> None:
        """Native code never reads a frame, so only those that it has made need to cross."""
        frames = self._vm.frames
        known = len(frames)
        if depth < known:
            del frames[depth:]
        elif depth > known:
            bases = self._bases[known:depth] if with_bases else repeat(0)
            frames.extend(zip(self._addresses[known:depth], bases, strict=False))
