"""One machine's native side: its memory, its code, and the crossing from Python and back."""

from __future__ import annotations

from typing import Any
from weakref import WeakMethod

from interp.interpreter import steps_left
from interp.machine.faults import OutOfMemory
from interp.machine.limits import MAX_STACK
from interp.machine.state import Machine
from translator.backend import BackendUnavailableError
from translator.ir.classes import classes_of
from translator.ir.facts import FUNCTION, Fact, exactly
from translator.ir.graph import Unit
from translator.ir.variables import (
    ATTENTION,
    BASE,
    CODE_END,
    DEPTH,
    DIVERSION,
    EXIT,
    LAST_DEPTH,
    SIZE,
    STEPS,
    TARGET,
    Variable,
)
from translator.native.coroutine import Coroutine
from translator.native.heap.bridge import Bridge
from translator.native.linking.arena import Arena
from translator.native.linking.jump_table import JumpTable
from translator.native.linking.linker import Linker
from translator.native.linking.processors import this_processor
from translator.native.sites import PythonSite, calls_to_python
from translator.native.state import layout
from translator.native.state.areas import Extents
from translator.native.state.homes import CONTROL, Homes
from translator.native.state.layout import HEADROOM, RESERVED
from translator.native.state.variables import Variables
from translator.native.state.views import NativeFrames, NativeStack
from translator.veil import Veil, diversion

NEVER = (1 << 62) - 1
"""A trigger that no count reaches."""

_SIZE, _BASE, _DEPTH, _STEPS, _TARGET, _EXIT = (
    CONTROL[it] for it in (SIZE, BASE, DEPTH, STEPS, TARGET, EXIT)
)
_LOWEST, _HIGHEST = TARGET.fact.low, TARGET.fact.high
_LAST_DEPTH, _CODE_END, _ATTENTION, _DIVERSION = (
    CONTROL[it] for it in (LAST_DEPTH, CODE_END, ATTENTION, DIVERSION)
)


