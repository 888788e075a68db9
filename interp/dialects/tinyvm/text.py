"""TinyVM's one format: text, with an instruction or a label on each line."""

from __future__ import annotations

from sys import intern

from interp import Address, Listing, Procedure, Reference, Statement
from interp.dialects.tinyvm.instructions import tinyvm
from interp.formats import (
    LineCache,
    LineTable,
    Pairs,
    check_operand_count,
    find_instruction,
    is_statement,
    look_up,
    mostly,
    parse_operand,
    quote,
    spell,
)

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any, TypeAlias

    from interp import Dialect, Instruction, Machine, Routine, Source
    from interp.formats import Word

    Code: TypeAlias = tuple[str, *tuple[object, ...]]

COMMENT = "--"


class TinyProgram(Listing):
    """Shown as it was written: labels and procedures may share a name, and `Proc` needs its own."""

    def __init__(
        self, dialect: Dialect, code: list[Code], source: Source, lines: LineTable
    ) -> None:
        super().__init__(dialect, code, source.name)
        self.set_lines(lines)
        self.jump_labels: dict[str, int] = {}
        self._text = source
        self._text_lines = lines

    def show(self, address: int, vm: Machine[Any] | None = None) -> str:
        text = self._as_written(address)
        return text if text.isprintable() else quote(text)[1:-1]

    def _as_written(self, address: int) -> str:
        line = self._text_lines.get(address)
        if line is None:
            return super().show(address)
        words = self._text.words_at(self._text.line_start(line), COMMENT)
        return " ".join([self.code[address][0], *words[1:]])

    def disassemble(self) -> str:
        lines = [(address, 0, f"label {name}") for name, address in self.jump_labels.items()]
        for address, (mnemonic, *_) in enumerate(self.code):
            indent = "" if mnemonic in ("Proc", "End") else "    "
            lines.append((address, 1, indent + self._as_written(address)))
        texts = [line for _, _, line in sorted(lines)]
        if not all(map(str.isprintable, texts)):
            # Escapes become part of a name. Escaping all names keeps different ones apart.
            texts = [quote(each)[1:-1] for each in texts]
        return "".join(each + "\n" for each in texts)


def recognise(source: Source) -> bool:
    lines = [words for _, words in source.words(COMMENT)]
    return mostly([words[0].lower() == "label" or is_statement(tinyvm, words) for words in lines])


def load(dialect: Dialect, source: Source) -> TinyProgram:
    loader = _TinyLoader(dialect, source)
    loader.read()
    loader.resolve()
    program = TinyProgram(dialect, loader.code, source, loader.lines)
    program.jump_labels, program.functions = loader.labels, loader.procedures
    program.labels = loader.labels | loader.procedures
    return program


class _TinyLoader:
    """A line that needs a name, or has a bad operand, is read again once all names are known."""

    def __init__(self, dialect: Dialect, source: Source) -> None:
        self.dialect = dialect
        self.source = source
        self.code: list[Code] = []
        self.lines = LineTable()
        self.labels: dict[str, int] = {}
        self.procedures: dict[str, int] = {}
        self.waiting = Pairs()
        """The address and the offset of each line to be read again."""
        self.blanks = {each: (each.mnemonic,) for each in dialect.instructions.values()}

    def read(self) -> None:
        known: LineCache[Code] = LineCache()
        for number, (start, line) in enumerate(self.source.each_line(), 1):
            code = known.get(line)
            if code is None:
                if not line or not (words := self.source.words_at(start, COMMENT)):
                    continue
                if words[0].lower() == "label":
                    check_operand_count(self.source, words, 1)
                    self.define(self.labels, words[1], len(self.code), "label")
                    continue
                instruction = find_instruction(self.dialect, self.source, words[0])
                check_operand_count(self.source, words, len(instruction.operands))
                if instruction.mnemonic == "Proc":
                    self.define(self.procedures, words[1], len(self.code) + 1, "procedure")
                if code := _without_names(instruction, words):
                    known.add(line, code, code)
                else:
                    code = self.blanks[instruction]
                    self.waiting.append(len(self.code), start)
            self.code.append(code)
            self.lines.add(1, number)

    def define(self, names: dict[str, int], name: Word, address: int, kind: str) -> None:
        if name in names:
            message = f"{kind} '{name}' is defined again; the last definition is used"
            self.source.warning(message, name)
        names[str(name)] = address

    def resolve(self) -> None:
        source = self.source
        ends = (address for address, code in enumerate(self.code) if code[0] == "End")
        end: int | None = -1
        for address, start in self.waiting:
            instruction = self.dialect.instructions[self.code[address][0]]
            values: list[object] = []
            words = source.words_at(start, COMMENT)
            for operand, word in zip(instruction.operands, words[1:], strict=True):
                if instruction.mnemonic == "Proc":
                    while end is not None and end < address:
                        end = next(ends, None)
                    if end is None:
                        raise source.error(f"procedure '{word}' has no End", word)
                    values.append(end + 1)
                elif isinstance(operand, Procedure):
                    values.append(look_up(source, self.procedures, word, "procedure"))
                elif isinstance(operand, Address):
                    values.append(look_up(source, self.labels, word))
                else:
                    values.append(parse_operand(source, operand, word))
            self.code[address] = instruction.mnemonic, *values


def _without_names(instruction: Instruction, words: Sequence[Word]) -> Code | None:
    """A line's code, unless it has to wait."""
    values = []
    for operand, word in zip(instruction.operands, words[1:], strict=True):
        if isinstance(operand, Address) or instruction.mnemonic == "Proc":
            return None
        try:
            values.append(operand.parse(word))
        except ValueError:
            return None
    return instruction.mnemonic, *values


def save(dialect: Dialect, outline: list[Routine]) -> tuple[str, bytes]:
    main, *routines = outline
    lines = _body(main, outline)
    procedures = []
    for routine in routines:
        procedures += [f"Proc {_word(routine.name)}", *_body(routine, outline), "End"]
    # The main program skips each procedure as it comes to it, unless an inner End stops the skip.
    if procedures.count("End") < sum(line.strip() == "End" for line in procedures):
        lines += ["    Jump <end>", *procedures, "label <end>"]
    else:
        lines += procedures
    return ".tiny", "\n".join([*lines, ""]).encode()


def _body(routine: Routine, outline: list[Routine]) -> list[str]:
    lines = []
    for index, item in enumerate(routine.body):
        if not isinstance(item, Statement):
            lines.append(f"label {_word(item)}")
            continue
        words = [item.instruction.mnemonic]
        for operand, value in zip(item.instruction.operands, item.operands, strict=True):
            if isinstance(value, Reference):
                if isinstance(operand, Procedure) and value.name == outline[0].name:
                    raise ValueError("TinyVM cannot call the main program")
                words.append(_word(value.name))
            elif isinstance(operand, Address):
                raise ValueError("TinyVM cannot jump to a number")
            else:
                words.append(operand.show(operand.parse(spell(operand, value))))
        if (
            words[0] == "Proc"
        ):  # text cannot say where it goes, so a Jump takes it the rest of the way
            lines += [f"    Proc <{routine.name}.{index}>", "    End"]
            words[0] = "Jump"
        lines.append(intern("    " + " ".join(words)))
    return lines


def _word(name: str) -> str:
    if name.split() != [name] or COMMENT in name or not name.isprintable():
        raise ValueError(f"TinyVM cannot spell the name {name!r}")
    return name
