"""Write chunks as `.jasm` that assembles back to the same bytes."""

from __future__ import annotations

from interp import Address, Name, Site
from interp.dialects.jex.chunks import ChunkNumber, chunk_names
from interp.formats import Pool, Pooled, quote

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

    from interp import Dialect, Instruction, Operand
    from interp.dialects.jex.chunks import Chunk, Constant

INDENT = "    "
COMMENT_COLUMN = 40

# The text has to stay small enough to be loaded again.
LONGEST_INLINE = 200
"""A longer string is written once, and then used by its index."""
MOST_COMMENTED = 100_000
"""A program with more bytes of code gets no comments, which are most of the text."""


def disassemble(dialect: Dialect, chunks: list[Chunk]) -> str:
    names = chunk_names(chunks)
    sections = (_ChunkText(dialect, chunk, number, names) for number, chunk in enumerate(chunks))
    comments = sum(len(chunk.code) for chunk in chunks) <= MOST_COMMENTED

    def line(text: str, comment: str) -> str:
        return f"{text:{COMMENT_COLUMN - 1}} ; {comment}\n" if comment and comments else f"{text}\n"

    return "\n".join("".join(line(*each) for each in section.lines()) for section in sections)


class _ChunkText:
    """The text of one chunk."""

    def __init__(self, dialect: Dialect, chunk: Chunk, number: int, names: list[str]) -> None:
        self.chunk = chunk
        self.number = number
        self.names = names
        self.signature = chunk.signature() if number else None
        self.code = list(chunk.instructions(dialect))
        self.indexes = {constant: index for index, constant in [*enumerate(chunk.constants)][::-1]}
        """The entry that the assembler takes an inline constant to mean."""

        starts = {len(chunk.code), *(offset for offset, _, _ in self.code)}
        jumps = (each for each in self.operands() if isinstance(each[0], Address))
        targets = sorted({kind.decode(field, site) for kind, field, site in jumps} & starts)
        written = {offset: name for name, offset in chunk.labels.items()}
        self.labels = written or {offset: f"L{count}" for count, offset in enumerate(targets, 1)}
        self.labels = {offset: name for offset, name in self.labels.items() if offset in starts}

    def operands(self) -> Iterator[tuple[Operand[Any], int, Site]]:
        for offset, instruction, data in self.code:
            yield from _operands(offset, instruction, data)

    def lines(self) -> Iterator[tuple[str, str]]:
        """Each with its comment, which for code is the place as a fault's trace gives it."""
        name = self.names[self.number]
        if self.signature:
            yield function_heading(name, *self.signature), ""
        else:
            yield f".chunk {name}" if self.number else ".script", ""
        header = 2 if self.signature else 0
        if not self.constants_are_implied(header):
            for index, constant in enumerate(self.chunk.constants[header:], header):
                yield f"{INDENT}.constant {self.constant(constant)}", f"#{index}"
        for offset, instruction, data in self.code:
            if offset in self.labels:
                yield f"{self.labels[offset]}:", ""
            if instruction:
                operands = (self.operand(*each) for each in _operands(offset, instruction, data))
                text = " ".join([instruction.mnemonic, *operands])
            else:
                text = ".byte " + " ".join(map(str, data))
            yield INDENT + text, f"#{self.number}:{offset}"
        if len(self.chunk.code) in self.labels:
            yield f"{self.labels[len(self.chunk.code)]}:", ""

    def constants_are_implied(self, header: int) -> bool:
        """Would the assembler make this very table from the inline constants alone?"""
        used = dict.fromkeys(range(header))
        for kind, field, _ in self.operands():
            if isinstance(kind, Pooled) and self.is_inline(kind, field):
                used[field] = None
        return list(used) == list(range(len(self.chunk.constants)))

    def is_inline(self, kind: Operand[Any], index: int) -> bool:
        if index >= len(self.chunk.constants):
            return False
        constant = self.chunk.constants[index]
        if isinstance(constant, str):
            fits = len(constant) <= LONGEST_INLINE
        else:
            fits = not isinstance(kind, Name)
        return fits and self.indexes[constant] == index

    def operand(self, kind: Operand[Any], field: int, site: Site) -> str:
        if isinstance(kind, Address):
            return self.labels.get(kind.decode(field, site), f"#{field}")
        if not isinstance(kind, Pooled):
            return str(field)
        if not self.is_inline(kind, field):
            return f"#{field}"
        constant = self.chunk.constants[field]
        return show_name(str(constant)) if isinstance(kind, Name) else self.constant(constant)

    def constant(self, constant: Constant) -> str:
        if isinstance(constant, ChunkNumber):
            number = constant.number
            return f"&{self.names[number] if number < len(self.names) else number}"
        return quote(constant) if isinstance(constant, str) else str(constant)


def _operands(
    offset: int, instruction: Instruction | None, data: bytes
) -> Iterator[tuple[Operand[Any], int, Site]]:
    if instruction and instruction.operands:
        site = Site(offset, offset + len(data), Pool())
        for kind, field in zip(instruction.operands, data[1:], strict=True):
            yield kind, field, site


def show_name(name: str) -> str:
    return name if name.isidentifier() else quote(name)


def function_heading(label: str, name: str, arity: int) -> str:
    return f".function {label} {arity}" + (f" {quote(name)}" if name != label else "")
