"""What tiering asks of a back end."""

from __future__ import annotations

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from interp.machine.state import Machine
    from translator.ir.graph import Unit
    from translator.ir.variables import Variable


class BackendUnavailableError(Exception):
    """A back end cannot work on this Python or platform. The message says why."""


class Code:
    """A compiled unit. Its resources go when it does."""

    cached = False
    """Did it come from the disk cache?"""

    def run(self, arguments: list[object]) -> dict[Variable, object]:
        """Call the root with these Python values, and give what was saved on the way out.

        The stack in memory is `vm.stack`, and `vm.frames` has the frames below the root. On return
        both are up to date. However it ends, all output has been handed to `vm.console`.
        """
        raise NotImplementedError


class Backend:
    """A compiler for one machine. Creating one may raise BackendUnavailableError."""

    name = ""

    def __init__(self, vm: Machine[Any]) -> None:
        self.vm = vm

    def compile(self, unit: Unit) -> Code:
        """The unit is left as it is."""
        raise NotImplementedError

    def show(self, unit: Unit, stage: str) -> str:
        """The generated code as text, without running it."""
        raise NotImplementedError

    def interrupt(self) -> None:
        """From any thread: make running code let Python handle signals and exceptions soon."""
