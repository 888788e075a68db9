"""A process that runs guest programs, so that a crash or a hang costs nothing but that process.

Whoever asks for a run still holds the program afterwards, and so can save it and shrink it.
"""

from __future__ import annotations

import faulthandler
import gc
import os
import pickle
import signal
import subprocess
import sys
import tempfile
import threading
import traceback
from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import count
from typing import IO, TypeVar

T = TypeVar("T")

GRACE = 30.0
"""Seconds beyond a call's own limit, for a process to start or to stop itself."""
LAST_WORDS = 12
"""How many lines of a dead worker's standard error are reported."""
OLDER_COLLECTIONS = 25, 2500
"""Calls for each collection of Python's second and third generations."""
READY = b"\nthe worker is ready\n"
"""Comes before its first answer, and after whatever Python's start-up has printed."""


class WorkerDiedError(Exception):
    def __init__(self, hung: bool, description: str) -> None:
        super().__init__(description)
        self.hung = hung

    def __reduce__(self) -> tuple[type[WorkerDiedError], tuple[bool, str]]:
        """A cluster sends it back to the campaign."""
        return WorkerDiedError, (self.hung, str(self))


class WorkerFailedError(Exception):
    """What was called raised an exception. The message is its traceback."""


class Worker:
    """The process starts when it is first needed, and again after each death.

    It imports from `folders` before all else. Calls and answers go through its standard streams,
    which are the only ones that every system lets it inherit.
    """

    def __init__(self, folders: Sequence[str] = ()) -> None:
        self._folders = folders
        self._process: subprocess.Popen[bytes] | None = None

    def call(self, seconds: float, function: Callable[..., T], *arguments: object) -> T:
        is_new, process = self._process is None, self._process or self._start()
        assert process.stdin and process.stdout
        overdue = threading.Event()

        def give_up() -> None:
            overdue.set()
            process.kill()

        timer = threading.Timer(seconds + GRACE, give_up)
        timer.daemon = True
        timer.start()
        try:
            _send(process.stdin, (seconds, function, arguments))
            while is_new and process.stdout.readline() not in (READY[1:], b""):
                pass
            result: T
            result, failure = pickle.load(process.stdout)
        except (EOFError, OSError, pickle.UnpicklingError):
            raise self._bury(process, hung=overdue.is_set()) from None
        finally:
            timer.cancel()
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
        self._errors = tempfile.TemporaryFile()  # noqa: SIM115 (it lasts as long as the process)
        path = os.pathsep.join(map(os.path.abspath, [*self._folders, *sys.path]))
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._errors,
            env=os.environ | {"PYTHONPATH": path},
            # Either of these keeps Ctrl-C from killing it, which would look like a crash.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        return self._process

    def _bury(self, process: subprocess.Popen[bytes], hung: bool) -> WorkerDiedError:
        self._process = None
        process.kill()
        status = process.wait()
        for pipe in filter(None, (process.stdin, process.stdout)):
            with suppress(OSError):  # a call may still be in the buffer
                pipe.close()
        with self._errors as errors:
            errors.seek(0)
            words = errors.read(1 << 16).decode("utf-8", "replace")
        hung |= "Timeout (" in words
        death = signal.strsignal(-status) if status < 0 else f"exit status {status}"
        lines = [line for line in words.splitlines() if line][:LAST_WORDS]
        heading = "the worker hung" if hung else f"the worker crashed: {death}"
        return WorkerDiedError(hung, "\n".join([heading, *lines]))


def _send(pipe: IO[bytes], message: object) -> None:
    pipe.write(pickle.dumps(message))
    pipe.flush()


def serve(calls: IO[bytes], answers: IO[bytes]) -> None:
    nowhere = os.open(os.devnull, os.O_RDWR)
    for standard in 0, 1:  # a host function may read or print
        os.dup2(nowhere, standard)
    answers.write(READY)
    faulthandler.enable()
    gc.set_threshold(200_000)
    for served in count(1):
        try:
            seconds, function, arguments = pickle.load(calls)
        except EOFError:
            return
        # This needs no lock of Python's, so it ends even a process that is stuck in native code.
        faulthandler.dump_traceback_later(seconds, exit=True)
        try:
            answer = function(*arguments), ""
        except Exception:
            answer = None, traceback.format_exc()
        faulthandler.cancel_dump_traceback_later()
        _send(answers, answer)
        # A program's garbage is still in the cache now, and what is kept is seldom searched again.
        gc.collect(sum(served % every == 0 for every in OLDER_COLLECTIONS))


if __name__ == "__main__":
    with open(os.dup(0), "rb") as incoming, open(os.dup(1), "wb") as outgoing:
        serve(incoming, outgoing)
