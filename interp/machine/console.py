"""A guest's arguments and standard streams: bytes, with no newline translation."""

from __future__ import annotations

import sys
from io import BytesIO, TextIOBase

TYPE_CHECKING = False
if TYPE_CHECKING:
    from codecs import IncrementalDecoder
    from collections.abc import Callable, Sequence
    from typing import Any, BinaryIO, TextIO, TypeAlias

    from interp.machine.state import Machine
    from interp.machine.storage import Memory

    Stream: TypeAlias = BinaryIO | TextIO

BUFFER_SIZE = 1 << 16


class Console:
    """Streams default to the process's own. A terminal gets each write at once."""

    def __init__(
        self,
        stdin: Stream | None = None,
        stdout: Stream | None = None,
        stderr: Stream | None = None,
        arguments: Sequence[str] = (),
    ) -> None:
        if isinstance(arguments, str) or not all(isinstance(it, str) for it in arguments):
            raise TypeError(f"a guest's arguments are a list of strings, not {arguments!r}")
        for name, stream in ("stdin", stdin), ("stdout", stdout), ("stderr", stderr):
            if isinstance(stream, (str, bytes, bytearray, int)) or hasattr(stream, "__fspath__"):
                kind = type(stream).__name__
                raise TypeError(f"{name} is an open file or an io.BytesIO, not a {kind}")
        self.arguments = tuple(map(str, arguments))
        self._stdin: Any = stdin
        self._encoder: _Encoder | None = None
        self._stdout = _for_bytes(stdout, "stdout")
        self._stderr = _for_bytes(stderr, "stderr")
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
        stream: Any = self._stdin
        if stream is None or isinstance(stream, TextIOBase):
            text = sys.stdin if stream is None else stream
            stream = getattr(text, "buffer", None)
            if stream is None and text is not None:
                if self._encoder is None or self._encoder.text is not text:
                    self._encoder = _Encoder(text)
                stream = self._encoder
        binary: BinaryIO | None = stream
        return binary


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


class _Encoder:
    """Gives the bytes of a stream that has only text, a line at a time."""

    def __init__(self, text: Any) -> None:
        self.text = text
        self._line = BytesIO()

    def read(self, most: int) -> bytes:
        if not (data := self._line.read(most)):
            self._line = BytesIO(self.text.readline().encode("utf-8", "surrogatepass"))
        return data or self._line.read(most)

    def readline(self) -> bytes:
        return self.read(-1)


def _for_bytes(stream: Stream | None, name: str) -> Any:
    """By default, whatever `sys.stdout` or `sys.stderr` is at the time, as `print` would have."""
    if stream is None:
        return _TextSink(lambda: getattr(sys, name))
    return _TextSink(lambda: stream) if isinstance(stream, TextIOBase) else stream


class _TextSink:
    """Takes bytes for a stream of text. In Jupyter or under `redirect_stdout` it has no buffer."""

    def __init__(self, stream: Callable[[], Any]) -> None:
        self._stream = stream
        self._decoder: IncrementalDecoder | None = None

    def isatty(self) -> bool:
        isatty = getattr(self._stream(), "isatty", None)
        return bool(isatty and isatty())

    def write(self, data: bytes) -> None:
        stream = self._stream()
        if (buffer := getattr(stream, "buffer", None)) is not None:
            stream.flush()  # what Python has printed comes first
            buffer.write(data)
        elif stream is not None:
            if self._decoder is None:
                from codecs import getincrementaldecoder

                self._decoder = getincrementaldecoder("utf-8")("replace")
            stream.write(self._decoder.decode(data))

    def flush(self) -> None:
        if (stream := self._stream()) is not None:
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
