"""A loaded uvm program. Its addresses count atoms: each opcode and each operand is one."""

from __future__ import annotations

from interp import I64, Address, Decoded, Instruction, LoadError, Procedure, Program, Site, trap
from interp.formats import MAX_LABEL_LENGTH, decode_fields, name_targets

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

    from interp import Dialect, Machine, Operand

MAGIC = bytes.fromhex("56696374686f72206973204330304c")
VERSION = 1


def byte_count(operand: Operand[Any]) -> int:
    return (operand.cell.bits + 7) // 8


def _can_be_plain_label(name: str) -> bool:
    return name[0] not in ".@" and len(name) <= MAX_LABEL_LENGTH and name.isprintable()


class UvmProgram(Program):
    def __init__(self, dialect: Dialect, name: str) -> None:
        super().__init__(dialect, name)
        self.atoms: list[Instruction | int] = []
        """Each instruction, followed by its operands' fields."""

    def site(self, instruction: Instruction, address: int) -> Site:
        return Site(address, address + 1 + len(instruction.operands))

    def fields(self, site: Site) -> list[int]:
        return [each for each in self.atoms[site.address + 1 : site.next] if isinstance(each, int)]

    def decode(self, vm: Machine[Any], address: int) -> Decoded:
        if address == len(self.atoms):
            return trap("ran past the last instruction without HALT", address + 1)
        instruction = self.atoms[address] if 0 <= address < len(self.atoms) else None
        if not isinstance(instruction, Instruction):
            return trap(f"no instruction at address {address}", min(address + 1, I64.max))
        if not instruction.operands:
            return Decoded(instruction, (), address + 1)
        site = self.site(instruction, address)
        return decode_fields(instruction, self.fields(site), site)

    def addresses(self) -> Iterator[int]:
        return (at for at, atom in enumerate(self.atoms) if isinstance(atom, Instruction))

    def instructions(self) -> Iterator[tuple[Instruction, list[int]]]:
        for address, atom in enumerate(self.atoms):
            if isinstance(atom, Instruction):
                yield atom, self.fields(self.site(atom, address))

    def add_function(self, operand: Operand[Any], target: object, name: str) -> None:
        """A label that is called is a function's."""
        if isinstance(operand, Procedure) and isinstance(target, int):
            self.functions[name] = self.labels[name] = target

    def to_bytes(self) -> bytes:
        data = bytearray([*MAGIC, VERSION])
        for instruction, fields in self.instructions():
            if instruction.opcode is None:
                raise LoadError(f"{instruction.mnemonic} has no opcode", self.name)
            data.append(instruction.opcode)
            for operand, field in zip(instruction.operands, fields, strict=True):
                data += field.to_bytes(byte_count(operand), "little", signed=operand.cell.signed)
        return bytes(data)

    def disassemble(self) -> str:
        code = {address: self.at(address) for address in self.addresses()}
        known = {at: name for at, name in self.names().items() if _can_be_plain_label(name)}
        names = name_targets(code.values(), {*code, len(self.atoms)}, known)
        lines = []
        for address, decoded in code.items():
            words = [decoded.instruction.mnemonic]
            for operand, value in zip(decoded.instruction.operands, decoded.operands, strict=True):
                if isinstance(operand, Address) and isinstance(value, int):
                    words.append(names.get(value, f"@{value}"))
                else:
                    words.append(operand.show(value))
            if address in names:
                lines.append(f"{names[address]}:")
            lines.append("    " + " ".join(words))
        if len(self.atoms) in names:
            lines.append(f"{names[len(self.atoms)]}:")
        return "".join(line + "\n" for line in lines)
