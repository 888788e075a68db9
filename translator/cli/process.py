"""What a command owns and a library must not touch: the standard streams, signals and the exit."""

from __future__ import annotations

import gc
import io
import os
import sys

from interp.escaping import printable_lines
from interp.machine.faults import HotchunkError, OutOfTime
from translator.tiers.watchdog import Overdue

TYPE_CHECKING = False
if TYPE_CHECKING:
    from types import FrameType
    from typing import IO, TextIO

    from _typeshed import ReadableBuffer

    Stream = io.FileIO  # the one raw stream that type checkers take for a BinaryIO
else:
    Stream = io.RawIOBase

INTERRUPTED = 130
READER_LEFT = 141
"""What a shell reports for any other command whose pipe was closed: 128 plus SIGPIPE."""

GRACE = 0.1
"""Seconds that the watchdog has to end a run, which it does more tidily, before a signal does."""
LONGEST_TIMER = 1e8

_kept: list[object] = []


class StreamError(HotchunkError):
    """Standard input or output failed, as opposed to a file of some host function's."""

    status = 2

    def __init__(self, action: str, error: OSError) -> None:
        super().__init__(f"error: cannot {action}: {error.strerror or error}")
        self.reader_left = isinstance(error, BrokenPipeError)


class Output(Stream):
    """Standard output with no buffer, so that nothing is left to block or fail at the exit."""

    def __init__(self) -> None:
        pass

    def isatty(self) -> bool:
        return is_terminal(sys.stdout)

    def write(self, data: ReadableBuffer) -> int:
        self.flush()
        rest = memoryview(data)
        try:
            if sys.stdout is None:
                raise OSError("it is closed")
            raw = getattr(sys.stdout.buffer, "raw", sys.stdout.buffer)
            while rest:
                written = raw.write(rest)
                if written is None:  # another process has made the descriptor non-blocking
                    import select

                    select.select([], [raw], [])
                rest = rest[written or 0 :]
        except OSError as error:
            raise StreamError("write the output", error) from None
        return len(memoryview(data))

    def write_text(self, text: str) -> None:
        """For a report of ours, which may hold a guest's names."""
        self.write(printable_lines(text).encode())

    def flush(self) -> None:
        """Send on whatever a host function has printed."""
        try:
            if sys.stdout is not None:
                sys.stdout.flush()
        except OSError as error:
            raise StreamError("write the output", error) from None

    def close(self) -> None:
        """The stream is the process's, and stays open."""


def is_terminal(stream: IO[str] | None) -> bool:
    return stream is not None and stream.isatty()


def wants_colour(stream: TextIO | None) -> bool:
    plain = os.environ.get("NO_COLOR") or os.environ.get("TERM") == "dumb"
    return is_terminal(stream) and not plain


def write_error(text: str) -> None:
    """Write a report to standard error. It may hold a guest's names."""
    write_controls(printable_lines(text))


def write_controls(text: str) -> None:
    """Write to standard error, as it is."""
    try:
        if sys.stderr is not None:
            sys.stderr.write(text)
            sys.stderr.flush()
    except OSError as error:
        raise StreamError("write to standard error", error) from None


def say(message: str) -> None:
    """Show an error or a warning. If it cannot be shown, the exit status still tells."""
    message = printable_lines(message)
    if wants_colour(sys.stderr):
        from translator.tools.colour import colour_message

        message = colour_message(message)
    try:
        write_controls(message + "\n")
    except StreamError:
        pass


def warn(message: str) -> None:
    say(f"warning: {message}")


class Deadline:
    """Raises OutOfTime from work that is blocked on input or output, which only a signal can end.

    Windows has no such signal, and only the main thread is sent one. There it does nothing.
    """

    def __init__(self, seconds: float | None) -> None:
        self._seconds = seconds
        self._armed = False

    def __enter__(self) -> None:
        if self._seconds is None:
            return
        import signal

        try:
            set_timer = signal.setitimer
            self._previous = signal.signal(signal.SIGALRM, self._expire)
        except (AttributeError, ValueError):
            return
        self._armed = True
        # It repeats, since writing the last of the output may block in its turn.
        set_timer(signal.ITIMER_REAL, min(self._seconds, LONGEST_TIMER) + GRACE, GRACE)

    def __exit__(self, kind: object, error: object, traceback: object) -> None:
        was_armed, self._armed = self._armed, False
        if was_armed:
            import signal

            signal.setitimer(signal.ITIMER_REAL, 0)
            signal.signal(signal.SIGALRM, self._previous)
        if kind is Overdue:
            raise OutOfTime from None

    def _expire(self, number: int, frame: FrameType | None) -> None:
        is_leaving = frame is not None and frame.f_code is Deadline.__exit__.__code__
        if self._armed and not is_leaving:
            raise Overdue


def collect_less_often() -> None:
    """Loading and compiling make many objects and free few. Looking for cycles among them as often
    as Python would takes a fifth of their time."""
    gc.set_threshold(50_000)


def keep(thing: object) -> None:
    """Spare something large from being freed piece by piece, if the process is about to end."""
    _kept.append(thing)


def finish(leaving: bool) -> None:
    """Make Python's own shutdown quick and silent. A dialect's files and exit hooks still work."""
    if leaving:
        for stream in filter(None, (sys.stdout, sys.stderr)):
            try:
                stream.flush()
            except OSError:  # or Python would try again, and complain
                os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
        if background := sys.modules.get("translator.tiers.background"):
            background.end_without_waiting()
        cycle = _kept.copy()
        cycle.append(cycle)
        gc.freeze()  # a cycle that the collector does not look at is never freed
    _kept.clear()
