"""The globals of a unit's code, and the hand-over of the machine's state to it and back."""

from __future__ import annotations

from collections.abc import Callable, MutableSequence
from types import CodeType, FunctionType
from typing import Any, TypeVar

from interp.machine.faults import OutOfMemory, Stop
from interp.machine.limits import MAX_STACK
from interp.machine.state import Machine
from interp.machine.storage import Memory
from translator.ir.variables import DEPTH, SIZE, Variable

T = TypeVar("T")

SLOT_BYTES = 8
MIN_SPARE_SLOTS, MAX_SPARE_SLOTS = 32, 1 << 14
"""The stack grows by more than is asked, so that most Reserves are just a comparison."""


class Runtime:
    def __init__(self, vm: Machine[Any]) -> None:
        self.vm = vm
        self.through_views = uses_views(vm)
        word = memoryview(bytearray(8))
        self.globals: dict[str, object] = {
            "as_integer": word.cast("q"),
            "as_float": word.cast("d"),
            "reserve": self._reserve,
            "save": self._save,
            "save_frame": self._save_frame,
            "unwind": self._unwind,
        }
        self._names: dict[int, str] = {}
        self._saved: dict[Variable, object] = {}
        self._saved_frames: list[tuple[int, int, int]] = []
        self._trace: list[int] = []
        self._size_on_entry = 0

    # While assembling

    def share(self, shared: object, hint: str = "") -> str:
        """The name of a global that holds an object."""
        if id(shared) not in self._names:
            name = f"{hint or getattr(shared, '__name__', 'function')}.{len(self._names)}"
            self._names[id(shared)] = name
            self.globals[name] = shared
        return self._names[id(shared)]

    def view(self, memory: Memory[Any]) -> str:
        """The name of a view of a memory, which is quicker to store through than its array."""
        if id(memory.data) not in self._names:
            self._names[id(memory.data)] = self.share(memoryview(memory.data), memory.name)
        return self._names[id(memory.data)]

    def guest_name(self, function: str) -> str:
        """The global for one of the unit's functions. No other global ends this way."""
        return f"{function}()"

    def define(self, code: CodeType) -> FunctionType:
        function = self.globals[self.guest_name(code.co_name)] = FunctionType(code, self.globals)
        return function

    # While running

    def run(self, root: Callable[..., object], arguments: list[object]) -> dict[Variable, object]:
        vm = self.vm
        self._size_on_entry = len(vm.stack)
        self.globals.update(
            stack=vm.stack,
            room=self._size_on_entry,
            write=vm.console.write,
            write_byte=vm.console.write_byte,
        )
        try:
            root(*arguments)
        except BaseException as error:
            trace, self._trace, self._saved, self._saved_frames = self._trace, [], {}, []
            # A budget can run out anywhere, and then no trace is wanted.
            if trace and isinstance(error, Exception):
                vm.pc = trace[0]
                vm.frames.extend([(address, 0) for address in trace[:0:-1]])
            raise
        saved, self._saved = self._saved, {}
        size, depth = saved[SIZE], saved[DEPTH]
        assert isinstance(size, int) and isinstance(depth, int)
        _resize(vm.stack, size, vm.program.dialect.cell.zero)
        _resize(vm.frames, depth, (0, 0))
        while self._saved_frames:
            address, index, base = self._saved_frames.pop()
            vm.frames[index] = (address, base)
        return saved

    def _reserve(self, size: int) -> None:
        stack = self.vm.stack
        if size > len(stack):
            limit = min(self.vm.limits.memory // SLOT_BYTES, MAX_STACK)
            if size > limit:
                raise OutOfMemory
            spare = min(max(size - self._size_on_entry, MIN_SPARE_SLOTS), MAX_SPARE_SLOTS)
            _resize(stack, min(size + spare, limit), self.vm.program.dialect.cell.zero)
            self.globals["room"] = len(stack)

    def _save(self, variables: tuple[Variable, ...], values: tuple[object, ...]) -> None:
        self._saved.update(zip(variables, values, strict=True))

    def _save_frame(self, address: int, depth: int, base: int) -> None:
        self._saved_frames.append((address, depth, base))

    def _unwind(self, error: BaseException, address: int) -> BaseException:
        """Move one guest frame from Python's traceback to our trace.

        A traceback of a million frames would take seconds to build, most of it in the collector.
        Any entry keeps all the frames below it alive, so only a host's own error keeps some.
        """
        self._trace.append(address)
        entry = error.__traceback__
        from_host = isinstance(error, Exception) and not isinstance(error, Stop)
        return error.with_traceback(entry.tb_next if entry and from_host else None)


def uses_views(vm: Machine[Any]) -> bool:
    """Has native code taken the machine's state into its own memory?"""
    return type(vm.stack) is not list


def _resize(sequence: MutableSequence[T], length: int, filler: T) -> None:
    if length < len(sequence):
        del sequence[length:]
    elif length > len(sequence):
        sequence.extend([filler] * (length - len(sequence)))
