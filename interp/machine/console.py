"""A guest's arguments and standard streams: bytes, with no newline translation."""

from __future__ import annotations

import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from codecs import IncrementalDecoder
    from collections.abc import Callable, Sequence
    from typing import Any, BinaryIO

    from interp.machine.state import Machine
    from interp.machine.storage import Memory

BUFFER_SIZE = 1 << 16


class Console:
    """Streams default to the process's own. A terminal gets each write at once."""

    def __init__(
        self,
        stdin: BinaryIO | None = None,
        stdout: BinaryIO | None = None,
        stderr: BinaryIO | None = None,
        arguments: Sequence[str] = (),
    ) -> None:
        if isinstance(arguments, str) or not all(isinstance(it, str) for it in arguments):
            raise TypeError(f"a guest's arguments are a list of strings, not {arguments!r}")
        self.arguments = tuple(map(str, arguments))
        self._stdin = stdin
        standard: Any = _Standard("stdout")
        self._stdout: BinaryIO = standard if stdout is None else stdout
        self._stderr: Any = stderr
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

    def write_error(self, data: bytes) -> None:
        """It has no buffer, and comes after the output so far, which may share its terminal."""
        self.flush()
        if self._stderr is None:
            self._stderr = _Standard("stderr")
        self._stderr.write(data)
        self._stderr.flush()

    def read_line(self) -> str:
        """The next line with its newline, or "" at the end. Bad UTF-8 becomes U+FFFD."""
        stream = self._input()
        return stream.readline().decode("utf-8", "replace") if stream else ""

    def read_byte(self) -> int:
        """The next byte, or -1 at the end."""
        stream = self._input()
        data = stream.read(1) if stream else b""
        return data[0] if data else -1

    def read_bytes(self, most: int) -> bytes:
        """What has arrived, after waiting for one byte or for the end."""
        stream = self._input()
        return (
            getattr(stream, "read1", stream.read)(min(most, BUFFER_SIZE)) or b"" if stream else b""
        )

    def input_ready(self) -> bool:
        """Would reading a byte give it, or the end, without waiting?"""
        stream = self._input()
        try:
            return stream is None or _is_ready(stream)
        except (OSError, ValueError, AttributeError):  # it is in memory, or the system cannot tell
            return True

    def _input(self) -> BinaryIO | None:
        self.flush()  # a prompt must be seen before the guest waits for its answer
        if self._stdin is not None:
            return self._stdin
        return getattr(sys.stdin, "buffer", None)


def _is_ready(stream: BinaryIO) -> bool:
    import os
    import select

    number = stream.fileno()
    if select.select([number], [], [], 0)[0]:
        return True
    if not hasattr(stream, "peek"):
        return False
    # An earlier read may have left bytes in the stream's buffer, where `select` cannot see them.
    was_blocking = os.get_blocking(number)
    try:
        os.set_blocking(number, False)
        return bool(stream.peek(1))
    finally:
        os.set_blocking(number, was_blocking)


class _Standard:
    """Takes bytes for whatever `sys.stdout` or `sys.stderr` is at the time, as `print` would.

    In Jupyter and under `redirect_stdout`, that has only text.
    """

    def __init__(self, name: str) -> None:
        self._name = name
        self._decoder: IncrementalDecoder | None = None

    def isatty(self) -> bool:
        isatty = getattr(getattr(sys, self._name), "isatty", None)
        return bool(isatty and isatty())

    def write(self, data: bytes) -> None:
        stream = getattr(sys, self._name)
        if (buffer := getattr(stream, "buffer", None)) is not None:
            stream.flush()  # what Python has printed comes first
            buffer.write(data)
        elif stream is not None:
            if self._decoder is None:
                from codecs import getincrementaldecoder

                self._decoder = getincrementaldecoder("utf-8")("replace")
            stream.write(self._decoder.decode(data))

    def flush(self) -> None:
        if (stream := getattr(sys, self._name)) is not None:
            stream.flush()


def _sender(stream: BinaryIO) -> Callable[[bytearray], None]:
    def send(data: bytearray) -> None:
        if data:
            stream.write(data)
        stream.flush()

    return send


# For engines. Each is compiled as a whole, and takes a block that has been checked.


def write_cells(vm: Machine[Any], memory: Memory[int], start: int, count: int) -> None:
    _in_pieces(vm.console.write_bytes, memory, start, count)


def write_error_cells(vm: Machine[Any], memory: Memory[int], start: int, count: int) -> None:
    _in_pieces(vm.console.write_error, memory, start, count)


def read_cells(vm: Machine[Any], memory: Memory[int], start: int, count: int) -> int:
    data = vm.console.read_bytes(count)
    memory.put_block(start, data)
    return len(data)


def _in_pieces(write: Callable[[bytes], None], memory: Memory[int], start: int, count: int) -> None:
    for done in range(0, count, BUFFER_SIZE):
        write(memory.block(start + done, min(count - done, BUFFER_SIZE)))
