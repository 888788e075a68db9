"""The standard assembly text, which every dialect can load. docs/formats.md describes it."""

from __future__ import annotations

from interp.assembly import literals
from interp.assembly.linker import Assembly, Item, Origin, WideData, link
from interp.assembly.source import Source, printable
from interp.assembly.statements import (
    LineCache,
    check_operand_count,
    find_instruction,
    parse_operand,
)
from interp.assembly.words import split_assembly, word_at
from interp.code.operands import Integer, Label, spell
from interp.code.outline import Reference, Routine, Statement
from interp.machine.cells import I64, U16, U64, Int
from interp.machine.faults import LoadError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any

    from interp.assembly.words import Word
    from interp.code.encoding import Encoding
    from interp.code.operands import Operand
    from interp.code.program import Program
    from interp.dialect import Dialect, Instruction


def load_assembly(dialect: Dialect, source: Source) -> Program:
    return link(dialect, source, _AssemblyReader(dialect, source).read())


class _AssemblyReader:
    def __init__(self, dialect: Dialect, source: Source) -> None:
        self.dialect = dialect
        self.source = source
        self.assembly = Assembly(source)
        self.number = 0
        self.known_lines: LineCache[Item] = LineCache()
        self.known_data: LineCache[Item] = LineCache()

    def read(self) -> Assembly:
        for number, (start, line) in enumerate(self.source.each_line(), 1):
            if item := self.known_lines.get(line):
                self.assembly.add(item, number, start)
            elif line:
                self.number = number
                self.line(line, split_assembly(line, start))
        return self.assembly

    def line(self, line: str, words: Sequence[Word]) -> None:
        for labels, word in enumerate(words):
            if word[-1] == ":" and len(word) > 1:
                self.define(word.part(0, -1))
                continue
            is_directive = word in _DIRECTIVES and not (word in _LATER and self.dialect.find(word))
            try:
                if is_directive:
                    _DIRECTIVES[word](self, words[labels:])
                    return
                item = self.instruction(words[labels:])
            except LoadError as error:
                from interp.assembly.habits import remedy_for_statement

                remedy = remedy_for_statement(self.dialect, words[labels:], is_directive)
                error.help = printable(remedy) or error.help
                raise
            self.assembly.add(item, self.number, word.at)
            if not labels:
                self.known_lines.add(line, item, item.values)
            return

    def name(self, word: Word) -> str:
        try:
            return literals.parse_name(word)
        except ValueError as error:
            raise self.source.error(str(error), word) from None

    def define(self, word: Word) -> str:
        name = self.new_name(word)
        self.assembly.labels[name] = len(self.assembly.items)
        return name

    def new_name(self, word: Word) -> str:
        name = self.name(word)
        if literals.looks_numeric(word):
            raise self.source.error(f"the label '{word}' would be taken for an address", word)
        if name in self.assembly.labels or name in self.assembly.numbers:
            raise self.source.error(f"label '{name}' is defined twice", word)
        return name

    def instruction(self, words: Sequence[Word]) -> Item:
        mnemonic = words[0]
        if mnemonic[0] == '"':
            mnemonic = word_at(self.name(mnemonic), mnemonic.at)
        instruction = find_instruction(self.dialect, self.source, mnemonic)
        check_operand_count(self.source, words, len(instruction.operands))
        return Item(instruction, tuple(map(self.value, instruction.operands, words[1:])))

    def value(self, operand: Operand[Any], word: Word) -> object:
        """Wherever an integer may stand, so may a label, for its address."""
        if isinstance(operand, Integer) and not literals.looks_numeric(word):
            try:
                return operand.parse(word)  # a subclass may have spellings of its own
            except ValueError:
                return Reference(self.name(word))
        return parse_operand(self.source, operand, word)

    def dialect_directive(self, words: Sequence[Word]) -> None:
        """The loader has already acted on it, unless told to use another dialect."""
        check_operand_count(self.source, words, 1)

    def entry_directive(self, words: Sequence[Word]) -> None:
        check_operand_count(self.source, words, 1)
        if self.assembly.entry is not None:
            raise self.source.error("the entry point is given twice", words[0])
        self.assembly.entry = parse_operand(self.source, Label(), words[1]), words[1]

    def routine_directive(self, words: Sequence[Word]) -> None:
        check_operand_count(self.source, words, 1 if len(words) < 3 else 2)
        arity = parse_operand(self.source, Integer(U16), words[2]) if words[2:] else 0
        assert isinstance(arity, int)
        self.assembly.arities[self.define(words[1])] = arity

    def define_directive(self, words: Sequence[Word]) -> None:
        check_operand_count(self.source, words, 2)
        number = parse_operand(self.source, Integer(I64, high=U64.max), words[2])
        assert isinstance(number, int)
        self.assembly.numbers[self.new_name(words[1])] = number

    def encoding(self, directive: Word, needed_for: str) -> Encoding:
        if self.dialect.encoding is None:
            message = f"{self.dialect.name} has no encoding, so its code cannot {needed_for}"
            raise self.source.error(message, directive)
        return self.dialect.encoding

    def org_directive(self, words: Sequence[Word]) -> None:
        self.encoding(words[0], "be placed")
        check_operand_count(self.source, words, 1)
        origin = Origin(self.value(Integer(I64, 0), words[1]))
        self.assembly.add(origin, self.number, words[1].at)

    def data_directive(self, words: Sequence[Word]) -> None:
        either_sign = _either_sign(self.encoding(words[0], "hold data").word.bits)
        for word in words[1:]:
            item = self.known_data.get(word)
            if item is None:
                item = Item(None, self.data(either_sign, word))
                self.known_data.add(word, item)
            self.assembly.add(item, self.number, word.at)

    def wide_data_directive(self, words: Sequence[Word]) -> None:
        directive = words[0]
        bits = int(directive.removeprefix(".data"))
        word_bits = self.encoding(directive, "hold data").word.bits
        if bits % word_bits:
            size = f"{self.dialect.name}'s {word_bits}-bit words"
            message = f"{bits} bits are not a whole number of {size}"
            raise self.source.error(message, directive, help="'.data' gives a word for each value")
        either_sign = _either_sign(bits)
        for word in words[1:]:
            key = f"{directive} {word}"
            item = self.known_data.get(key)
            if item is None:
                item = WideData(either_sign, self.data(either_sign, word))
                self.known_data.add(key, item)
            self.assembly.add(item, self.number, word.at)

    def data(self, operand: Integer, word: Word) -> tuple[object, ...]:
        if word.startswith('"'):
            return tuple(self.name(word).encode("utf-8", "surrogatepass"))
        return (self.value(operand, word),)


