"""A machine that runs only as far as it is told. `debugger_commands` is how people tell it."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property

from interp.assembly.source import suggest
from interp.code.program import END, Program
from interp.interpreter import execute, fetch, step
from interp.machine.console import Console
from interp.machine.faults import Stop
from interp.machine.limits import Limits
from interp.machine.state import Halted
from translator.tools.dialogue import CommandError, integer
from translator.tools.journal import Journal


class Debugger:
    """`connect` gives the console for each start of the program."""

    def __init__(self, program: Program, limits: Limits, connect: Callable[[], Console]) -> None:
        self.program = program
        self.breakpoints: set[int] = set()
        self.pause_wanted = False
        """Set it, from a signal handler say, to stop before the next instruction."""
        self._limits = limits
        self._connect = connect
        self.restart()

    def restart(self) -> None:
        self.vm = self.program.dialect.machine(self.program, self._limits, self._connect())
        self.ended = fetch(self.vm).instruction is END
        self.error: Exception | None = None
        """What the current instruction raised. The machine is as it was before it ran."""
        self._journal = Journal(self.vm)

    @property
    def status(self) -> int:
        return self.error.status if isinstance(self.error, Stop) else int(self.error is not None)

    def run(self, times: int = 1, depth: int | None = None) -> None:
        """Run until an instruction has left the call stack at most `depth` deep, so many times.

        Without a depth, any instruction counts. A breakpoint, a fault or the end stops it sooner.
        """
        if self.ended or self.error:
            ending = "ended" if self.ended else "stopped for good"
            raise CommandError(f"the program has {ending}", "'restart' runs it from the start")
        self.pause_wanted = False
        try:
            execute(self.vm, lambda vm: self._advance(times, depth))
        except KeyboardInterrupt:
            self.pause_wanted = True
            self._journal.undo()
        except Exception as error:
            self.error = error
            self._journal.undo()

    def _advance(self, times: int, depth: int | None) -> None:
        vm = self.vm
        while True:
            self._journal.begin()
            try:
                step(vm)
            except Halted:
                self.ended = True
                raise
            times -= depth is None or len(vm.frames) <= depth
            if times == 0 or vm.pc in self.breakpoints or self.pause_wanted:
                self._journal.begin()
                self.ended = fetch(vm).instruction is END
                return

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
        remedy = suggest(place, labels) or "give a label, an address, or a line as in 'line 12'"
        raise CommandError(f"there is no label '{place}'", remedy)

    def _instruction_at(self, address: int) -> int:
        memory = self.vm.code_memory
        if address in self.addresses or (memory is not None and 0 <= address < memory.size):
            return address
        nearest = min(self.addresses, key=lambda each: abs(each - address), default=None)
        remedy = f"the nearest is at {nearest}; " * (nearest is not None) + "a line is 'line N'"
        raise CommandError(f"no instruction starts at address {address}", remedy)

    def _first_on_line(self, line: int) -> int:
        if not any(map(self.program.line, self.addresses)):
            raise CommandError("this program has no source lines", "give a label or an address")
        address = self.program.address_of_line(line) if line > 0 else None
        if address is None:
            raise CommandError(f"there is no code at line {line}")
        return address
