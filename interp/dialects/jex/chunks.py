"""The Jex binary format: chunks, one after another, with no header."""

from __future__ import annotations

from interp.formats import byte_error

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable, Iterator, Sequence
    from typing import TypeAlias

    from interp import Dialect, Instruction, LoadError, Source
    from interp.formats import Pairs

    Constant: TypeAlias = "int | str | ChunkNumber"

MAX_BYTE = 0xFF
"""The format counts constants in one byte, and every operand is one byte."""
MAX_LENGTH = 0xFFFF
"""The format gives the length of a string, and of a chunk's code, in two bytes."""

LONGEST_IDENTIFIER = 100
"""A function's name is repeated at each use in a listing, so a huge one is cut."""

NO_SPAN = 0xFFFF_FFFF, 0
"""The span of code that the compiler adds for its own ends."""

INT, STRING, FUNCTION = range(3)


class ChunkNumber:
    """A constant that stands for the function in a chunk, which need not exist."""

    def __init__(self, number: int) -> None:
        self.number = number

    def __eq__(self, other: object) -> bool:
        return isinstance(other, ChunkNumber) and other.number == self.number

    def __hash__(self) -> int:
        return hash(self.number)


class Chunk:
    """The script, or one function."""

    __slots__ = ("code", "constants", "labels", "source", "spans", "variables")

    def __init__(self, constants: list[Constant], code: bytes = b"") -> None:
        self.constants = constants
        self.code = code
        self.source: Source | None = None
        """The text that the chunk was compiled or assembled from."""
        self.spans: Pairs | None = None
        """For each byte of code, the start and length of its origin in that text."""
        self.labels: dict[str, int] = {}
        self.variables: list[tuple[str, int, int, int]] = []
        """Each local one's name and slot, and the offsets at which its scope starts and ends."""

    def span(self, offset: int) -> tuple[int, int] | None:
        if self.spans is None or offset >= len(self.spans) or self.spans[offset] == NO_SPAN:
            return None
        return self.spans[offset]

    def signature(self) -> tuple[str, int] | None:
        """The name and arity, if the chunk is a well-formed function."""
        match self.constants[:2]:
            case [str(name), int(arity)] if arity >= 0:
                return name, arity
        return None

    def instructions(self, dialect: Dialect) -> Iterator[tuple[int, Instruction | None, bytes]]:
        """From the start on, each offset, its instruction unless that is bad, and its bytes."""
        offset = 0
        while offset < len(self.code):
            instruction = dialect.opcodes.get(self.code[offset])
            size = 1 + len(instruction.operands) if instruction else 1
            data = self.code[offset : offset + size]
            yield offset, instruction if len(data) == size else None, data
            offset += size


def string_problem(text: str) -> str:
    """Why the text cannot be a constant, if it cannot."""
    try:
        size = len(text.encode())
    except UnicodeEncodeError:
        return "a string cannot hold a lone surrogate"
    return f"a string constant can have only {MAX_LENGTH:,} bytes" if size > MAX_LENGTH else ""


def chunk_names(chunks: Sequence[Chunk]) -> list[str]:
    """A different identifier for each chunk: its function's name, as far as that can be."""
    signatures = (chunk.signature() or ("", 0) for chunk in chunks[1:])
    return identifiers(["script", *(name for name, _ in signatures)], "chunk")


def identifiers(names: Iterable[str], fallback: str) -> list[str]:
    """The names, with their position added to or put in place of those that will not do."""
    found: dict[str, None] = {}
    for number, name in enumerate(names):
        identifier = name[:LONGEST_IDENTIFIER] if name.isidentifier() else f"{fallback}_{number}"
        while identifier in found:
            identifier += f"_{number}"
        found[identifier] = None
    return list(found)


def write_chunks(chunks: Iterable[Chunk]) -> bytes:
    data = bytearray()
    for chunk in chunks:
        data.append(len(chunk.constants))
        for constant in chunk.constants:
            data += _write_constant(constant)
        data += _with_length(chunk.code)
    return bytes(data)


def _write_constant(constant: Constant) -> bytes:
    if isinstance(constant, int):
        return bytes([INT]) + constant.to_bytes(4, "little", signed=True)
    if isinstance(constant, str):
        return bytes([STRING]) + _with_length(constant.encode())
    return bytes([FUNCTION, constant.number])


def _with_length(data: bytes) -> bytes:
    return len(data).to_bytes(2, "little") + data


def read_chunks(data: bytes, name: str) -> list[Chunk]:
    """The chunks of a file. Their code is not looked at: bad code faults only if it is run."""
    if not data:
        raise byte_error(name, 0, "the file is empty, and a Jex program has at least one chunk")
    reader = _ChunkReader(data, name)
    while reader.offset < len(data):
        reader.chunks.append(reader.chunk())
    return reader.chunks


class _ChunkReader:
    def __init__(self, data: bytes, name: str) -> None:
        self.data = data
        self.name = name
        self.offset = 0
        self.chunks: list[Chunk] = []

    def chunk(self) -> Chunk:
        constants = [self.constant() for _ in range(self.number(1, "the count of constants"))]
        return Chunk(constants, self.take(self.number(2, "the code's length"), "the code"))

    def constant(self) -> Constant:
        kind = self.number(1, "a constant")
        if kind == INT:
            return int.from_bytes(self.take(4, "an Int"), "little", signed=True)
        if kind == STRING:
            return self.string()
        if kind == FUNCTION:
            return ChunkNumber(self.number(1, "a function's chunk number"))
        raise self.error(f"unknown constant type {kind}", self.offset - 1)

    def string(self) -> str:
        data = self.take(self.number(2, "a String's length"), "a String")
        try:
            return data.decode()
        except UnicodeDecodeError as error:
            offset = self.offset - len(data) + error.start
            raise self.error("a String is not valid UTF-8", offset) from None

    def number(self, size: int, what: str) -> int:
        return int.from_bytes(self.take(size, what), "little")

    def take(self, size: int, what: str) -> bytes:
        data = self.data[self.offset : self.offset + size]
        if len(data) < size:
            raise self.error(f"the file ends before the end of {what}", self.offset)
        self.offset += size
        return data

    def error(self, message: str, offset: int) -> LoadError:
        return byte_error(self.name, offset, f"in chunk #{len(self.chunks)}, {message}")
