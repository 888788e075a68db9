"""Read `.jasm`, the assembly text for Jex bytecode."""

from __future__ import annotations

from itertools import chain

from interp import I32, U8, Address, Int, Integer, Name, Site
from interp.dialects.jex.chunks import MAX_BYTE, MAX_LENGTH, Chunk, ChunkNumber, string_problem
from interp.formats import (
    LineCache,
    Pairs,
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
    from collections.abc import Callable, Sequence
    from typing import Any, TypeVar

    from interp import Dialect, Instruction, Operand, Source
    from interp.dialects.jex.chunks import Constant

    T = TypeVar("T")
    Template = tuple[Instruction, int, int, list[tuple[int, str]]]
    """A line's instruction, the column and length of its mnemonic, and each operand's column and
    text."""

HEADINGS = {".script": (), ".function": ("name", "arity"), ".chunk": ("name",)}
DIRECTIVES = (*HEADINGS, ".constant", ".byte")
BYTE, INT = Integer(U8), Integer(I32)


def assemble(dialect: Dialect, source: Source) -> list[Chunk]:
    sections = _sections(source)
    scripts = (at for at, (start, _) in enumerate(sections) if len(_heading(source, start)) < 2)
    script, second = next(scripts, None), next(scripts, None)
    if script is None:
        raise source.error("there is no script to run", 0, help="start one with '.script'")
    if second is not None:
        raise source.error("there is already a script", _heading(source, sections[second][0])[0])
    functions = Pairs()
    numbers = {"script": 0}
    for index, (start, stop) in enumerate(sections):
        if index == script:
            continue
        name = _heading(source, start)[1]
        if name in numbers:
            raise source.error(f"there is already a chunk called '{name}'", name)
        if not name.isidentifier():
            hint = "a function may have any name in quotes after its arity"
            raise source.error(f"'{name}' is not an identifier", name, help=hint)
        numbers[str(name)] = len(numbers)
        functions.append(start, stop)
    known: LineCache[Template] = LineCache()
    return [
        _ChunkAssembler(dialect, source, numbers, known).section(start, stop)
        for start, stop in chain([sections[script]], functions)
    ]


def _sections(source: Source) -> Pairs:
    """The offsets between which each chunk's lines lie. The first may have no heading."""
    sections = Pairs()
    opened = None
    for start, line in source.each_line():
        if (opened is None or "." in line) and (words := source.assembly_words_at(start)):
            if words[0] in HEADINGS:
                needs = HEADINGS[words[0]]
                if not len(needs) < len(words) <= 1 + len(needs) + (words[0] == ".function"):
                    raise source.error(f"expected '{' '.join([words[0], *needs])}'", words[0])
                if opened is not None:
                    sections.append(opened, start - 1)
                opened = start
            elif opened is None:
                opened = start
    if opened is not None:
        sections.append(opened, len(source.text))
    return sections


def _heading(source: Source, start: int) -> Sequence[Word]:
    words = source.assembly_words_at(start)
    return words if words[0] in HEADINGS else []


class _ChunkAssembler:
    """Assembles one chunk."""

    def __init__(
        self, dialect: Dialect, source: Source, numbers: dict[str, int], known: LineCache[Template]
    ) -> None:
        self.dialect = dialect
        self.source = source
        self.numbers = numbers
        self.known = known
        self.chunk = Chunk([])
        self.chunk.source = source
        self.code = bytearray()
        self.spans = Pairs()
        self.indexes: dict[Constant, int] = {}
        self.operands: list[tuple[int, int, Template]] = []
        """The offsets, in the code and the text, of each line with operands. They wait until every
        label and every `.constant` has been seen."""

    def section(self, start: int, stop: int) -> Chunk:
        lines = self.source.each_line(start, stop)
        if heading := _heading(self.source, start):
            next(lines)
        if heading and heading[0] == ".function":
            name = heading[3] if len(heading) > 3 else heading[1]
            self.add_constant(self.string(name, parse_name), name)
            arity = Integer(Int(31, signed=False))
            self.add_constant(self.integer(heading[2], arity), heading[2])
        for at, line in lines:
            if template := self.known.get(line):
                self.instruction(template, at)
            elif line:
                self.line(line, at)
        for offset, at, (instruction, _, _, words) in self.operands:
            site = Site(offset, offset + 1 + len(words))
            for kind, (column, text) in zip(instruction.operands, words, strict=True):
                offset += 1
                self.code[offset] = self.field(kind, word_at(text, at + column), site)
        self.chunk.code, self.chunk.spans = bytes(self.code), self.spans or None
        return self.chunk

    def line(self, line: str, at: int) -> None:
        words = self.source.assembly_words_at(at)
        for index, word in enumerate(words):
            if not word.endswith(":"):
                if template := self.statement(words[index:], at):
                    self.instruction(template, at)
                    if not index:
                        self.known.add(line, template)
                return
            self.label(word.part(0, -1))

    def label(self, name: Word) -> None:
        if not name.isidentifier():
            raise self.source.error(f"'{name}' is not an identifier", name)
        if name in self.chunk.labels:
            raise self.source.error(f"this chunk already has a label '{name}'", name)
        self.chunk.labels[str(name)] = len(self.code)

    def statement(self, words: Sequence[Word], at: int) -> Template | None:
        """Carry out a directive, or give an instruction's template."""
        first, rest = words[0], words[1:]
        if first == ".constant":
            for word in rest:
                self.add_constant(self.constant(word), word)
        elif first == ".byte":
            for word in rest:
                self.emit(self.integer(word, BYTE), word.at, len(word))
        elif instruction := self.dialect.find(first):
            check_operand_count(self.source, words, len(instruction.operands))
            operands = [(word.at - at, str(word)) for word in rest]
            return instruction, first.at - at, len(first), operands
        else:
            known = [*self.dialect.instructions, *DIRECTIVES]
            raise self.source.error(f"unknown instruction '{first}'", first, near=known)
        return None

    def instruction(self, template: Template, at: int) -> None:
        instruction, column, length, operands = template
        if operands:
            self.operands.append((len(self.code), at, template))
        self.emit(instruction.opcode or 0, at + column, length)
        for _ in operands:
            self.emit(0, at + column, length)

    def emit(self, byte: int, at: int, length: int) -> None:
        if len(self.code) == MAX_LENGTH:
            message = f"a chunk can hold only {MAX_LENGTH:,} bytes of code"
            raise self.source.error(message, at, length)
        self.spans.append(at, length)
        self.code.append(byte)

    def field(self, kind: Operand[Any], word: Word, site: Site) -> int:
        if word.startswith("#"):
            return self.integer(word.part(1), BYTE)
        if isinstance(kind, Address):
            return self.distance(kind, word, site)
        if not isinstance(kind, Pooled):
            return self.integer(word, BYTE)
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
            return self.integer(word, INT)
        hint = 'a constant is a number, a "string" or a &function'
        raise self.source.error(f"expected a constant, found '{word}'", word, help=hint)

    def function(self, name: Word) -> ChunkNumber:
        if looks_numeric(name):
            return ChunkNumber(self.integer(name, BYTE))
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

    def integer(self, word: Word, kind: Integer) -> int:
        return self.parse(word, kind.parse)

    def parse(self, word: Word, parse: Callable[[str], T]) -> T:
        try:
            return parse(word)
        except ValueError as error:
            raise self.source.error(str(error), word) from None
