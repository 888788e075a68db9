"""Reads the DWARF 4 that LLVM writes for a unit: its lines, and the calls that it has inlined."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Iterator
from struct import unpack_from
from typing import NamedTuple

from translator.native.linking.elf import Section, read_object

# The opcodes of a line program.
_EXTENDED, _COPY, _ADVANCE_PC, _ADVANCE_LINE = 0, 1, 2, 3
_CONST_ADD_PC, _FIXED_ADVANCE_PC = 8, 9
_END_SEQUENCE, _SET_ADDRESS = 1, 2

_COMPILE_UNIT, _INLINED_SUBROUTINE = 0x11, 0x1D
_LOW_PC, _HIGH_PC, _RANGES, _CALL_LINE = 0x11, 0x12, 0x55, 0x59
_SIZES = {0x01: 8, 0x05: 2, 0x06: 4, 0x07: 8, 0x0B: 1, 0x0E: 4, 0x13: 4, 0x17: 4, 0x19: 0}
"""Of the forms that go with line tables alone: an address, data, three offsets and a flag."""
_UNIT_HEADER = 11


class LineRow(NamedTuple):
    start: int
    line: int
    """Zero for code that is of no one line."""
    calls: list[int]
    """The lines of the calls that it has been inlined at, outermost first."""


def read_rows(code: bytes, symbol: str) -> list[LineRow]:
    """In order, and counted from a symbol. All of a unit's functions are in one section."""
    found, symbols = read_object(code, also=".debug_")
    sections = {section.name: section for section in found}
    origin = next(each.offset for each in symbols if each.name == symbol)
    lines = sorted(_lines(_SectionReader(sections[".debug_line"])), key=lambda row: row[0])
    rows, starts = [LineRow(at - origin, line, []) for at, line in lines], [at for at, _ in lines]
    for start, end, line in _inlined_calls(sections):
        for row in rows[bisect_left(starts, start) : bisect_left(starts, end)]:
            row.calls.append(line)
    return rows


class _SectionReader:
    def __init__(self, section: Section) -> None:
        self.data = section.data
        self.at = 0
        self._relocated = {at: it.offset + addend for at, _, it, addend in section.relocations}

    def fixed(self, size: int) -> int:
        at, self.at = self.at, self.at + size
        stored = int.from_bytes(self.data[at : self.at], "little")
        return self._relocated.get(at, stored) if size else 0

    def leb128(self, is_signed: bool = False) -> int:
        value = shift = 0
        while True:
            byte = self.fixed(1)
            value |= (byte & 0x7F) << shift
            shift += 7
            if byte < 0x80:
                return value - (1 << shift) if is_signed and byte & 0x40 else value


def _lines(program: _SectionReader) -> Iterator[tuple[int, int]]:
    length, _, header, unit, _, _, base, span, first = unpack_from("<IHIBBBbBB", program.data)
    operand_counts = program.data[15 : 15 + first]
    program.at, offset, line = 10 + header, 0, 1
    while program.at < 4 + length:
        opcode = program.fixed(1)
        if opcode >= first:
            offset += unit * ((opcode - first) // span)
            line += base + (opcode - first) % span
            yield offset, line
        elif opcode == _EXTENDED:
            size, kind = program.leb128(), program.fixed(1)
            operand = program.fixed(size - 1)
            offset = operand if kind == _SET_ADDRESS else offset
            line = 1 if kind == _END_SEQUENCE else line
        elif opcode == _COPY:
            yield offset, line
        elif opcode == _ADVANCE_PC:
            offset += unit * program.leb128()
        elif opcode == _ADVANCE_LINE:
            line += program.leb128(is_signed=True)
        elif opcode == _CONST_ADD_PC:
            offset += unit * ((255 - first) // span)
        elif opcode == _FIXED_ADVANCE_PC:
            offset += program.fixed(2)
        else:
            for _ in range(operand_counts[opcode]):
                program.leb128()


def _inlined_calls(sections: dict[str, Section]) -> Iterator[tuple[int, int, int]]:
    """A start, an end and the line of the call. Each comes before those that are inside it."""
    base, ranges = 0, _SectionReader(sections.get(".debug_ranges") or Section("", b"", 1))
    for tag, fields in _entries(_SectionReader(sections[".debug_info"]), sections[".debug_abbrev"]):
        line = fields.get(_CALL_LINE, 0)
        if tag == _COMPILE_UNIT:
            base = fields.get(_LOW_PC, 0)
        elif tag == _INLINED_SUBROUTINE and _RANGES in fields:
            ranges.at = fields[_RANGES]
            while any(pair := (ranges.fixed(8), ranges.fixed(8))):
                yield base + pair[0], base + pair[1], line
        elif tag == _INLINED_SUBROUTINE:
            yield fields[_LOW_PC], fields[_LOW_PC] + fields[_HIGH_PC], line


def _entries(info: _SectionReader, abbreviations: Section) -> Iterator[tuple[int, dict[int, int]]]:
    table, layouts = _SectionReader(abbreviations), dict[int, tuple[int, list[tuple[int, int]]]]()
    while code := table.leb128():
        tag, _has_children = table.leb128(), table.fixed(1)
        layouts[code] = tag, [*iter(lambda: (table.leb128(), table.leb128()), (0, 0))]
    info.at = _UNIT_HEADER
    while info.at < len(info.data):
        if code := info.leb128():
            tag, fields = layouts[code]
            yield tag, {name: info.fixed(_SIZES[form]) for name, form in fields}
