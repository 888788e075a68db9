"""The globals of a machine's code objects, and the hand-over of its state to them and back."""

from __future__ import annotations

from collections.abc import Callable, MutableSequence
from types import CodeType, FunctionType
from typing import TYPE_CHECKING, Any, TypeVar

from interp.interpreter import steps_left
from interp.machine.faults import OutOfMemory, Stop
from interp.machine.limits import MAX_STACK
from interp.machine.state import Machine
from interp.machine.storage import Memory
from interp.machine.values import UNSET
from translator.cpython.hops import Hop
from translator.cpython.recursion import Room
from translator.ir.variables import ATTENTION, BASE, DIVERSION, EXIT, NEW_BASE, SIZE, TARGET
from translator.specialise.exits import ODD_BASE
from translator.veil import Veil, diversion

if TYPE_CHECKING:
    from translator.cpython.words import Words

T = TypeVar("T")
Root = Callable[[int, int, int], tuple[int, int, int, int]]
"""From a target, a size and a base to an exit and those three."""

FILENAME = "<hotchunk>"
SLOT_BYTES = 8
MIN_SPARE_SLOTS, MAX_SPARE_SLOTS = 32, 1 << 14
"""The stack grows by more than is asked, so that most Reserves are just a comparison."""


class _Frames(dict[int, tuple[int, int]]):
    """The frames that compiled code has made, by depth, in front of those that it found."""

    def __init__(self, vm: Machine[Any]) -> None:
        self._vm = vm

    def __missing__(self, depth: int) -> tuple[int, int]:
        return self._vm.frames[depth]

    def hand_back(self, depth: int) -> None:
        frames = self._vm.frames
        _resize(frames, depth, (0, 0))
        for index, frame in self.items():
            if index < depth:
                frames[index] = frame
        self.clear()


