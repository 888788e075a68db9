"""A line for each instruction as it runs, with what it left on the stack and what it stored."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from typing import BinaryIO

from interp.assembly.source import printable
from interp.code.program import END, Decoded, Program
from interp.interpreter import fetch, step
from interp.machine.limits import MAX_STACK, Limits
from interp.machine.state import Halted
from translator.tools.journal import Journal
from translator.tools.stepping import Stepper
from translator.tools.views import assignments, show_stack


class StepTracer(Stepper):
    def __init__(
        self,
        program: Program,
        limits: Limits | None,
        stdout: BinaryIO | None,
        write: Callable[[str], None],
        arguments: Sequence[str] = (),
    ) -> None:
        super().__init__(program, limits, stdout, arguments)
        self._write = write
        self._journal = Journal(self.machine)
        self._headings: dict[int, tuple[Decoded, str]] = {}
        self._has_storage = bool(self.machine.declarations())
        self.machine.console.capacity = MAX_STACK  # output waits for its instruction's line

    def step(self) -> None:
        vm = self.machine
        heading, steps = self._heading(), vm.steps
        self._journal.begin()
        state = "(stopped)"
        try:
            step(vm)
            state = self._state()
        except Halted:
            state = self._state()
            raise
        finally:
            if vm.steps > steps:
                self._write(f"{heading} {state}".rstrip() + "\n")
        if vm.console.pending:
            vm.console.flush()

    def _heading(self) -> str:
        vm, decoded = self.machine, fetch(self.machine)
        known, heading = self._headings.get(vm.pc, (None, ""))
        if known is not decoded and decoded.instruction is not END:
            place = os.path.basename(self.program.locate(vm.pc))
            address = self.program.dialect.show_address(vm.pc)
            heading = printable(f"{place:20} {address:>6}  {self.program.show(vm.pc, vm):26}")
            self._headings[vm.pc] = decoded, heading
        return heading

    def _state(self) -> str:
        stack = self.machine.stack
        parts = [show_stack(self.machine)] if stack or not self._has_storage else []
        return "  ".join(parts + assignments(self.machine, self._journal.stores, 0))
