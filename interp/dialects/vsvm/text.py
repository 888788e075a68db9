"""The `.vsvm` format: the body of the C array in which the original keeps a program."""

from __future__ import annotations

from interp import I32, Image, Integer, LoadError, Source, Statement
from interp.dialects.vsvm.instructions import vsvm
from interp.formats import (
    TRAP,
    looks_numeric,
    mostly,
    name_targets,
    parse_operand,
    show_instruction,
    show_name,
    spell,
    split_words,
)

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from interp import Dialect, Instruction, Routine
    from interp.formats import Word

PREFIX = "verysimple_vm_"
ENTRY = ".entry"
NUMBER = Integer(I32)


class VsvmProgram(Image):
    def disassemble(self) -> str:
        code = {address: self.at(address) for address in self.addresses()}
        places = [*code, len(self.words)]
        known = {at: name for at, name in self.names().items() if not _mnemonic(self.dialect, name)}
        names = name_targets(code.values(), {*places}, known)
        lines = [f"{ENTRY} {names.get(self.entry, self.entry)}"] if self.entry else []
        for address, following in zip(places, [*places[1:], 0], strict=True):
            if address in names:
                lines.append(f"{names[address]}:")
            if address not in code:
                break
            if code[address].instruction is TRAP or code[address].next != following:
                lines.append("    " + " ".join(map(str, self.words_at(address, following))))
            else:
                lines.append("    " + show_instruction(code[address], names))
        return "".join(line + "\n" for line in lines)


def _mnemonic(dialect: Dialect, word: str) -> Instruction | None:
    return dialect.find(word) or dialect.find(word.lower().removeprefix(PREFIX))


def _without_comments(source: Source) -> str:
    """The text with spaces for its comments, so that every word keeps its offset."""
    text = source.text
    pieces = []
    done = at = 0
    while (at := text.find("/", at)) >= 0:
        if text.startswith("//", at):
            stop = text.find("\n", at) % (len(text) + 1)  # not found: the end of the text
        elif text.startswith("/*", at):
            stop = text.find("*/", at + 2) + 2
            if stop < at + 2:
                raise source.error("this comment has no closing */", at, 2)
        else:
            at += 1
            continue
        pieces += [text[done:at], " " * (stop - at)]
        done = at = stop
    return "".join([*pieces, text[done:]])


def _words(source: Source) -> Iterator[tuple[int, Word]]:
    """Each word and its line. A label's word ends with its colon."""
    for word in split_words(_without_comments(source).replace(",", " ")):
        line, _ = source.position(word.at)
        start = 0
        while start < len(word):
            stop = word.find(":", start) + 1 or len(word)
            yield line, word.part(start, stop)
            start = stop


def recognise(source: Source) -> bool:
    try:
        words = [word for _, word in _words(source) if not looks_numeric(word)]
    except LoadError:
        return False
    labels = {word[:-1] for word in words if word.endswith(":")}
    rest = [word for word in words if word.removesuffix(":") not in labels]
    return mostly([word.lower() == ENTRY or bool(_mnemonic(vsvm, word)) for word in rest])


def load(dialect: Dialect, source: Source) -> VsvmProgram:
    labels: dict[str, int] = {}
    words: list[Word] = []
    lines: list[int] = []
    entry = None
    remaining = _words(source)
    for line, word in remaining:
        if word.endswith(":"):
            labels[_label(source, word.part(0, -1), labels)] = len(words)
        elif word.lower() != ENTRY:
            words.append(word)
            lines.append(line)
        elif entry is not None:
            raise source.error("the entry point is given twice", word)
        elif (entry := next(remaining, (0, None))[1]) is None:
            raise source.error(f"expected a location after {ENTRY}", word)

    values = []
    operands_due = 0
    for word in words:
        values.append(_value(dialect, source, word, labels, is_operand=operands_due > 0))
        if operands_due:
            operands_due -= 1
        elif instruction := dialect.opcodes.get(values[-1]):
            operands_due = len(instruction.operands)

    start = 0 if entry is None else _value(dialect, source, entry, labels, is_operand=True)
    program = VsvmProgram(dialect, values, source.name, entry=start)
    program.labels = labels
    program.lines = dict(enumerate(lines))
    program.name_functions()
    return program


def _label(source: Source, name: Word, labels: dict[str, int]) -> str:
    if show_name(name) != name or name.lower() == ENTRY:
        raise source.error(f"'{name}' cannot be a label", name)
    if name in labels:
        raise source.error(f"label '{name}' is defined twice", name)
    return str(name)


def _value(
    dialect: Dialect, source: Source, word: Word, labels: dict[str, int], is_operand: bool
) -> int:
    """A label may be spelled like a mnemonic, as in `halt: halt`. An operand is then the label."""
    if looks_numeric(word):
        number = parse_operand(source, NUMBER, word)
        assert isinstance(number, int)
        return number
    instruction = _mnemonic(dialect, word)
    if word in labels and (is_operand or instruction is None):
        return labels[word]
    if instruction is None or instruction.opcode is None:
        kind = "label" if is_operand else "instruction"
        raise source.error(f"unknown {kind} '{word}'", word, near=[*dialect.instructions, *labels])
    return instruction.opcode


def save(dialect: Dialect, outline: list[Routine]) -> tuple[str, bytes]:
    main, *routines = outline
    lines = [f"{ENTRY} {main.name}"]
    for routine in [*routines, main]:  # the main program is last, with nothing to run into
        lines.append(f"{routine.name}:")
        for item in routine.body:
            if isinstance(item, Statement):
                words = map(spell, item.instruction.operands, item.operands)
                lines.append("    " + " ".join([item.instruction.mnemonic, *words]))
            else:
                lines.append(f"{item}:")
    text = "".join(line + "\n" for line in lines)
    try:
        load(dialect, Source(text))
    except LoadError as error:
        raise ValueError(error.message) from None
    return ".vsvm", text.encode()
