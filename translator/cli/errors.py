"""From whatever ended a command to one message and an exit status."""

from __future__ import annotations

import os

from interp.machine.faults import BudgetExceeded, HotchunkError, Stop
from translator.backend import BackendUnavailableError
from translator.cli.command import UsageError
from translator.cli.process import INTERRUPTED, READER_LEFT, StreamError, say

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from interp.machine.state import Machine


def report(error: BaseException, vm: Machine[Any] | None = None) -> int:
    """Say what went wrong, perhaps while a machine ran, and give the exit status for it."""
    if isinstance(error, KeyboardInterrupt):
        say("interrupted")
        return INTERRUPTED
    if isinstance(error, StreamError) and error.reader_left:
        return READER_LEFT
    if isinstance(error, Stop):
        say(vm.program.report(error) if vm else f"error: {error}")
        return error.status
    if isinstance(error, HotchunkError):
        say(str(error))
        return error.status
    if isinstance(error, BackendUnavailableError):
        return report(UsageError(str(error)))
    if isinstance(error, MemoryError):
        return report(BudgetExceeded(": ".join(["out of memory", *map(str, error.args)])))

    from translator.tools.exceptions import describe_exception

    if os.environ.get("HOTCHUNK_TRACEBACK"):
        import traceback

        say("".join(traceback.format_exception(error)).rstrip())
    say(describe_exception(error, vm))
    return 1
