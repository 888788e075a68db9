"""Read `.jasm`, the assembly text for Jex bytecode."""

from __future__ import annotations

from interp import I32, U8, Address, Int, Integer, Name, Site
from interp.dialects.jex.chunks import MAX_BYTE, MAX_LENGTH, Chunk, ChunkNumber, string_problem
from interp.formats import (
    Pool,
    Pooled,
    Word,
    check_operand_count,
    looks_numeric,
    parse_name,
    unquote,
    word_at,
)

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any, TypeVar

    from interp import Dialect, Instruction, Operand, Source
    from interp.dialects.jex.chunks import Constant

    T = TypeVar("T")

HEADINGS = {".script": (), ".function": ("name", "arity"), ".chunk": ("name",)}
DIRECTIVES = (*HEADINGS, ".constant", ".byte")


def assemble(dialect: Dialect, source: Source) -> list[Chunk]:
    sections = _sections(source)
    numbers = {"script": 0}
    for heading, *_ in sections[1:]:
        name = heading[1]
        if name in numbers:
            raise source.error(f"there is already a chunk called '{name}'", name)
        if not name.isidentifier():
            hint = "a function may have any name in quotes after its arity"
            raise source.error(f"'{name}' is not an identifier", name, help=hint)
        numbers[name] = len(numbers)
    return [_Assembler(dialect, source, numbers).section(*section) for section in sections]


def _sections(source: Source) -> list[list[list[Word]]]:
    """The lines of each chunk, of which the first is its heading. The script comes first."""
    sections: list[list[list[Word]]] = []
    for _, words in source.assembly_words():
        if words[0] in HEADINGS:
            needs = HEADINGS[words[0]]
            if not len(needs) < len(words) <= 1 + len(needs) + (words[0] == ".function"):
                raise source.error(f"expected '{' '.join([words[0], *needs])}'", words[0])
            sections.append([words])
        elif sections:
            sections[-1].append(words)
        else:
            sections.append([[word_at(".script", 0)], words])
    scripts = [section for section in sections if section[0][0] == ".script"]
    if not scripts:
        raise source.error("there is no script to run", 0, help="start one with '.script'")
    if len(scripts) > 1:
        raise source.error("there is already a script", scripts[1][0][0])
    return scripts + [section for section in sections if section is not scripts[0]]