class Runtime:
    """The variables that say how control stands have their homes among the globals."""

    def __init__(self, vm: Machine[Any]) -> None:
        self.vm = vm
        self.through_views = type(vm.stack) is not list
        """Has native code taken the machine's objects into its own memory?"""
        self.counters: list[int] = []
        word, self._frames = memoryview(bytearray(8)), _Frames(vm)
        self.globals: dict[str, Any] = {
            "as_integer": word.cast("q"),
            "as_float": word.cast("d"),
            "counters": self.counters,
            "frames": self._frames,
            "reserve": self._reserve,
            "unwind": self._unwind,
            **{variable.name: 0 for variable in (SIZE, BASE, TARGET, EXIT, NEW_BASE)},
        }
        self._names: dict[int, str] = {}
        self._words: dict[tuple[int, int], Words] = {}
        self._foreign: dict[str, Callable[..., object]] = {}
        self._room: Room | None = None
        self._units = 0
        self._trace: list[int] = []
        self._size_on_entry = self._steps = 0
        self.counted_steps = 0
        self._has_state = False
        self._control = Machine.control(vm)
        self._veil = Veil(vm)

    # While assembling

    def share(self, shared: object, hint: str = "") -> str:
        """The name of a global that holds an object."""
        if id(shared) not in self._names:
            name = f"{hint or getattr(shared, '__name__', 'function')}.{len(self._names)}"
            self._names[id(shared)] = name
            self.globals[name] = shared
        return self._names[id(shared)]

    def share_foreign(self, function: Callable[..., object]) -> str:
        """The same for a function that is not ours, and so may recurse in C."""
        name = self.share(function)
        if name not in self._foreign:
            self._foreign[name] = function
            if self._room:
                self.globals[name] = self._room.withhold_from(function)
        return name

    def hosted(self, function: Callable[..., object], pc: int | None) -> Callable[..., object]:
        """What to call for a host function, once all is in its home. A stencil gives no `pc`."""
        veil, homes, control = self._veil, self.globals, self._control

        def call(*arguments: object) -> object:
            if not veil.is_drawn:
                veil.draw(self._show)
            veil.caller = homes["target"] if pc is None else pc
            try:
                result = function(*arguments)
            except BaseException:
                veil.abandon_call()
                raise
            veil.caller = None
            if not veil.is_drawn:
                self._take_back(*veil.end_call())
            elif control.is_alerted:
                homes[ATTENTION.name] = 1
            return result

        call.__name__ = getattr(function, "__name__", "call")
        return call

    def make_room(self) -> Room:
        """Until there are guest calls, a call to a foreign function costs nothing more."""
        if self._room is None:
            self._room = room = Room()
            self.globals.update({key: room.withhold_from(it) for key, it in self._foreign.items()})
        return self._room

    def bank(self, name: str) -> str:
        return self.share(self.vm.registers[name], name)

    def view(self, memory: Memory[Any]) -> str:
        """The name of a view of a memory, which is quicker to store through than its array."""
        if id(memory.data) not in self._names:
            self._names[id(memory.data)] = self.share(memoryview(memory.data), memory.name)
        return self._names[id(memory.data)]

    def words(self, data: object, width: int, hint: str) -> str:
        """The name of a view of some bytes that has the word of a width at each address."""
        if width == 1:
            return self.share(data, hint)
        if (id(data), width) not in self._words:
            from translator.cpython.words import Words

            self._words[id(data), width] = words = Words(data, width)
            self.share(words, "owner")
        return self.share(self._words[id(data), width].view, f"{hint}{8 * width}")

    def guest_name(self, function: str) -> str:
        """The global for one of the unit's functions. No other global has the brackets."""
        return f"{function}()" + (f"{self._units}" if self._units > 1 else "")

    def begin_unit(self) -> None:
        self._units += 1

    def define(self, code: CodeType) -> FunctionType:
        function = self.globals[self.guest_name(code.co_name)] = FunctionType(code, self.globals)
        return function

    # While running

    def can_enter(self) -> bool:
        return 0 <= self.vm.base <= BASE.fact.high

    def run(self, hop: Hop) -> Hop:
        """Go from one piece of code to another, until a hop wants a look. Gives that one."""
        try:
            while left := hop.left:
                hop.left, code = left - 1, hop.code  # `hop.code()` would look for a method first
                hop = code()
        except BaseException as error:
            self._veil.remove()
            self._abandon(error, is_in_unit=hop.landing is None or hop.landing.plan is not None)
            raise
        if self._veil.is_drawn:
            self._veil.remove()
        return hop

    def entry(self, root: Root, address: int) -> Callable[[], Hop]:
        """What a hop calls, to run a unit from one of its entries."""
        homes, hops = self.globals, self.globals["hops"]

        def enter() -> Hop:
            exit, target, homes["size"], homes["base"] = root(address, homes["size"], homes["base"])
            hop: Hop = hops[exit][target]
            return hop

        return enter

    def take_steps(self) -> int:
        """Those that have been counted since this was last called."""
        steps, self.counted_steps = self.counted_steps, 0
        return steps

    def height(self) -> int:
        height: int = self.globals[SIZE.name] - self.globals[BASE.name]
        return height

    def unreported_steps(self) -> int:
        return self.counted_steps + (self._steps - self.globals["steps"] if self._has_state else 0)

    def leave(self, hop: Hop) -> None:
        """Give the machine back at a hop's target, unless an exception has taken it."""
        if self._has_state:
            base = NEW_BASE if hop.exit.reason == ODD_BASE else BASE
            self._leave(hop.target, self.globals[SIZE.name], self.globals[base.name])

    def _abandon(self, error: BaseException, is_in_unit: bool) -> None:
        vm, homes = self.vm, self.globals
        trace, self._trace = self._trace, []
        if self._has_state:
            self._has_state = False
            self._frames.hand_back(homes["depth"])
            trace = trace if is_in_unit else [homes[TARGET.name]]
            # A budget can run out anywhere, and then no trace is wanted.
            if trace and isinstance(error, Exception):
                vm.pc = trace[0]
                vm.frames.extend([(address, 0) for address in trace[:0:-1]])

    def enter(self, last_depth: int) -> None:
        vm = self.vm
        if self._has_state:
            raise RuntimeError("this machine's compiled code is already running")
        self._size_on_entry, self._steps = len(vm.stack), steps_left(vm)
        self.globals.update(
            stack=vm.stack,
            size=self._size_on_entry,
            base=vm.base,
            room=self._size_on_entry,
            globals=vm.globals,
            write=vm.console.write,
            write_byte=vm.console.write_byte,
            depth=len(vm.frames),
            last_depth=last_depth,
            steps=self._steps,
            code_end=Machine.code_end(vm),
            attention=0,
            diversion=0,
        )
        self._has_state, self._control.is_alerted = True, False

    def _leave(self, pc: int, size: int, base: int) -> None:
        vm, homes, self._has_state = self.vm, self.globals, False
        _resize(vm.stack, size, vm.program.dialect.cell.zero)
        self._frames.hand_back(homes["depth"])
        vm.pc, vm.base = pc, base
        vm.steps += self._steps - homes["steps"]
        self.counted_steps += self._steps - homes["steps"]

    def _show(self, next: int) -> tuple[int, int]:
        homes = self.globals
        self._leave(next + homes[DIVERSION.name], homes[SIZE.name], homes[BASE.name])
        return next, homes["last_depth"]

    def _take_back(self, pc: int, last_depth: int) -> None:
        vm, homes = self.vm, self.globals
        moved = diversion(vm, pc)
        is_wanted = bool(moved or homes[ATTENTION.name] or self._control.is_alerted)
        self.enter(last_depth)
        homes.update(attention=int(is_wanted), diversion=moved)

    def _reserve(self, size: int) -> None:
        stack = self.vm.stack
        if size > len(stack):
            limit = min(self.vm.limits.memory // SLOT_BYTES, MAX_STACK)
            if size > limit:
                raise OutOfMemory
            spare = min(max(size - self._size_on_entry, MIN_SPARE_SLOTS), MAX_SPARE_SLOTS)
            _resize(stack, min(size + spare, limit), self.vm.program.dialect.cell.zero)
            self.globals["room"] = len(stack)

    def save_global(self, name: str, value: object) -> None:
        if value is not UNSET:
            self.vm.globals[name] = value

    def _unwind(self, error: BaseException, address: int) -> BaseException:
        """Move one guest frame from Python's traceback to our trace.

        A traceback of a million frames would take seconds to build, most of it in the collector.
        Any entry keeps all the frames below it alive, so only a host's own error keeps some.
        """
        self._trace.append(address)
        entry = error.__traceback__
        from_host = isinstance(error, Exception) and not isinstance(error, Stop)
        return error.with_traceback(entry.tb_next if entry and from_host else None)


def _resize(sequence: MutableSequence[T], length: int, filler: T) -> None:
    if length < len(sequence):
        del sequence[length:]
    elif length > len(sequence):
        sequence.extend([filler] * (length - len(sequence)))
