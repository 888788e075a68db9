"""The state of a running program, and everything that a handler can do to it."""

from __future__ import annotations

from collections.abc import MutableSequence

from interp import hints
from interp.heap.sequences import List
from interp.hints import Generic, Protocol, T
from interp.machine.console import Console, read_cells, write_cells, write_error_cells
from interp.machine.control import Control
from interp.machine.faults import (
    BadPosition,
    CallDepthExceeded,
    CallStackUnderflow,
    StackOverflow,
    StackUnderflow,
)
from interp.machine.limits import MAX_DEPTH, Limits
from interp.machine.storage import Memory, Storage
from interp.machine.values import UNSET, Object, Unset, Value


class Compiler(Protocol):
    """What has code of its own, made from a machine's."""

    volatile: set[int]
    """The cells that it reads afresh each time, and that need not be watched."""
    data: set[int]
    """The cells that it takes not to be code."""

    def forget(self, starts: range | None) -> None:
        """An instruction that starts at one of these addresses, or at any, may have changed."""

    def found_code_in_data(self) -> None: ...


_ATTRIBUTES = {
    *("program", "limits", "console", "max_depth", "stack_size", "pc", "base", "stack", "frames"),
    *("globals", "registers", "memories", "steps", "steps_before"),
    *("decoded", "code_version", "code_memory", "interruption"),
}
"""What `Machine.__init__` sets, and a register or memory would hide."""
_YIELDING = {
    *("pause", "control", "share_code", "code_end", "field_names", "unwind"),
    *("arguments", "write_error", "write_block", "read_block", "input_ready"),
}
"""The kit calls these only through the class, so a machine may have its own member so named."""


class Halted(BaseException):
    """Raised by `Machine.halt` and caught by the engine: the program has ended normally."""

    def __str__(self) -> str:
        return "`halt` is for handlers and host functions: between slices, just stop advancing"


