"""The `.vsvm` format: the body of the C array in which the original keeps a program."""

from __future__ import annotations

from io import StringIO
from itertools import islice

from interp import I32, Image, Integer, LoadError, Source, Statement
from interp.dialects.vsvm.instructions import vsvm
from interp.formats import (
    TRAP,
    LineCache,
    LineTable,
    is_space,
    looks_numeric,
    mostly,
    name_targets,
    show_instruction,
    show_name,
    spell,
    word_at,
)

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable, Iterator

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
    """The text with spaces for its comments, so that every word keeps its place."""
    text = source.text
    kept = StringIO()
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
        blank = "\n".join([" " * len(line) for line in text[at:stop].split("\n")])
        kept.write(text[done:at] + blank)
        done = at = stop
    return kept.getvalue() + text[done:]


class _Words:
    """A source's words as plain strings. A label's word ends with its colon.

    An error names a word by its index, and only then is its place worked out.
    """

    def __init__(self, source: Source) -> None:
        self.source = source
        text = _without_comments(source).replace(",", " ")
        for space in filter(is_space, () if text.isascii() else set(text)):
            text = text if space == "\n" else text.replace(space, " ")
        # A Source would drop a last Ctrl-Z, which here is part of a word.
        self._blanked = Source(text + "\n")

    def __iter__(self) -> Iterator[tuple[int, str]]:
        """Each word's line, and the word."""
        for number, (_, line) in enumerate(self._blanked.each_line(), 1):
            for word in line.replace(":", ": ").split():
                yield number, word

    def placed(self, index: int) -> Word:
        at, word = 0, ""
        for _, following in islice(self, index + 1):
            at, word = self._blanked.text.index(following, at + len(word)), following
        return word_at(word, at)

    def error(self, message: str, index: int, near: Iterable[str] = ()) -> LoadError:
        return self.source.error(message, self.placed(index), near=near)


def recognise(source: Source) -> bool:
    try:
        words = [word for _, word in _Words(source) if not looks_numeric(word)]
    except LoadError:
        return False
    labels = {word[:-1] for word in words if word.endswith(":")}
    rest = [word for word in words if word.removesuffix(":") not in labels]
    return mostly([word.lower() == ENTRY or bool(_mnemonic(vsvm, word)) for word in rest])


def load(dialect: Dialect, source: Source) -> VsvmProgram:
    loader = _VsvmLoader(dialect, source)
    loader.find_labels()
    values = loader.values()
    entry = 0 if loader.entry is None else loader.value(*loader.entry, is_operand=True)
    program = VsvmProgram(dialect, values, source.name, entry=entry)
    program.labels = loader.labels
    program.set_lines(loader.lines)
    program.name_functions()
    return program


class _VsvmLoader:
    """Reads the words twice, which takes less than keeping them."""

    def __init__(self, dialect: Dialect, source: Source) -> None:
        self.dialect = dialect
        self.words = _Words(source)
        self.labels: dict[str, int] = {}
        self.lines = LineTable()
        self.entry: tuple[int, str] | None = None
        """The index of the word after `.entry`, and that word."""

    def find_labels(self) -> None:
        remaining = enumerate(self.words)
        for index, (line, word) in remaining:
            if word[-1] == ":":
                self.define(index, word[:-1])
            elif word.lower() != ENTRY:
                self.lines.add(1, line)
            elif self.entry is not None:
                raise self.words.error("the entry point is given twice", index)
            elif following := next(remaining, None):
                self.entry = index + 1, following[1][1]
            else:
                raise self.words.error(f"expected a location after {ENTRY}", index)

    def define(self, index: int, name: str) -> None:
        if show_name(name) != name or name.lower() == ENTRY:
            message = f"'{name}' cannot be a label"
        elif name in self.labels:
            message = f"label '{name}' is defined twice"
        else:
            self.labels[name] = len(self.lines)
            return
        raise self.words.source.error(message, self.words.placed(index).part(0, -1))

    def values(self) -> list[int]:
        directive = (self.entry[0] - 1, self.entry[0]) if self.entry else ()
        opcodes: LineCache[int] = LineCache()
        operands: LineCache[int] = LineCache()
        values = []
        operands_due = 0
        for index, (_, word) in enumerate(self.words):
            if word[-1] == ":" or index in directive:
                continue
            known = operands if operands_due else opcodes
            value = known.get(word)
            if value is None:
                value = self.value(index, word, is_operand=operands_due > 0)
                known.add(word, value)
            values.append(value)
            if operands_due:
                operands_due -= 1
            elif instruction := self.dialect.opcodes.get(value):
                operands_due = len(instruction.operands)
        return values

    def value(self, index: int, word: str, is_operand: bool) -> int:
        """A label may be spelled like a mnemonic, as in `halt: halt`. An operand is the label."""
        if looks_numeric(word):
            try:
                return NUMBER.parse(word)
            except ValueError as error:
                raise self.words.error(str(error), index) from None
        instruction = _mnemonic(self.dialect, word)
        if word in self.labels and (is_operand or instruction is None):
            return self.labels[word]
        if instruction is None or instruction.opcode is None:
            kind = "label" if is_operand else "instruction"
            near = [*self.dialect.instructions, *self.labels]
            raise self.words.error(f"unknown {kind} '{word}'", index, near)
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