class NativeMachine:
    """Creating one may raise BackendUnavailableError."""

    def __init__(self, vm: Machine[Any], cache: bool = True) -> None:
        self.vm = vm
        self._extents = extents = Extents(vm)
        try:
            self.arena = Arena(this_processor(), extents.code)
            self.homes = homes = Homes(vm, extents)
            areas = homes.tables.areas = extents.map()
        except (OSError, OverflowError) as error:
            raise BackendUnavailableError(
                f"cannot reserve memory for native code: {error}"
            ) from error
        self.state = areas["state"].words
        self.signed = memoryview(areas["state"].bytes).cast("q")
        self.linker = Linker(areas, self.arena, homes, cache)
        for symbol, word in homes.directory.items():
            self.state[word] = self.linker.address_of(symbol)
        self.bridge = Bridge(
            self.linker, homes.tables, classes_of(vm), homes.cell, vm.limits.memory
        )
        self.table = JumpTable(self.state)
        self.coroutine = Coroutine(vm, self.linker, self.bridge)
        self._variables = Variables(vm, homes, self.bridge)
        roots = WeakMethod(self._variables.roots)  # an Object's proxy keeps the bridge, but no more
        self.bridge.roots = lambda: (roots() or list)()
        self.trigger = self.state[layout.TRIGGER] = NEVER
        """The count at which a block of the baseline stops for Python."""
        self._counters = layout.COUNTERS
        self._steps = 0
        self._is_mixed = homes.cell.is_mixed
        self.counted_steps = 0
        """Those that `leave` has added to the machine's, since this was last set to zero."""
        self._stack, self._frames = NativeStack(self.bridge, ()), NativeFrames(self.bridge, ())
        self._has_state = False
        """Has it been entered, and not left?"""
        self._control = Machine.control(vm)
        self.veil = Veil(vm, self._variables.homes)

    def start_afresh(self) -> None:
        """Forget all the code. The heap stays, since Python has proxies for what is in it."""
        self.table = JumpTable(self.state)
        self.trigger = NEVER
        self.clear_interrupt()

    def __getitem__(self, variable: Variable) -> int:
        """One of the variables that say how control stands."""
        return self.signed[CONTROL[variable]]

    def height(self) -> int:
        return self[SIZE] - self[BASE]

    def facts_of_globals(self) -> dict[str, Fact]:
        """What the globals are likely to go on holding, going by their homes."""
        homes, found = self.homes, {}
        for name in list(homes.globals):
            at = homes.global_word(name)
            payload, tag = self.state[at], self.state[at + 1] & 0xFF
            if tag:
                is_function = 1 << tag == FUNCTION
                found[name] = (
                    exactly(homes.tables.functions[payload])
                    if is_function
                    else homes.cell.only(1 << tag)
                )
        return found

    def new_counters(self, count: int) -> int:
        """The first of some words of `state`. When there are no more, the last are shared."""
        first = min(self._counters, layout.TABLE - count)
        self._counters += count
        return first

    def add_sites(self, unit: Unit, in_stencil: bool) -> dict[str, int]:
        """Get ready for a unit's calls to Python. Gives the symbols that its code has for them."""
        first = len(self.coroutine.sites)
        self.coroutine.sites += [PythonSite(op, in_stencil) for op in calls_to_python(unit)]
        return {f"site.{n - first}": n for n in range(first, len(self.coroutine.sites))}

    # Crossing.

    def enter(self, last_depth: int = 0) -> bool:
        """Put the machine's state where native code expects it. Says whether it could be."""
        vm, state, bridge = self.vm, self.state, self.bridge
        if self._has_state:
            if state[layout.STACK_POINTER]:
                raise RuntimeError("this machine's native code is already running")
            self.leave()  # Ctrl-C came just as it was about to be called
        if not (0 <= vm.base <= MAX_STACK and _LOWEST <= vm.pc <= _HIGHEST):
            return False
        stack, frames = self._stack, self._frames
        if vm.frames is not frames:
            if vm.frames is not frames.simplest():
                self._frames = frames = NativeFrames(bridge, vm.frames)
            vm.frames = frames
        if vm.stack is not stack:
            if vm.stack is not stack.simplest():
                self._stack = stack = NativeStack(bridge, vm.stack)
            vm.stack = stack
        if (depth := frames.enter()) is None:
            return False
        if state[layout.ALLOCATED] > state[layout.ALLOWANCE]:
            bridge.collect()
        state[_SIZE], state[_BASE], state[_DEPTH] = stack.enter(self.make_room), vm.base, depth
        self._variables.to_native()
        state[_STEPS] = self._steps = steps_left(vm)
        state[_LAST_DEPTH], state[_ATTENTION], state[_DIVERSION] = last_depth, 0, 0
        self._has_state, self._control.is_alerted = True, False
        return True

    def run(self, code: int, target: int) -> tuple[int, int]:
        """Jump to some code. Gives the exit, and its target, that finds no code to go to."""
        signed = self.signed
        signed[_TARGET], signed[_CODE_END] = target, Machine.code_end(self.vm)
        try:
            self.coroutine.run(code, self)
        finally:
            if self.veil.is_drawn:
                self.veil.remove()
        return signed[_EXIT], signed[_TARGET]

    def leave(self) -> None:
        """Bring Python's copy of the state up to date, unless a host function has had that done."""
        if not self._has_state:
            return
        vm, state, self._has_state = self.vm, self.state, False
        self._stack.leave(state[_SIZE])
        self._frames.leave(state[_DEPTH])
        vm.base, steps = state[_BASE], self._steps - state[_STEPS]
        vm.steps += steps
        self.counted_steps += steps
        self._variables.to_python()

    def rest(self) -> None:
        """Give the interpreter lists in place of the views, where that takes no copying."""
        vm = self.vm
        if vm.stack is self._stack:
            vm.stack = self._stack.simplest()
        if vm.frames is self._frames:
            vm.frames = self._frames.simplest()

    def unreported_steps(self) -> int:
        return self.counted_steps + (self._steps - self.state[_STEPS]) * self._has_state

    # Host functions.

    def after(self, site: PythonSite) -> int:
        """The address of the instruction after the one that is calling Python."""
        return self.signed[_TARGET] if site.address is None else site.address

    def show(self, site: PythonSite) -> tuple[int, int]:
        """Make the machine true for a host function. Gives what `take_back` needs."""
        next = self.after(site)
        self.leave()
        self.vm.pc = next + self.signed[_DIVERSION]
        return next, self.state[_LAST_DEPTH]

    def take_back(self, next: int, last_depth: int) -> None:
        state, moved = self.signed, diversion(self.vm, next)
        is_wanted = bool(moved or state[_ATTENTION] or self._control.is_alerted)
        if not self.enter(last_depth):
            raise ValueError("a host function made a frame whose address does not fit 64 bits")
        state[_ATTENTION], state[_DIVERSION] = is_wanted, moved
        state[_CODE_END] = Machine.code_end(self.vm)

    # The stack.

    def make_room(self, size: int) -> None:
        """Let the stack have this many slots, and as many more as a block can push."""
        capacity = self.homes.capacity
        if size > capacity:
            raise OutOfMemory
        wanted = size + size // 4 + HEADROOM if self._is_mixed else capacity
        self.state[RESERVED] = (wanted if wanted < capacity else capacity) + HEADROOM

    # Interrupts.

    def interrupt(self) -> None:
        """From any thread: have running code let Python in, and stop where it next can."""
        self.state[layout.TRIGGER] = self.state[layout.QUICK_MASK] = 0
        self.coroutine.interrupt()

    def is_interrupted(self) -> bool:
        return not (self.state[layout.TRIGGER] and self.state[layout.QUICK_MASK])

    def clear_interrupt(self) -> None:
        self.coroutine.clear_interrupt()
        self.table.open()
        self.state[layout.TRIGGER] = self.trigger