class Machine(Generic[T]):
    """One run of a program. `T` is the Python type of the stack's cells.

    A dialect with registers or memory declares them in a subclass. In a handler, `jump`, `call`,
    `ret` and `unwind` come last: they only say where to go when the handler is done.
    """

    def __init__(
        self, program: hints.Program, limits: Limits | None = None, console: Console | None = None
    ) -> None:
        dialect = program.dialect
        self.program = program
        self.limits = limits or Limits()
        self.console = console or Console()
        depth = dialect.call_depth if self.limits.depth is None else self.limits.depth
        self.max_depth = min(depth, MAX_DEPTH)
        self.stack_size = dialect.stack_size
        self._fit = dialect.cell.fit

        self.pc = program.entry
        """The address of the next instruction: in a handler, the one after its own."""
        self.base = 0
        """The stack position where the current frame starts."""
        # Once native code has run, these two are views of native memory rather than lists.
        self.stack: MutableSequence[T] = []
        self.frames: MutableSequence[tuple[int, int]] = []
        """For each unreturned call, outermost first: its return address and its caller's base."""
        self.globals: dict[str, T] = {}
        self.registers: dict[str, list[hints.Any]] = {}
        self.memories: dict[str, Memory[hints.Any]] = {}
        self.steps = 0
        """Instructions run. Compiled code adds its own only under a step budget or `advance`."""
        self.steps_before = 0
        """`steps` when the budget was last renewed."""

        self.decoded: dict[int, hints.Decoded] = {}
        """The instructions that the interpreter has reached, by address."""
        self.code_version = 0
        """Goes up whenever a store changes decoded code."""
        self.interruption: type[BaseException] | None = None
        self._longest_instruction = 1
        self._code_end = 0
        self._compiler: Compiler | None = None
        self.__control = Control(counts_steps=self.limits.steps is not None)

        for storage in self.declarations().values():
            storage.create(self)
        self.code_memory = next((each for each in self.memories.values() if each.code), None)
        self.prepare()
        program.start(self)
        for memory in self.memories.values():
            memory.seal()

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        for name, member in vars(cls).items():
            taken = name in _ATTRIBUTES or (hasattr(Machine, name) and name not in _YIELDING)
            if isinstance(member, Storage) and taken:
                raise TypeError(f"every machine already has '{name}': give yours another name")

    def prepare(self) -> None:
        """Override this to give registers and memory their first contents, such as a ROM's."""

    @classmethod
    def declarations(cls) -> dict[str, Storage]:
        """The registers and memories that this class and its bases declare."""
        members = {name: it for base in cls.__mro__[::-1] for name, it in vars(base).items()}
        return {name: it for name, it in members.items() if isinstance(it, Storage)}

    # The operand stack. Positions count from its bottom.

    @property
    def size(self) -> int:
        """How many values are on the stack."""
        return len(self.stack)

    def push(self, value: T) -> None:
        """Push a value, fitted to the dialect's cell type."""
        value = self._fit(value)
        if self.stack_size is not None and len(self.stack) >= self.stack_size:
            raise StackOverflow
        self.stack.append(value)

    def pop(self) -> T:
        try:
            return self.stack.pop()
        except IndexError:
            raise StackUnderflow from None

    def peek(self) -> T:
        """The top value, left in place."""
        try:
            return self.stack[-1]
        except IndexError:
            raise StackUnderflow from None

    def get(self, position: int) -> T:
        if not 0 <= position < len(self.stack):
            raise BadPosition
        return self.stack[position]

    def set(self, position: int, value: T) -> None:
        value = self._fit(value)
        if not 0 <= position < len(self.stack):
            raise BadPosition
        self.stack[position] = value

    def truncate(self, size: int) -> None:
        """Drop everything from position `size` up. A shorter stack stays as it is."""
        if size < 0:
            raise StackUnderflow
        del self.stack[size:]

    # Globals and fields hold what the stack's cells hold.

    def get_global(self, name: str) -> T | Unset:
        return self.globals.get(name, UNSET)

    def set_global(self, name: str, value: T) -> None:
        self.globals[name] = self._fit(value)

    def get_field(self, target: Object, name: str) -> Value | Unset:
        return target._get(name)

    def set_field(self, target: Object, name: str, value: Value) -> None:
        target._set(name, self._fit(value))

    def field_names(self, target: Object) -> List:
        """A new list of the names of an object's fields, in the order in which they were set."""
        return List(target._names())

    # Control.

    @property
    def depth(self) -> int:
        """How many calls have not yet returned."""
        return len(self.frames)

    def jump(self, target: int) -> None:
        self.pc = target

    def call(self, target: int, slots: int = 0) -> None:
        """Enter a new frame, which starts with the top `slots` values of the stack."""
        if not 0 <= slots <= len(self.stack):
            raise BadPosition
        if len(self.frames) >= self.max_depth:
            raise CallDepthExceeded
        self.frames.append((self.pc, self.base))
        self.base = len(self.stack) - slots
        self.pc = target

    def ret(self, target: int | None = None, base: int | None = None) -> None:
        """Leave the frame, with the stack as it is.

        A machine that keeps its own linkage gives the `target`, and perhaps the `base`, to use in
        place of the saved ones. With a target, a return outside any call is just a jump.
        """
        if self.frames:
            self.pc, self.base = self.frames.pop()
        elif target is None:
            raise CallStackUnderflow
        if target is not None:
            self.pc = target
        if base is not None:
            self.base = base

    def unwind(self, depth: int, target: int, base: int) -> None:
        """Leave frames until `depth` remain, and go on at a target with a base, as `longjmp` does.

        The stack stays as it is.
        """
        if not 0 <= depth <= len(self.frames):
            raise CallStackUnderflow
        del self.frames[depth:]
        self.pc, self.base = target, base

    def halt(self, status: int = 0) -> hints.NoReturn:
        """End the program normally, with an exit status."""
        self.__control.set_status(status)
        raise Halted

    def pause(self) -> None:
        """Have `Runner.advance` return once this instruction is done."""
        self.__control.pause()

    # Input and output.

    def write(self, text: str) -> None:
        """Write text as UTF-8."""
        self.console.write(text)

    def write_byte(self, byte: int) -> None:
        """Write an integer's low byte."""
        self.console.write_byte(byte)

    def read_line(self) -> str:
        """The next line of input with its newline, or "" at the end."""
        return self.console.read_line()

    def read_byte(self) -> int:
        """The next byte of input, or -1 at the end."""
        return self.console.read_byte()

    def write_error(self, text: str) -> None:
        """Write text to standard error."""
        self.console.write_error(text.encode("utf-8", "surrogatepass"))

    def write_block(self, memory: Memory[int], start: int, count: int, error: bool = False) -> None:
        """Write bytes from a memory, to standard output or else to standard error."""
        memory.check_bytes(start, count)
        if count > 0 and error:
            write_error_cells(self, memory, start, count)
        elif count > 0:
            write_cells(self, memory, start, count)

    def read_block(self, memory: Memory[int], start: int, count: int) -> int:
        """Read up to `count` bytes into a memory, and give how many. That is 0 at the end."""
        memory.check_bytes(start, count)
        if count <= 0:
            return 0
        memory.check_writable(start, count)
        return read_cells(self, memory, start, count)

    def input_ready(self) -> bool:
        """Can a byte be read, or the end be found, without waiting?"""
        return self.console.input_ready()

    def arguments(self) -> tuple[str, ...]:
        """The guest's arguments. The program's own name is not among them."""
        return self.console.arguments

    # For engines, not for handlers.

    def decode(self, address: int) -> hints.Decoded:
        """The instruction at any address. From now on a store into it is noticed.

        Stores into volatile cells never are, so an instruction that has one is not kept.
        """
        program, memory = self.program, self.code_memory
        decoded = program.dialect.surround(program.decode(self, address), address)
        if memory is not None:
            start, stop = address, decoded.next
            if stop - start > self._longest_instruction:
                self._longest_instruction = stop - start
            if not 0 <= start < stop <= memory.size:
                start, stop = max(start, 0), min(stop, memory.size)
            if start < stop:
                memory.watched[start:stop] = b"\1" * (stop - start)
                if memory.shadow:
                    memory.shadow.note(start, stop)
                if stop > self._code_end:
                    self._code_end = stop
            if (compiler := self._compiler) and (compiler.volatile or compiler.data):
                changing = compiler.volatile.intersection(range(start, stop))
                for cell in changing:
                    memory.watched[cell] = False
                if not compiler.data.isdisjoint(set(range(start, stop)) - changing):
                    compiler.found_code_in_data()
                if changing:
                    return decoded
        if address not in self.__control.breakpoints:
            self.decoded[address] = decoded
        return decoded

    def forget_code(self, address: int | None = None) -> None:
        """Discard what was decoded from this address, or from anywhere."""
        self.code_version += 1
        starts = None
        if address is None:
            self.decoded.clear()
            if self.code_memory is not None:
                self.code_memory.unwatch()
        else:
            starts = range(address - self._longest_instruction + 1, address + 1)
            for start in starts:
                self.decoded.pop(start, None)
        if self._compiler is not None:
            self._compiler.forget(starts)

    def control(self) -> Control:
        return self.__control

    def share_code(self, compiler: Compiler) -> None:
        """Tell a compiler from now on of whatever outdates its code."""
        self._compiler = compiler

    def code_end(self) -> int:
        """No instruction that has been decoded from memory goes beyond this address."""
        return self._code_end

    def interrupt(self, exception: type[BaseException]) -> None:
        """From another thread: make the interpreter raise this when it next has to decode."""
        self.interruption = exception
        self.decoded.clear()

    def trace(self) -> tuple[int, ...]:
        """For each frame, innermost first, the address just past its current instruction."""
        return (self.pc, *[address for address, _ in reversed(self.frames)])
