"""Reading commands: from a person, with editing and history, or from a script."""

from __future__ import annotations

import contextlib
import os
import sys
from collections.abc import Callable, Iterable
from types import ModuleType
from typing import TYPE_CHECKING

from translator.cli.process import Output, is_terminal, write_error

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer

HISTORY_LENGTH = 1000


class Terminal:
    """`words` gives what Tab completes. History is kept under `name` while it is entered."""

    def __init__(self, name: str, words: Callable[[], Iterable[str]]) -> None:
        self.interactive = is_terminal(sys.stdin)
        self._words = words
        self._editor: ModuleType | None = None
        state = os.environ.get("XDG_STATE_HOME") or os.path.expanduser("~/.local/state")
        self._history = os.path.join(state, "hotchunk", f"{name}-history")

    def __enter__(self) -> Terminal:
        if self.interactive and is_terminal(sys.stdout):
            # Without readline or a history file, it all still works.
            with contextlib.suppress(ImportError, OSError):
                import readline

                self._editor = readline
                readline.set_completer(self._complete)
                readline.set_completer_delims(" \t()[]{},;=+*/<>!&|")
                libedit = "libedit" in (readline.__doc__ or "")
                readline.parse_and_bind("bind ^I rl_complete" if libedit else "tab: complete")
                readline.set_history_length(HISTORY_LENGTH)
                readline.read_history_file(self._history)
        return self

    def __exit__(self, *exception: object) -> None:
        if self._editor is not None:
            with contextlib.suppress(OSError):
                os.makedirs(os.path.dirname(self._history), mode=0o700, exist_ok=True)
                self._editor.write_history_file(self._history)

    def _complete(self, start: str, index: int) -> str | None:
        found = sorted({word for word in self._words() if word.startswith(start)})
        found = found if start else ["    "]
        return found[index] if index < len(found) else None

    def read(self, prompt: str) -> str | None:
        """The next line, or None at the end. A script is not prompted."""
        if self._editor is not None:
            try:
                return input(prompt)
            except EOFError:
                self.show([""])
                return None
            except UnicodeDecodeError as error:
                return error.object.decode("utf-8", "replace")
        if self.interactive:
            write_error(prompt)
        # Bytes, so that the guest can read its own lines from the same stream.
        line = sys.stdin.buffer.readline() if sys.stdin else b""
        return line.decode("utf-8-sig", "replace").rstrip("\r\n") if line else None

    def show(self, lines: Iterable[str]) -> None:
        Output().write_text("".join(line + "\n" for line in lines))


class GuestOutput(Output):
    """Output that is followed by a prompt or a view, which should start on a line of its own."""

    def __init__(self) -> None:
        self._in_line = False

    def write(self, data: ReadableBuffer) -> int:
        self._in_line = bytes(data)[-1:] != b"\n"
        return super().write(data)

    def end_line(self) -> None:
        if self._in_line:
            self.write(b"\n")
