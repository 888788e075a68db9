"""The instruction table of a dialect's manual, made from its definition."""

from __future__ import annotations

import inspect

from interp.dialect import Dialect, Instruction


def instruction_table(dialect: Dialect) -> str:
    """A Markdown table: binary form if any, mnemonic and operands, and the handler's docstring."""
    rows = [["Code", "Instruction", "Effect"], ["---"] * 3]
    rows += [[_code(dialect, it), _usage(it), _effect(it)] for it in dialect.instructions.values()]
    if not any(row[0] for row in rows[2:]):
        rows = [row[1:] for row in rows]
    cells = ([cell.replace("|", "\\|") for cell in row] for row in rows)
    return "".join(f"| {' | '.join(row)} |\n" for row in cells)


def _code(dialect: Dialect, instruction: Instruction) -> str:
    if instruction.bits is not None:
        return f"`{instruction.bits}`"
    return "" if instruction.opcode is None else dialect.show_number(instruction.opcode)


def _usage(instruction: Instruction) -> str:
    """Operands are named as the handler's parameters are."""
    parameters = list(inspect.signature(instruction.handler).parameters)
    usage = " ".join([instruction.mnemonic, *parameters[1 : 1 + len(instruction.operands)]])
    return ", or ".join(f"`{each}`" for each in (usage, *instruction.aliases))


def _effect(instruction: Instruction) -> str:
    first_paragraph = (inspect.getdoc(instruction.handler) or "").partition("\n\n")[0]
    return " ".join(first_paragraph.split())
