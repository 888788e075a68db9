"""Reads the object files that LLVM writes: 64-bit, little-endian, relocatable ELF."""

from __future__ import annotations

from struct import iter_unpack, unpack_from

_SYMBOLS, _RELOCATIONS, _NO_BITS = 2, 4, 8
_ALLOCATED = 2
_GLOBAL = 1


class Section:
    def __init__(self, name: str, data: bytes, alignment: int) -> None:
        self.name = name
        self.data = data
        self.alignment = max(alignment, 1)
        self.relocations: list[tuple[int, int, Symbol, int]] = []
        """Each has an offset, a type, a symbol and an addend."""


class Symbol:
    def __init__(self, name: str, section: Section | None, offset: int, exported: bool) -> None:
        self.name = name
        self.section = section
        """None if the linker must supply it."""
        self.offset = offset
        self.exported = exported


def read_object(data: bytes, also: str | None = None) -> tuple[list[Section], list[Symbol]]:
    """The sections that belong in memory or whose names start with `also`, and the symbols."""
    (table,), (count, names) = unpack_from("<Q", data, 40), unpack_from("<2H", data, 60)
    headers = list(iter_unpack("<2I4Q2I2Q", data[table : table + 64 * count]))

    def contents(index: int) -> bytes:
        _, kind, _, _, offset, size, *_ = headers[index]
        return bytes(size) if kind == _NO_BITS else data[offset : offset + size]

    def string(index: int, offset: int) -> str:
        start = headers[index][4] + offset
        return data[start : data.index(0, start)].decode()

    sections = {
        index: Section(string(names, header[0]), contents(index), header[8])
        for index, header in enumerate(headers)
        if (header[2] & _ALLOCATED and string(names, header[0]) != ".eh_frame")
        or (also and string(names, header[0]).startswith(also))
    }
    symbols = [
        Symbol(string(header[6], name), sections.get(home), value, info >> 4 == _GLOBAL)
        for index, header in enumerate(headers)
        if header[1] == _SYMBOLS
        for name, info, _, home, value, _ in iter_unpack("<I2BH2Q", contents(index))
    ]
    for index, header in enumerate(headers):
        if header[1] == _RELOCATIONS and header[7] in sections:
            sections[header[7]].relocations = [
                (offset, kind, symbols[symbol], addend)
                for offset, kind, symbol, addend in iter_unpack("<Q2Iq", contents(index))
            ]
    return list(sections.values()), symbols
