"""A whole run, one instruction at a time, for a tool that looks at each."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, BinaryIO

from interp.code.program import Program
from interp.interpreter import execute
from interp.machine.console import Console
from interp.machine.limits import Limits
from interp.machine.state import Machine
from translator.stats import Stats
from translator.tiers.watchdog import Watchdog


class Stepper:
    """It is run as a Runner is, under the same limits. A subclass defines `step`."""

    def __init__(
        self,
        program: Program,
        limits: Limits | None,
        stdout: BinaryIO | None,
        arguments: Sequence[str] = (),
    ) -> None:
        self.program = program
        self.machine = program.dialect.machine(
            program, limits, Console(None, stdout, None, arguments)
        )

    def step(self) -> None:
        raise NotImplementedError

    def run(self) -> Machine[Any]:
        execute(self.machine, self._step_to_the_end)
        return self.machine

    def _step_to_the_end(self, vm: Machine[Any]) -> None:
        def step_for_ever() -> None:
            while True:
                self.step()

        Watchdog(vm, nudge=lambda: None).watch(step_for_ever)

    @property
    def status(self) -> int:
        return Machine.control(self.machine).status

    @property
    def stats(self) -> Stats:
        stats = Stats()
        stats.interpreted_steps = self.machine.steps
        return stats