def _either_sign(bits: int) -> Integer:
    cell = Int(bits)
    return Integer(cell, cell.min, cell.mask)


_WIDE_DATA = ".data16", ".data32", ".data64"
_DIRECTIVES = {
    ".dialect": _AssemblyReader.dialect_directive,
    ".entry": _AssemblyReader.entry_directive,
    ".routine": _AssemblyReader.routine_directive,
    ".define": _AssemblyReader.define_directive,
    ".org": _AssemblyReader.org_directive,
    ".data": _AssemblyReader.data_directive,
    **dict.fromkeys(_WIDE_DATA, _AssemblyReader.wide_data_directive),
}
_LATER = ".define", ".org", *_WIDE_DATA
"""A dialect's own instruction of such a name wins."""


def show_mnemonic(instruction: Instruction) -> str:
    """A mnemonic can be anything, such as `,` or `;`, so it may need quotes."""
    mnemonic = instruction.mnemonic
    return literals.quote(mnemonic) if mnemonic in _DIRECTIVES else literals.show_name(mnemonic)


def save_assembly(dialect: Dialect, outline: list[Routine]) -> str:
    """The outline as text that is known to load. Raises ValueError if it would not."""
    main, *routines = outline
    lines = [f".dialect {literals.show_name(dialect.name)}"]
    if routines:
        lines.append(f".entry {literals.show_name(main.name)}")
    for routine in [*routines, main]:  # the main program is last, with nothing to run into
        if routines or _refers_to_itself(main):
            lines += ["", f".routine {literals.show_name(routine.name)} {routine.arity}"]
        for item in routine.body:
            if isinstance(item, Statement):
                words = map(spell, item.instruction.operands, item.operands)
                lines.append("    " + " ".join([show_mnemonic(item.instruction), *words]))
            else:
                lines.append(f"{literals.show_name(item)}:")
    text = "\n".join(lines) + "\n"
    try:
        load_assembly(dialect, Source(text))
    except LoadError as error:
        raise ValueError(error.message) from None
    return text


def _refers_to_itself(routine: Routine) -> bool:
    values = (
        each for item in routine.body if isinstance(item, Statement) for each in item.operands
    )
    return any(isinstance(each, Reference) and each.name == routine.name for each in values)
