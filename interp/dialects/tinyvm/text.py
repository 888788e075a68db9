"""TinyVM's one format: text, with an instruction or a label on each line."""

from __future__ import annotations

from interp import Address, Listing, Procedure, Reference, Statement
from interp.dialects.tinyvm.instructions import tinyvm
from interp.formats import (
    check_operand_count,
    find_instruction,
    is_statement,
    look_up,
    mostly,
    parse_operand,
    spell,
)

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from interp import Dialect, Instruction, Machine, Routine, Source
    from interp.formats import Word

COMMENT = "--"


class TinyProgram(Listing):
    """Keeps each line's words: labels and procedures may share a name, and `Proc` needs its own."""

    def __init__(self, dialect: Dialect, source: Source) -> None:
        super().__init__(dialect, [], source.name)
        self.statements: list[tuple[Instruction, list[Word]]] = []
        self.jump_labels: dict[str, int] = {}

    def show(self, address: int, vm: Machine[Any] | None = None) -> str:
        if not 0 <= address < len(self.statements):
            return super().show(address, vm)
        instruction, words = self.statements[address]
        return " ".join([instruction.mnemonic, *words[1:]])

    def disassemble(self) -> str:
        lines = [(address, 0, f"label {name}\n") for name, address in self.jump_labels.items()]
        for address, (instruction, _) in enumerate(self.statements):
            indent = "" if instruction.mnemonic in ("Proc", "End") else "    "
            lines.append((address, 1, f"{indent}{self.show(address)}\n"))
        return "".join(line for _, _, line in sorted(lines))


def recognise(source: Source) -> bool:
    lines = [words for _, words in source.words(COMMENT)]
    return mostly([words[0].lower() == "label" or is_statement(tinyvm, words) for words in lines])


def load(dialect: Dialect, source: Source) -> TinyProgram:
    program = TinyProgram(dialect, source)
    for number, words in source.words(COMMENT):
        address = len(program.statements)
        if words[0].lower() == "label":
            check_operand_count(source, words, 1)
            _define(source, program.jump_labels, words[1], address, "label")
            continue
        instruction = find_instruction(dialect, source, words[0])
        check_operand_count(source, words, len(instruction.operands))
        if instruction.mnemonic == "Proc":
            _define(source, program.functions, words[1], address + 1, "procedure")
        program.statements.append((instruction, words))
        program.lines[address] = number
    program.labels = program.jump_labels | program.functions
    program.code = _resolve(program, source)
    return program


def _define(source: Source, names: dict[str, int], name: Word, address: int, kind: str) -> None:
    if name in names:
        source.warning(f"{kind} '{name}' is defined again; the last definition is used", name)
    names[str(name)] = address


def _resolve(program: TinyProgram, source: Source) -> list[tuple[str, *tuple[object, ...]]]:
    ends = [at for at, (each, _) in enumerate(program.statements) if each.mnemonic == "End"][::-1]
    code: list[tuple[str, *tuple[object, ...]]] = []
    for instruction, words in program.statements:
        values: list[object] = []
        for operand, word in zip(instruction.operands, words[1:], strict=True):
            if instruction.mnemonic == "Proc":
                if not ends:
                    raise source.error(f"procedure '{word}' has no End", word)
                values.append(ends[-1] + 1)
            elif isinstance(operand, Procedure):
                values.append(look_up(source, program.functions, word, "procedure"))
            elif isinstance(operand, Address):
                values.append(look_up(source, program.jump_labels, word))
            else:
                values.append(parse_operand(source, operand, word))
        if instruction.mnemonic == "End":
            ends.pop()
        code.append((instruction.mnemonic, *values))
    return code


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
    return ".tiny", "".join(line + "\n" for line in lines).encode()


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
        lines.append("    " + " ".join(words))
    return lines


def _word(name: str) -> str:
    if name.split() != [name] or COMMENT in name or not name.isprintable():
        raise ValueError(f"TinyVM cannot spell the name {name!r}")
    return name
