"""A program as standard assembly text, with labels made up where it has none."""

from __future__ import annotations

from interp.assembly.assembler import show_mnemonic
from interp.assembly.literals import show_name
from interp.code.image import Image
from interp.code.operands import Pool
from interp.code.program import TRAP, Decoded, Program, name_targets, show_instruction
from interp.machine.values import Function


def disassemble(program: Program) -> str:
    code = {address: program.at(address) for address in program.addresses()}
    last = max((decoded.next for decoded in code.values()), default=program.entry)
    if isinstance(program, Image):
        last = program.origin + len(program.words)
    places = [*code, last]

    functions = {
        value.name: value
        for decoded in code.values()
        for value in decoded.operands
        if isinstance(value, Function)
    }
    known = program.names() | {function.entry: name for name, function in functions.items()}
    names = name_targets(code.values(), {*places}, known)
    routines: dict[int, dict[str, int]] = {}
    for name, address in program.functions.items():
        routines.setdefault(address, {})[name] = 0
    for name, function in functions.items():
        routines.setdefault(function.entry, {})[name] = function.arity

    lines = [f".dialect {show_name(program.dialect.name)}"]
    if program.entry != places[0]:
        entry = show_name(names[program.entry]) if program.entry in names else program.entry
        lines.append(f".entry {entry}")
    for address, following in zip(places, [*places[1:], last], strict=True):
        here = routines.get(address, {})
        for name, arity in here.items():
            lines += ["", f".routine {show_name(name)}" + (f" {arity}" if arity else "")]
        if address in names and names[address] not in here:
            lines.append(f"{show_name(names[address])}:")
        if address in code:
            lines.append("    " + _line(program, code[address], address, following, names))
    return "".join(line + "\n" for line in lines)


def _line(
    program: Program, decoded: Decoded, address: int, following: int, names: dict[int, str]
) -> str:
    text = show_instruction(decoded, names)
    if isinstance(program, Image) and not _assembles_back(program, decoded, address, following):
        words = " ".join(map(str, program.words_at(address, following)))
        return f".data {words}  ; {text}"
    if decoded.instruction is TRAP:
        return f"; {text}"
    return show_mnemonic(decoded.instruction) + text.removeprefix(decoded.instruction.mnemonic)


def _assembles_back(image: Image, decoded: Decoded, address: int, following: int) -> bool:
    """Bad code does not, nor does an instruction whose ignored bits are set."""
    pool = Pool()
    try:
        words = image.encoding.encode(decoded.instruction, decoded.operands, address, pool)
    except ValueError:
        return False
    if pool.values:  # the assembler numbers the constants afresh
        return following == decoded.next
    return words == image.words_at(address, following)
