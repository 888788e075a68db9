"""A process that runs guest programs, so that a crash or a hang costs nothing but that process.

Whoever asks for a run still holds the program afterwards, and so can save it and shrink it.
"""

from __future__ import annotations

import faulthandler
import os
import signal
import subprocess
import sys
import tempfile
import traceback
from collections.abc import Callable
from multiprocessing.connection import Connection, Pipe
from typing import TypeVar

T = TypeVar("T")

GRACE = 30.0
"""Seconds beyond a call's own limit, for a process to start or to stop itself."""
LAST_WORDS = 12
"""How many lines of a dead worker's standard error are reported."""


class WorkerDiedError(Exception):
    def __init__(self, hung: bool, description: str) -> None:
        super().__init__(description)
        self.hung = hung


class WorkerFailedError(Exception):
    """What was called raised an exception. The message is its traceback."""


class Worker:
    """The process starts when it is first needed, and again after each death."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None

    def call(self, seconds: float, function: Callable[..., T], *arguments: object) -> T:
        process = self._process or self._start()
        try:
            self._connection.send((seconds, function, arguments))
            if not self._connection.poll(seconds + GRACE):
                raise self._bury(process, hung=True)
            result: T
            result, failure = self._connection.recv()
        except (EOFError, OSError):
            raise self._bury(process, hung=False) from None
        if failure:
            raise WorkerFailedError(failure)
        return result

    def kill(self) -> None:
        """Any thread may call this. A call in progress then raises WorkerDiedError."""
        if process := self._process:
            process.kill()

    def close(self) -> None:
        if self._process:
            self._bury(self._process, hung=False)

    def _start(self) -> subprocess.Popen[bytes]:
        # Not `multiprocessing.Process`: a Dask worker is a daemon, which may not have those.
        self._connection, theirs = Pipe()
        self._errors = tempfile.TemporaryFile()  # noqa: SIM115 (it lasts as long as the process)
        with theirs:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__, str(theirs.fileno())],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=self._errors,
                env=os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
                pass_fds=[theirs.fileno()],
                start_new_session=True,  # or Ctrl-C would kill it, and look like a crash
            )
        return self._process

    def _bury(self, process: subprocess.Popen[bytes], hung: bool) -> WorkerDiedError:
        self._process = None
        process.kill()
        status = process.wait()
        self._connection.close()
        with self._errors as errors:
            errors.seek(0)
            words = errors.read(1 << 16).decode("utf-8", "replace")
        hung |= "Timeout (" in words
        death = signal.strsignal(-status) if status < 0 else f"exit status {status}"
        lines = [line for line in words.splitlines() if line][:LAST_WORDS]
        heading = "the worker hung" if hung else f"the worker crashed: {death}"
        return WorkerDiedError(hung, "\n".join([heading, *lines]))


def serve(connection: Connection) -> None:
    faulthandler.enable()
    while True:
        try:
            seconds, function, arguments = connection.recv()
        except EOFError:
            return
        # This needs no lock of Python's, so it ends even a process that is stuck in native code.
        faulthandler.dump_traceback_later(seconds, exit=True)
        try:
            answer = function(*arguments), ""
        except Exception:
            answer = None, traceback.format_exc()
        faulthandler.cancel_dump_traceback_later()
        connection.send(answer)


if __name__ == "__main__":
    serve(Connection(int(sys.argv[1])))
