"""A machine that runs only as far as it is told. `debugger_commands` is how people tell it."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from time import monotonic
from typing import TYPE_CHECKING, Any

from interp.assembly.source import suggest
from interp.code.program import Decoded
from interp.machine.control import Paused
from interp.machine.faults import OutOfSteps, Stop
from interp.machine.state import Machine
from translator.runner import Runner
from translator.tools.dialogue import CommandError, integer
from translator.tools.journal import Journal

if TYPE_CHECKING:
    from interp.machine.watchpoints import Watchpoint

_SLICE_SECONDS = 0.05
"""Compiled code heeds Ctrl-C only between slices, so these are kept to about this long."""
_FIRST_SLICE = 1 << 12


class _JournallingEscort:
    """Keeps a journal of each instruction that is interpreted. Compiled code needs none, as it
    leaves an instruction that is about to fault for the interpreter to run from its start."""

    def __init__(self, vm: Machine[Any]) -> None:
        self.is_inside = False
        """Has the interpreter begun an instruction, and not finished it?"""
        self.was_interrupted = False
        self._vm = vm
        self._control = Machine.control(vm)
        self._journal: Journal | None = None

    def run(self, decoded: Decoded) -> None:
        vm = self._vm
        self._journal = self._journal or Journal(vm)
        self._journal.begin()
        try:
            self.is_inside = True
            vm.steps, vm.pc = vm.steps + 1, decoded.next
            with self._journal.log:
                decoded.handler(vm, *decoded.operands)
            self.is_inside = False
        except KeyboardInterrupt:
            self.was_interrupted = self.take_back()
            raise Paused from None
        if len(vm.frames) < self._control.last_depth:  # even by a return to the next address
            self._control.pause()

    def take_back(self) -> bool:
        """Says whether there was an unfinished instruction."""
        was_inside, self.is_inside = self.is_inside, False
        if was_inside and self._journal:
            self._journal.undo()
        return was_inside

    def stand_aside(self) -> None:
        if self._journal:
            journal, self._journal = self._journal, None
            journal.close()


class Debugger:
    """`start` makes a runner, with a compiling engine, for each start of the program."""

    def __init__(self, start: Callable[[], Runner]) -> None:
        self.breakpoints: set[int] = set()
        self.watchpoints: dict[Watchpoint, str] = {}
        """Each has the text that it was asked for by."""
        self.pause_wanted = False
        self._start = start
        self.restart()
        self.program = self.vm.program

    def restart(self) -> None:
        self.runner = self._start()
        self.vm = self.runner.machine
        self.error: BaseException | None = None
        self.is_rewound = True
        """Is the machine as it was before the instruction that raised `error`?"""
        self.changed: list[Watchpoint] = []
        self.before: dict[Watchpoint, list[object]] = {}
        """What each watched place held when the last command began."""
        self._control = Machine.control(self.vm)
        self._control.escort = self._escort = _JournallingEscort(self.vm)
        self.runner.advance(0)  # so that a breakpoint at the entry is passed, as at any stop

    @property
    def ended(self) -> bool:
        return self.runner.status is not None

    @property
    def status(self) -> int:
        if self.error is None:
            return (self.runner.status or 0) & 0xFF
        return self.error.status if isinstance(self.error, Stop) else 1

    @property
    def is_interpreting(self) -> bool:
        return self._escort.is_inside

    @property
    def has_stopped(self) -> bool:
        """For a reason that ends any command."""
        is_over = self.ended or self.error is not None
        return is_over or self.pause_wanted or bool(self.changed) or self.vm.pc in self.breakpoints

    def pause(self) -> None:
        """Stop soon, between two instructions. A signal handler may call this."""
        self.pause_wanted = True
        self._control.pause()

    def run(self, steps: int | None = None, depth: int = -1) -> None:
        """Run for so many steps, or until a return has left the call stack at most `depth` deep.

        A breakpoint, a watchpoint, a fault or the end stops it sooner.
        """
        if self.ended or self.error:
            ending = "ended" if self.ended else "stopped for good"
            raise CommandError(f"the program has {ending}", "'restart' runs it from the start")
        self.runner.breakpoints, self.runner.watchpoints = self.breakpoints, {*self.watchpoints}
        self.before = {each: self.read(each) for each in self.watchpoints}
        self.changed, self._control.last_depth = [], depth + 1
        try:
            self._run_slices(None if steps is None else self.vm.steps + steps, depth)
        except (Exception, KeyboardInterrupt) as error:
            self.error = error
            self.is_rewound = self._escort.take_back() or isinstance(error, OutOfSteps)
        finally:
            self._escort.stand_aside()

    def _run_slices(self, last_step: int | None, depth: int) -> None:
        vm, escort, size = self.vm, self._escort, _FIRST_SLICE
        while True:
            started, escort.was_interrupted = monotonic(), False
            self.runner.advance(size if last_step is None else min(size, last_step - vm.steps))
            self.changed = [each for each in self.watchpoints if each in self.runner.changed]
            self.pause_wanted |= escort.was_interrupted
            if self.has_stopped or vm.steps == last_step or len(vm.frames) <= depth:
                return
            if self.runner.stopped_by == "steps":  # and not the guest's own pause
                is_quick = monotonic() - started < _SLICE_SECONDS
                size = 2 * size if is_quick else max(size // 2, _FIRST_SLICE)

    def step_over(self) -> None:
        """Run one instruction, and any call that it makes."""
        depth = self.vm.depth
        self.run(1)
        if self.vm.depth > depth and not self.has_stopped:
            self.run(depth=depth)

    def step_line(self, enters_calls: bool) -> None:
        """Run to another line or frame, or back to the start of a loop on this line."""
        vm, line_of = self.vm, self.program.line
        if not self.has_lines:
            raise CommandError("this program has no source lines", "'step' runs one instruction")
        place = line_of(vm.pc), vm.depth
        while True:
            address = vm.pc
            self.run(1) if enters_calls else self.step_over()
            has_moved = (line_of(vm.pc), vm.depth) != place or vm.pc <= address
            if self.has_stopped or (has_moved and line_of(vm.pc) is not None):
                return

    def read(self, watchpoint: Watchpoint) -> list[object]:
        """The values in a place. A global that is not set has none."""
        vm = self.vm
        if isinstance(watchpoint, str):
            return [vm.globals[watchpoint]] if watchpoint in vm.globals else []
        name, numbers = watchpoint
        row = vm.registers[name] if name in vm.registers else vm.memories[name].data
        return [row[at] for at in (numbers if isinstance(numbers, range) else [numbers])]

    @cached_property
    def has_lines(self) -> bool:
        return any(map(self.program.line, self.program.addresses()))

    @cached_property
    def addresses(self) -> list[int]:
        return sorted(self.program.addresses())

    def resolve(self, place: str) -> int:
        """The address of `fib`, `line 12`, `:12`, `fib.tiny:12`, `40`, `@40` or `0x28`."""
        program = self.program
        labels = program.functions | program.labels
        if place in labels:
            return labels[place]
        if (address := integer(place.removeprefix("@"))) is not None:
            return self._instruction_at(address)
        file, colon, number = place.replace("line ", ":").rpartition(":")
        if colon and program.name.endswith(file) and (line := integer(number)) is not None:
            return self._first_on_line(line)
        # A dialect may have a notation of its own, which is then what its reports show.
        if found := [each for each in self.addresses if program.locate(each) == place]:
            return found[0]
        remedy = self._suggest_inner(place, labels) or suggest(place, labels)
        remedy = remedy or "give a label, an address, or a line as in 'line 12'"
        raise CommandError(f"there is no label '{place}'", remedy)

    def _suggest_inner(self, place: str, labels: dict[str, int]) -> str:
        """A label inside a function has that function's name in front. The nearest goes first."""
        found = [name for name in labels if name.endswith("." + place.removeprefix("."))]
        found.sort(key=lambda name: abs(labels[name] - self.vm.pc))
        return f"did you mean {' or '.join(map(repr, found[:3]))}?" if found else ""

    def _instruction_at(self, address: int) -> int:
        memory = self.vm.code_memory
        if address in self.addresses or (memory is not None and 0 <= address < memory.size):
            return address
        nearest = min(self.addresses, key=lambda each: abs(each - address), default=None)
        show = self.program.dialect.show_address
        remedy = "" if nearest is None else f"the nearest is at {show(nearest)}; "
        message = f"no instruction starts at address {show(address)}"
        raise CommandError(message, remedy + "a line is 'line N'")

    def _first_on_line(self, line: int) -> int:
        if not self.has_lines:
            raise CommandError("this program has no source lines", "give a label or an address")
        address = self.program.address_of_line(line) if line > 0 else None
        if address is None:
            raise CommandError(f"there is no code at line {line}")
        return address
