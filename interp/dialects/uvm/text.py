"""uvm's text format: an instruction on each line, with labels and sublabels."""

from __future__ import annotations

from itertools import repeat
from sys import intern

from interp import I64, Address, Integer, LoadError, Source, Statement
from interp.dialects.uvm.instructions import uvm
from interp.dialects.uvm.program import UvmProgram
from interp.formats import (
    MAX_LABEL_LENGTH,
    LineCache,
    LineTable,
    Pairs,
    check_operand_count,
    encode_field,
    find_instruction,
    is_statement,
    mostly,
    parse_operand,
    spell,
)

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence

    from interp import Dialect, Instruction, Routine
    from interp.formats import Word

COMMENT = "//"


def recognise(source: Source) -> bool:
    lines = [_after_labels(words, lambda label: None) for _, words in source.words(COMMENT)]
    return mostly([is_statement(uvm, words) for words in lines if words])


def _after_labels(words: Sequence[Word], define: Callable[[Word], None]) -> Sequence[Word]:
    """Define the labels that begin a line, and give the rest of it."""
    for index, word in enumerate(words):
        start = 0
        while (colon := word.find(":", start)) >= 0:
            define(word.part(start, colon))
            start = colon + 1
        if start < len(word):
            return [word.part(start), *words[index + 1 :]] if start else words[index:]
    return []


class _Labels:
    """`.name` under `parent` is `parent>name`, and `parent.name` unless a plain label is that."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.parent = ""
        self.exact: dict[str, int] = {}
        self.dotted: dict[str, int] = {}

    def define(self, word: Word, address: int) -> None:
        if word in ("", "."):
            raise self.source.error("expected a label's name before ':'", word)
        if len(word) > MAX_LABEL_LENGTH:
            raise self.source.error(f"a label can have only {MAX_LABEL_LENGTH:,} characters", word)
        key = _qualify(word, self.parent)
        if key in self.exact:
            raise self.source.error(f"label '{word}' is defined twice", word)
        self.exact[key] = address
        if word.startswith("."):
            self.dotted.setdefault(self.parent + word, address)
        else:
            self.parent = key
            self.dotted[key] = address

    def resolve(self, word: Word, parent: str) -> object:
        key = _qualify(word, parent)
        if key in self.exact:
            return self.exact[key]
        if key in self.dotted:
            return self.dotted[key]
        if word.startswith("@"):
            return parse_operand(self.source, Integer(I64), word.part(1))
        own = [name.removeprefix(parent) for name in self.dotted if name.startswith(parent + ".")]
        raise self.source.error(f"unknown label '{word}'", word, near=[*own, *self.dotted])


def _qualify(word: str, parent: str) -> str:
    return f"{parent}>{word[1:]}" if word.startswith(".") else str(word)


def load(dialect: Dialect, source: Source) -> UvmProgram:
    loader = _UvmLoader(dialect, source)
    loader.read()
    loader.resolve()
    return loader.program


class _UvmLoader:
    """A line that needs a label, or has a bad operand, is read again once all labels are known."""

    def __init__(self, dialect: Dialect, source: Source) -> None:
        self.source = source
        self.program = UvmProgram(dialect, source.name)
        self.labels = _Labels(source)
        self.waiting = Pairs()
        """The address of each instruction to be read again, and the offset of its operands."""
        self.parents: list[str] = []
        """The label that each of those is under."""

    def read(self) -> None:
        atoms, lines = self.program.atoms, LineTable()
        known: LineCache[tuple[Instruction, list[object]]] = LineCache()
        for number, (start, line) in enumerate(self.source.each_line(), 1):
            address = len(atoms)
            if not ((found := known.get(line)) and self.emit(*found)):
                if not line or not (words := self.source.words_at(start, COMMENT)):
                    continue
                if ":" in line and not (words := _after_labels(words, self.define)):
                    continue
                if (found := self.instruction(words)) and ":" not in line:
                    known.add(line, found, found[1])
            lines.add(len(atoms) - address, number)
        self.program.set_lines(lines)

    def define(self, label: Word) -> None:
        self.labels.define(label, len(self.program.atoms))

    def instruction(self, words: Sequence[Word]) -> tuple[Instruction, list[object]] | None:
        """Emit it, and give it with its operands unless it has to wait."""
        instruction = find_instruction(self.program.dialect, self.source, words[0])
        check_operand_count(self.source, words, len(instruction.operands))
        values = _without_labels(instruction, words)
        if values is not None and self.emit(instruction, values):
            return instruction, values
        self.waiting.append(len(self.program.atoms), words[1].at)
        self.parents.append(self.labels.parent)
        self.program.atoms += [instruction, *[0] * len(instruction.operands)]
        return None

    def emit(self, instruction: Instruction, values: list[object]) -> bool:
        """Do the values fit?"""
        atoms = self.program.atoms
        if not values:
            atoms.append(instruction)
            return True
        site = self.program.site(instruction, len(atoms))
        try:
            atoms += [instruction, *map(encode_field, instruction.operands, values, repeat(site))]
        except ValueError:
            return False
        return True

    def resolve(self) -> None:
        program, source = self.program, self.source
        for (address, at), parent in zip(self.waiting, self.parents, strict=True):
            instruction = program.atoms[address]
            assert not isinstance(instruction, int)
            site = program.site(instruction, address)
            for operand, word in zip(
                instruction.operands, source.words_at(at, COMMENT), strict=True
            ):
                address += 1
                if isinstance(operand, Address):
                    value = self.labels.resolve(word, parent)
                    program.add_function(operand, value, _qualify(word, parent).replace(">", "."))
                else:
                    value = parse_operand(source, operand, word)
                try:
                    program.atoms[address] = encode_field(operand, value, site)
                except ValueError as error:
                    raise source.error(str(error), word) from None
        self.labels.dotted.update(program.labels)
        program.labels = self.labels.dotted


def _without_labels(instruction: Instruction, words: Sequence[Word]) -> list[object] | None:
    """A line's operands, unless they have to wait."""
    values: list[object] = []
    for operand, word in zip(instruction.operands, words[1:], strict=True):
        if isinstance(operand, Address):
            return None
        try:
            values.append(operand.parse(word))
        except ValueError:
            return None
    return values


def save(dialect: Dialect, outline: list[Routine]) -> tuple[str, bytes]:
    lines = []
    for routine in outline:
        lines.append(f"{routine.name}:")
        lines += [
            _line(item) if isinstance(item, Statement) else f"{item}:" for item in routine.body
        ]
        if routine is outline[0]:
            lines.append("    HALT")
    text = "\n".join([*lines, ""])
    try:
        load(dialect, Source(text))
    except LoadError as error:
        raise ValueError(error.message) from None
    return ".uvm", text.encode()


def _line(statement: Statement) -> str:
    words = [statement.instruction.mnemonic]
    for operand, value in zip(statement.instruction.operands, statement.operands, strict=True):
        is_address = isinstance(operand, Address) and isinstance(value, int)
        words.append("@" * is_address + spell(operand, value))
    return intern("    " + " ".join(words))
