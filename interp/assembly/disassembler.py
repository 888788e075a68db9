"""A program as standard assembly text, with labels made up where it has none."""

from __future__ import annotations

from collections.abc import Iterable

from interp.assembly.assembler import show_mnemonic
from interp.assembly.linker import encode_at
from interp.assembly.literals import show_name
from interp.code.image import Image
from interp.code.operands import Pool
from interp.code.program import TRAP, Decoded, Program, name_targets, show_instruction
from interp.machine.values import Function

_ROW = 16
"""Words on a line of data."""


def disassemble(program: Program) -> str:
    code = {address: program.at(address) for address in program.addresses()}
    last = max((decoded.next for decoded in code.values()), default=program.entry)
    dialect, places, origins = program.dialect, [*code, last], {}
    if isinstance(program, Image):
        last, origins = program.segments[-1].stop, _origins(program)
        places = sorted({*code, *_rows_of_data(program, program.names()), last})

    functions = {
        value.name: value
        for decoded in code.values()
        for value in decoded.operands
        if isinstance(value, Function)
    }
    known = program.names() | {function.entry: name for name, function in functions.items()}
    names = name_targets(code.values(), {*places}, known, dialect.show_number)
    routines: dict[int, dict[str, int]] = {}
    for name, address in program.functions.items():
        routines.setdefault(address, {})[name] = 0
    for name, function in functions.items():
        routines.setdefault(function.entry, {})[name] = function.arity

    lines = [f".dialect {show_name(dialect.name)}"]
    if program.entry != places[0]:
        entry = names.get(program.entry)
        lines.append(f".entry {show_name(entry) if entry else dialect.show_address(program.entry)}")
    for address, following in zip(places, [*places[1:], last], strict=True):
        lines += origins.get(address, ())
        here = routines.get(address, {})
        for name, arity in here.items():
            lines += ["", f".routine {show_name(name)}" + (f" {arity}" if arity else "")]
        if address in names and names[address] not in here:
            lines.append(f"{show_name(names[address])}:")
        if address in code:
            lines.append("    " + _line(program, code[address], address, following, names))
        elif isinstance(program, Image) and address != last:
            lines.append("    " + _data(program, address, following))
    return "".join(line + "\n" for line in lines)


def _rows_of_data(image: Image, names: Iterable[int]) -> set[int]:
    """Where each line starts, in the segments that are not code."""
    data = [segment for segment in image.segments if not segment.code]
    rows = {at for segment in data for at in range(segment.address, segment.stop, _ROW)}
    return rows | {at for at in names if (segment := image.segment_at(at)) and not segment.code}


def _origins(image: Image) -> dict[int, list[str]]:
    """The lines that begin each segment, unless it is the only one and is at the origin."""
    found = {}
    for segment in image.segments:
        if segment.address != image.origin or len(image.segments) > 1:
            remark = "  ; read-only" * segment.read_only
            found[segment.address] = [
                "",
                f".org {image.dialect.show_address(segment.address)}{remark}",
            ]
    return found


def _data(image: Image, address: int, stop: int) -> str:
    return " ".join([".data", *map(image.dialect.show_number, image.words_at(address, stop))])


def _line(
    program: Program, decoded: Decoded, address: int, following: int, names: dict[int, str]
) -> str:
    text = show_instruction(decoded, names, program.dialect)
    if isinstance(program, Image) and not _assembles_back(program, decoded, address, following):
        return f"{_data(program, address, following)}  ; {text}"
    if decoded.instruction is TRAP:
        return f"; {text}"
    return show_mnemonic(decoded.instruction) + text.removeprefix(decoded.instruction.mnemonic)


def _assembles_back(image: Image, decoded: Decoded, address: int, following: int) -> bool:
    """Bad code does not, nor does an instruction whose ignored bits are set."""
    pool = Pool()
    try:
        words = encode_at(
            image.dialect, image.encoding, decoded.instruction, decoded.operands, address, pool
        )
    except ValueError:
        return False
    if pool.values:  # the assembler numbers the constants afresh
        return len(words) == len(image.words_at(address, following))
    return words == image.words_at(address, following)
