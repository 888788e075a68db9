"""Runs native code until it needs other code, and serves it each time that it calls Python."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from interp.machine.faults import OutOfMemory
from interp.machine.state import Machine
from interp.machine.values import UNSET
from translator.ir.facts import VARIES
from translator.ir.variables import ATTENTION, DEPTH
from translator.native.sites import PythonSite, is_passed
from translator.native.state import layout
from translator.native.state.areas import STACK_MARGIN
from translator.native.state.homes import CONTROL
from translator.native.state.layout import (
    DELIVERED,
    DONE,
    SITES,
    STACK_POINTER,
    STACK_START,
    WORD_MASK,
    WRITTEN,
    tag_of,
)
from translator.native.state.widths import payload_words

if TYPE_CHECKING:
    from translator.native.heap.bridge import Bridge
    from translator.native.linking.linker import Linker
    from translator.native.machine import NativeMachine


_FRAME_BYTES_PER_CODE_BYTE = 16
"""Each slot of a frame has an instruction that uses it, so code size bounds the frames' size."""

_RED_ZONE = 256
"""Bytes below its stack pointer that suspended code may still be using, and some to spare."""
_CONTEXT = slice(layout.GUEST_CONTEXT, layout.CURSOR)


class Coroutine:
    """One machine's native stack, and whatever is running on it."""

    def __init__(self, vm: Machine[Any], linker: Linker, bridge: Bridge) -> None:
        self.sites: list[PythonSite] = []
        self.polls = 0
        """How many interrupts have found optimised code running."""
        self._vm = vm
        self._control = Machine.control(vm)
        self._bridge = bridge
        self._start = linker.routine("coroutine.start", 0)
        self._resume = linker.routine("coroutine.resume", 0)
        areas = linker.areas
        self._state = areas["state"].words
        self._exchange = areas["exchange"].words
        self._exchanged_bytes = memoryview(areas["exchange"].bytes)
        self._output = memoryview(areas["output"].bytes)
        self._limit = linker.arena.area.words
        self._bottom = areas["native stack"].address
        self._limit[0] = self._floor = self._bottom + STACK_MARGIN
        top = self._bottom + areas["native stack"].size
        self._state[layout.STACK_TOP] = self._state[STACK_START] = top
        self._state[layout.ROOT] = linker.address_of("jumps.enter")

    def allow_for(self, code_size: int) -> None:
        """Leave enough of the stack for the frames of a unit."""
        self._floor = max(self._floor, self._bottom + 2 * _FRAME_BYTES_PER_CODE_BYTE * code_size)
        self._limit[0] = self._floor

    def interrupt(self) -> None:
        self._limit[0] = layout.INTERRUPTED

    def clear_interrupt(self) -> None:
        self._limit[0] = self._floor

    def run(self, code: int, native: NativeMachine) -> None:
        state = self._state
        if outer := state[STACK_POINTER]:  # a host function is calling the guest
            start, context = state[STACK_START], state[_CONTEXT].tobytes()
            if outer - _RED_ZONE < self._floor:
                raise OutOfMemory
        state[layout.CODE] = code
        try:
            if outer:
                state[STACK_START] = outer - _RED_ZONE & -16
            request = self._start()
            if request != DONE:
                self._serve_all(request, native)
        finally:
            state[STACK_POINTER] = outer
            if outer:
                state[STACK_START], state[_CONTEXT] = start, memoryview(context).cast("Q")
            if state[WRITTEN]:
                self._deliver_output(and_empty=True)

    def _serve_all(self, request: int, native: NativeMachine) -> None:
        """Host functions are called from this loop: one more call would add an eighth to each."""
        sites, resume, veil, control = self.sites, self._resume, native.veil, self._control
        words, data = self._exchange, self._exchanged_bytes
        while request != DONE:
            arguments: Sequence[object]
            if request >= SITES and (site := sites[request - SITES]).is_quick:
                arguments = site.unpack(data)
            elif host_call := self._serve(request, native):
                site, arguments = host_call
            else:
                request = resume()
                continue
            if not veil.is_drawn:
                veil.draw(native.show)
            veil.caller = site
            try:
                result: Any = site.function(*arguments)
                if finish := site.finish:
                    result = finish(result)
            except BaseException:
                veil.abandon_call()
                raise
            veil.caller = None
            if not veil.is_drawn:
                native.take_back(*veil.end_call())
            elif control.is_alerted:
                self._state[CONTROL[ATTENTION]] = 1
            if not site.is_quick or result is UNSET:
                self._give(result, site)
            elif site.tag is not None:
                words[0], words[1] = site.tag, (result or 0) & WORD_MASK
            elif result is not None:
                words[1] = result & WORD_MASK
            request = resume()

    def _serve(self, request: int, native: NativeMachine) -> tuple[PythonSite, list[Any]] | None:
        """A call of a host function is not made, but given with its arguments."""
        state = self._state
        if state[WRITTEN] != state[DELIVERED]:
            self._deliver_output(and_empty=request == layout.FLUSH)
        if request == layout.CALL or request >= SITES:
            depth, *arguments = self._arguments(site := self.sites[self._exchange[0]])
            if site.is_host:
                return site, arguments
            try:
                result = site.function(*arguments)
            except BaseException:
                self._vm.pc = native.after(site)
                if depth is not None:
                    state[CONTROL[DEPTH]] = depth
                raise
            self._give(result, site)
        elif request == layout.FLUSH:
            state[WRITTEN] = state[DELIVERED] = 0
        elif request == layout.COLLECT:
            self._bridge.collect(state[layout.DETAIL])
        elif request == layout.GROW:
            native.make_room(state[layout.DETAIL])
        elif request == layout.POLL and state[STACK_POINTER] > self._floor:
            self._limit[0] = self._floor
            self.polls += 1
        else:
            raise OutOfMemory
        return None

    def _deliver_output(self, and_empty: bool) -> None:
        """At a poll the buffer must be left as it is, since its length may be in a register."""
        state, console = self._state, self._vm.console
        # These lines make no call, so no asynchronous exception can come between them.
        console.pending += self._output[state[DELIVERED] : state[WRITTEN]]
        state[WRITTEN] = state[DELIVERED] = 0 if and_empty else state[WRITTEN]
        if len(console.pending) > console.capacity:
            console.flush()

    def _arguments(self, site: PythonSite) -> list[Any]:
        bridge, words = self._bridge, self._exchange
        values: list[Any] = []
        index = 1
        for fact in site.arguments:
            if not is_passed(fact, site.is_host):
                values.append(None if fact.constant is VARIES else fact.constant)
                continue
            tag = words[index] if fact.is_mixed else tag_of(fact.types)
            start = index + fact.is_mixed
            index = start + payload_words(fact)
            values.append(bridge.read(tag, words[start:index], fact))
        return values

    def _give(self, result: object, site: PythonSite) -> None:
        self._bridge.collect_if_due()
        self._bridge.write(self._exchange, 0, result, site.result)