class _Assembler:
    """Assembles one chunk."""

    def __init__(self, dialect: Dialect, source: Source, numbers: dict[str, int]) -> None:
        self.dialect = dialect
        self.source = source
        self.numbers = numbers
        self.chunk = Chunk([])
        self.chunk.source = source
        self.code = bytearray()
        self.indexes: dict[Constant, int] = {}
        self.operands: list[tuple[int, Operand[Any], Word, Site]] = []
        """These wait until every label and every `.constant` has been seen."""

    def section(self, heading: list[Word], *lines: list[Word]) -> Chunk:
        if heading[0] == ".function":
            name = heading[3] if len(heading) > 3 else heading[1]
            self.add_constant(self.string(name, parse_name), name)
            self.add_constant(self.integer(heading[2], Int(31, signed=False)), heading[2])
        for words in lines:
            self.line(words)
        for offset, kind, word, site in self.operands:
            self.code[offset] = self.field(kind, word, site)
        self.chunk.code = bytes(self.code)
        return self.chunk

    def line(self, words: list[Word]) -> None:
        for index, word in enumerate(words):
            if not word.endswith(":"):
                self.statement(word, words[index + 1 :])
                return
            self.label(word.part(0, -1))

    def label(self, name: Word) -> None:
        if not name.isidentifier():
            raise self.source.error(f"'{name}' is not an identifier", name)
        if name in self.chunk.labels:
            raise self.source.error(f"this chunk already has a label '{name}'", name)
        self.chunk.labels[str(name)] = len(self.code)

    def statement(self, first: Word, rest: list[Word]) -> None:
        if first == ".constant":
            for word in rest:
                self.add_constant(self.constant(word), word)
        elif first == ".byte":
            for word in rest:
                self.emit(self.integer(word, U8), word)
        elif instruction := self.dialect.find(first):
            self.instruction(instruction, first, rest)
        else:
            known = [*self.dialect.instructions, *DIRECTIVES]
            raise self.source.error(f"unknown instruction '{first}'", first, near=known)

    def instruction(self, instruction: Instruction, mnemonic: Word, words: list[Word]) -> None:
        count = len(instruction.operands)
        check_operand_count(self.source, [mnemonic, *words], count)
        site = Site(len(self.code), len(self.code) + 1 + count, Pool())
        self.emit(instruction.opcode or 0, mnemonic)
        for kind, word in zip(instruction.operands, words, strict=True):
            self.operands.append((len(self.code), kind, word, site))
            self.emit(0, mnemonic)

    def emit(self, byte: int, word: Word) -> None:
        if len(self.code) == MAX_LENGTH:
            raise self.source.error(f"a chunk can hold only {MAX_LENGTH:,} bytes of code", word)
        self.chunk.spans[len(self.code)] = word.at, len(word)
        self.code.append(byte)

    def field(self, kind: Operand[Any], word: Word, site: Site) -> int:
        if word.startswith("#"):
            return self.integer(word.part(1), U8)
        if isinstance(kind, Address):
            return self.distance(kind, word, site)
        if not isinstance(kind, Pooled):
            return self.integer(word, U8)
        constant = self.string(word, parse_name) if isinstance(kind, Name) else self.constant(word)
        if constant not in self.indexes:
            self.add_constant(constant, word)
        return self.indexes[constant]

    def distance(self, kind: Address, label: Word, site: Site) -> int:
        if label not in self.chunk.labels:
            hint = f"a distance in bytes is written '#{label}'" if looks_numeric(label) else ""
            message = f"unknown label '{label}'"
            raise self.source.error(message, label, help=hint, near=self.chunk.labels)
        distance = kind.encode(self.chunk.labels[label], site)
        if distance < 0:
            raise self.source.error(f"a {kind.direction} jump cannot reach '{label}'", label)
        if distance > MAX_BYTE:
            message = f"'{label}' is {distance} bytes away, and a jump can go only {MAX_BYTE}"
            raise self.source.error(message, label, help="jump to another jump on the way")
        return distance

    def add_constant(self, constant: Constant, word: Word) -> None:
        if len(self.chunk.constants) == MAX_BYTE:
            raise self.source.error(f"a chunk can hold only {MAX_BYTE} constants", word)
        self.indexes.setdefault(constant, len(self.chunk.constants))
        self.chunk.constants.append(constant)

    def constant(self, word: Word) -> Constant:
        if word.startswith('"'):
            return self.string(word, unquote)
        if word.startswith("&"):
            return self.function(word.part(1))
        if looks_numeric(word):
            return self.integer(word, I32)
        hint = 'a constant is a number, a "string" or a &function'
        raise self.source.error(f"expected a constant, found '{word}'", word, help=hint)

    def function(self, name: Word) -> ChunkNumber:
        if looks_numeric(name):
            return ChunkNumber(self.integer(name, U8))
        if name not in self.numbers:
            raise self.source.error(f"unknown function '{name}'", name, near=self.numbers)
        if self.numbers[name] > MAX_BYTE:
            raise self.source.error(f"'{name}' is beyond chunk {MAX_BYTE}, the last in reach", name)
        return ChunkNumber(self.numbers[name])

    def string(self, word: Word, parse: Callable[[str], str]) -> str:
        text = self.parse(word, parse)
        if problem := string_problem(text):
            raise self.source.error(problem, word)
        return text

    def integer(self, word: Word, cell: Int) -> int:
        return self.parse(word, Integer(cell).parse)

    def parse(self, word: Word, parse: Callable[[str], T]) -> T:
        try:
            return parse(word)
        except ValueError as error:
            raise self.source.error(str(error), word) from None
