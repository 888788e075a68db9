"""Loading uvm's binary format: a header, and then each opcode byte and its operands."""

from __future__ import annotations

from interp.dialects.uvm.program import MAGIC, VERSION, UvmProgram, byte_count
from interp.formats import byte_error

TYPE_CHECKING = False
if TYPE_CHECKING:
    from interp import Dialect


def recognise(data: bytes) -> bool:
    return data.startswith(MAGIC)


def load(dialect: Dialect, data: bytes, name: str) -> UvmProgram:
    at = len(MAGIC)
    if not MAGIC.startswith(data[:at]):
        remedy = "uvm text belongs in a .uvm file"
        raise byte_error(name, 0, "this does not begin as a uvm binary does", remedy)
    if len(data) <= at:
        raise byte_error(name, len(data), "the file ends in the middle of its header")
    if data[at] != VERSION:
        raise byte_error(name, at, f"unknown version {data[at]}: only {VERSION} can be loaded")
    at += 1

    program = UvmProgram(dialect, name)
    while at < len(data):
        start, instruction = at, dialect.opcodes.get(data[at])
        if instruction is None:
            raise byte_error(name, start, f"unknown opcode {data[at]}")
        program.atoms.append(instruction)
        at += 1
        for operand in instruction.operands:
            stop = at + byte_count(operand)
            if stop > len(data):
                message = f"the file ends in the middle of this {instruction.mnemonic}"
                raise byte_error(name, start, message)
            field = int.from_bytes(data[at:stop], "little", signed=operand.cell.signed)
            program.atoms.append(field)
            program.add_function(operand, field, f"routine_{field}")
            at = stop
    return program
