"""uvm's text format: an instruction on each line, with labels and sublabels."""

from __future__ import annotations

from interp import I64, Address, Integer, LoadError, Source, Statement
from interp.dialects.uvm.instructions import uvm
from interp.dialects.uvm.program import UvmProgram
from interp.formats import (
    MAX_LABEL_LENGTH,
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
    from interp import Dialect, Routine
    from interp.formats import Word

COMMENT = "//"


def recognise(source: Source) -> bool:
    lines = [_split_labels(words)[1] for _, words in source.words(COMMENT)]
    return mostly([is_statement(uvm, words) for words in lines if words])


def _split_labels(words: list[Word]) -> tuple[list[Word], list[Word]]:
    """The labels that begin a line, and the rest of it."""
    labels = []
    for index, word in enumerate(words):
        start = 0
        while (colon := word.find(":", start)) >= 0:
            labels.append(word.part(start, colon))
            start = colon + 1
        if start < len(word):
            return labels, [word.part(start), *words[index + 1 :]] if labels else words
    return labels, []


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
    program = UvmProgram(dialect, source.name)
    labels = _Labels(source)
    statements = []
    address = 0
    for number, line in source.words(COMMENT):
        defined, words = _split_labels(line)
        for label in defined:
            labels.define(label, address)
        if words:
            instruction = find_instruction(dialect, source, words[0])
            check_operand_count(source, words, len(instruction.operands))
            statements.append((instruction, words, labels.parent))
            program.lines.update(dict.fromkeys(range(address, address + len(words)), number))
            address += len(words)

    program.labels = dict(labels.dotted)
    for instruction, words, parent in statements:
        site = program.site(instruction, len(program.atoms))
        program.atoms.append(instruction)
        for operand, word in zip(instruction.operands, words[1:], strict=True):
            if isinstance(operand, Address):
                value = labels.resolve(word, parent)
                program.add_function(operand, value, _qualify(word, parent).replace(">", "."))
            else:
                value = parse_operand(source, operand, word)
            try:
                program.atoms.append(encode_field(operand, value, site))
            except ValueError as error:
                raise source.error(str(error), word) from None
    return program


def save(dialect: Dialect, outline: list[Routine]) -> tuple[str, bytes]:
    lines = []
    for routine in outline:
        lines.append(f"{routine.name}:")
        lines += [
            _line(item) if isinstance(item, Statement) else f"{item}:" for item in routine.body
        ]
        if routine is outline[0]:
            lines.append("    HALT")
    text = "".join(line + "\n" for line in lines)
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
    return "    " + " ".join(words)
