"""From whatever ended a command to one message and an exit status."""

from __future__ import annotations

import os

from interp.faults import BudgetExceeded, HotchunkError, Stop
from translator.backend import BackendUnavailableError
from translator.cli.command import UsageError
from translator.cli.process import StreamError, say

INTERRUPTED = 130
READER_LEFT = 141
"""What a shell reports for any other command whose pipe was closed: 128 plus SIGPIPE."""


def report(error: BaseException) -> int:
    """Say what went wrong, and give the exit status for it."""
    if isinstance(error, KeyboardInterrupt):
        say("interrupted")
        return INTERRUPTED
    if isinstance(error, StreamError) and error.reader_left:
        return READER_LEFT
    if isinstance(error, HotchunkError):
        say(f"error: {error}" if isinstance(error, Stop) else str(error))
        return error.status
    if isinstance(error, BackendUnavailableError):
        return report(UsageError(str(error)))
    if isinstance(error, MemoryError):
        return report(BudgetExceeded("out of memory"))

    from translator.tools.exceptions import describe_exception

    if os.environ.get("HOTCHUNK_TRACEBACK"):
        import traceback

        say("".join(traceback.format_exception(error)).rstrip())
    say(describe_exception(error))
    return 1
