"""A guest's standard input and output: bytes, buffered, with no newline translation."""

from __future__ import annotations

import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import BinaryIO

BUFFER_SIZE = 1 << 16


class Console:
    """Streams default to the process's own. A terminal gets each write at once."""

    def __init__(self, stdin: BinaryIO | None = None, stdout: BinaryIO | None = None) -> None:
        self._stdin = stdin
        self._stdout = sys.stdout.buffer if stdout is None else stdout
        self.send: Callable[[bytearray], None] = _sender(self._stdout)
        """Writes to the stream. An engine may wrap it while it runs."""
        self.pending = bytearray()
        self.capacity = 0 if self._stdout.isatty() else BUFFER_SIZE

    def write(self, text: str) -> None:
        self.pending += text.encode("utf-8", "surrogatepass")
        if len(self.pending) > self.capacity:
            self.flush()

    def write_byte(self, byte: int) -> None:
        self.pending.append(byte & 0xFF)
        if len(self.pending) > self.capacity:
            self.flush()

    def write_bytes(self, data: bytes) -> None:
        self.pending += data
        if len(self.pending) > self.capacity:
            self.flush()

    def flush(self) -> None:
        # Taken out first: after a failed or interrupted write, nothing may be written twice.
        data, self.pending = self.pending, bytearray()
        self.send(data)

    def read_line(self) -> str:
        """The next line with its newline, or "" at the end. Bad UTF-8 becomes U+FFFD."""
        stream = self._input()
        return stream.readline().decode("utf-8", "replace") if stream else ""

    def read_byte(self) -> int:
        """The next byte, or -1 at the end."""
        stream = self._input()
        data = stream.read(1) if stream else b""
        return data[0] if data else -1

    def _input(self) -> BinaryIO | None:
        self.flush()  # a prompt must be seen before the guest waits for its answer
        if self._stdin is not None:
            return self._stdin
        return sys.stdin.buffer if sys.stdin else None


def _sender(stream: BinaryIO) -> Callable[[bytearray], None]:
    def send(data: bytearray) -> None:
        if data:
            stream.write(data)
        stream.flush()

    return send
