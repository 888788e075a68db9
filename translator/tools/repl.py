"""Runs entries one after another, each from the state that the last one left."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from io import BytesIO
from typing import Any, BinaryIO

from interp.code.program import Program
from interp.dialect import Dialect
from interp.machine.console import Console
from interp.machine.faults import LoadError
from interp.machine.limits import Limits
from interp.machine.state import Machine
from interp.session import Entry, Session
from interp.snapshots.saver import carry_over
from translator.runner import Runner
from translator.stats import Stats
from translator.tools.views import assignments, registers, show_stack, show_value


class Repl:
    """Each entry runs on a new machine with a copy of the state. So one that fails changes nothing,
    on any engine: compiled code does not write its state back when it faults.

    `run` runs a Runner to its end, reports how that went, and gives the exit status.
    """

    def __init__(
        self,
        dialect: Dialect,
        extension: str | None,
        limits: Limits,
        stdout: BinaryIO,
        run: Callable[[Runner], int],
        warn: Callable[[str], None],
    ) -> None:
        self.dialect = dialect
        self.engine = "interp"
        self.threshold: int | None = None
        self.cache = True
        self._extension = extension
        self._limits = limits
        self._stdout = stdout
        self._run = run
        self._warn = warn
        self.reset()

    def reset(self) -> None:
        self.session: Session = (self.dialect.session or Session)(self.dialect, self._extension)
        self.machine: Machine[Any] | None = None
        self.entry: Entry | None = None
        """The last that loaded, whether or not it ran to its end."""
        self._before_entry: Machine[Any] | None = None
        self.stats = Stats()
        self._warned: set[str] = set()

    def wants_more(self, text: str) -> bool:
        """Is it too soon to run these lines? Those under a label go on to an empty one."""
        if text.endswith("\n\n"):
            return False
        if self._opens_block(text.partition("\n")[0]) and not text.endswith("\n"):
            return True
        return self.session.is_unfinished(text)

    def _opens_block(self, line: str) -> bool:
        with suppress(LoadError):
            return self._label_at_start(self.session.load(line)) is not None
        return any(word.endswith(":") for word in line.split()[:1])

    def _label_at_start(self, entry: Entry) -> str | None:
        """The label that an entry puts on its own first instruction, if it does."""
        program = entry.program
        known = (self.session.earlier or self._blank()).program.labels
        here = (name for name, address in program.labels.items() if address == program.entry)
        return next((name for name in here if known.get(name) != program.entry), None)

    def _blank(self) -> Entry:
        """A dialect may have labels in every program, or refuse an empty one."""
        with suppress(LoadError):
            return self.session.load("")
        return Entry("", Program(self.dialect), range(0))

    def enter(self, text: str, run: bool | None = None) -> list[str]:
        """Load an entry, and run it unless it is a procedure. Gives lines about what it did."""
        self.entry = entry = self.session.load(text.rstrip())
        self._before_entry = self.machine
        for warning in entry.program.warnings:
            if warning not in self._warned:  # it may be about an earlier entry's text
                self._warned.add(warning)
                self._warn(warning)
        runner = Runner(
            entry.program,
            engine=self.engine,
            threshold=self.threshold,
            limits=self._limits,
            stdout=self._stdout,
            cache=self.cache,
            on_warning=lambda message: self._warn(f"warning: {message}"),
        )
        vm, label = runner.machine, self._label_at_start(entry)
        self.resume(vm)
        stack, banks = show_stack(vm), assignments(vm, registers(vm))
        if run is None:
            run = label is None or not _returns(entry)
        status = self._run(runner) if run else 0
        self.stats = runner.stats
        if status:
            return []
        lines = [
            show_value(value, 2, vm.program.dialect) for value in self.session.take_results(vm)
        ]
        lines += [f"defined {label}"] * (not run and label is not None)
        if changed := [each for each in assignments(vm, registers(vm)) if each not in banks]:
            lines.append("  ".join(changed))
        lines += [show_stack(vm)] * (show_stack(vm) != stack)
        self.session.accept(entry)
        self.machine = vm
        return lines

    def resume(self, vm: Machine[Any]) -> None:
        """Put a new machine for the last entry into the state that the entry started from."""
        if self.entry is None or self._before_entry is None:
            return
        memory, fresh = vm.code_memory, self.entry.addresses
        words = memory.block(fresh.start, len(fresh)) if memory is not None else b""
        carry_over(self._before_entry, vm)
        if memory is not None:
            memory.put_block(fresh.start, words)


def _returns(entry: Entry) -> bool:
    """Does the code come to a return before any halt? Then it is to be called, not run."""
    from translator.ir.machine_ops import GuestReturn, Halt
    from translator.lift import Declined, Lifter

    program = entry.program
    lifter = Lifter(program.dialect.machine(program, None, Console(BytesIO(), BytesIO())))
    for address in program.addresses():
        if address in entry.addresses:
            with suppress(Declined):
                ends = {type(block.end) for block in lifter.lift(program.at(address)).blocks}
                if ends & {GuestReturn, Halt}:
                    return GuestReturn in ends
    return False
