"""Puts object files into one machine's arena, and brings in the runtime as it is needed."""

from __future__ import annotations

import ctypes
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING

from translator.native.linking.elf import Section, Symbol, read_object
from translator.native.linking.object_files import object_file
from translator.native.state.layout import STACK_LIMIT

if TYPE_CHECKING:
    from translator.native.linking.arena import Arena
    from translator.native.state.areas import Area
    from translator.native.state.homes import Homes


_JUMPS = ("jumps.enter", "dispatch")


class Linker:
    def __init__(self, areas: dict[str, Area], arena: Arena, homes: Homes, use_cache: bool) -> None:
        self.areas = areas
        self.arena = arena
        self.use_cache = use_cache
        self.excuse: Callable[[Callable[[], bytes]], bytes] = lambda make: make()
        """Runs a compiler, whose memory is not the guest's."""
        self.symbols: list[tuple[int, int, str]] = []
        """Of the files that have been linked: an address, the end of its section, and a name."""
        self._homes = homes
        self._addresses = {name: area.address for name, area in areas.items()}
        for symbol, buffer in homes.buffers.items():
            self._addresses[symbol] = ctypes.addressof((ctypes.c_char * 0).from_buffer(buffer))
        self._addresses[STACK_LIMIT] = arena.address
        self._pointers: dict[tuple[bytes, int], int] = {}

    def address_of(self, symbol: str) -> int:
        """An array of the machine, a routine of the runtime or a function of the C library."""
        if symbol not in self._addresses:
            if symbol in _JUMPS:
                self._load_runtime("jumps", self._homes.describe())
            elif "." in symbol:
                self._load_runtime(symbol.partition(".")[0], "")
            else:
                self._addresses[symbol] = _in_c_library(symbol)
        return self._addresses[symbol]

    def _load_runtime(self, file: str, details: str) -> None:
        def make() -> bytes:
            from translator.native.llvm.backend import compile_runtime

            return compile_runtime(file, self._homes)

        code, _ = self.object_file(f"runtime {file} {details}", make)
        self._addresses.update(self.link(code, {}))

    def object_file(self, description: str, make: Callable[[], bytes]) -> tuple[bytes, bool]:
        return object_file(description, lambda: self.excuse(make), self.use_cache)

    def routine(self, symbol: str, arity: int) -> Callable[..., int]:
        """A routine for Python to call, while this linker lasts. It runs without the GIL."""
        prototype = ctypes.CFUNCTYPE(ctypes.c_uint64, *[ctypes.c_uint64] * arity)
        return prototype(self.address_of(symbol))

    def link(self, code: bytes, given: Mapping[str, int]) -> dict[str, int]:
        """Load a whole object file, and give the addresses of what it exports."""
        sections, symbols = read_object(code)
        places = self.place(sections, given)
        self.symbols += [
            (places[home] + it.offset, places[home] + len(home.data), it.name)
            for it in symbols
            if (home := it.section) and it.name
        ]
        exported = (each for each in symbols if each.exported and each.section in places)
        return {it.name: places[it.section] + it.offset for it in exported if it.section}

    def place(self, sections: list[Section], given: Mapping[str, int]) -> dict[Section, int]:
        """Load some sections, and give the address of each."""
        arena = self.arena
        places = {it: arena.address + arena.add(it.data, it.alignment) for it in sections}
        for section, address in places.items():
            start = address - arena.address
            for offset, kind, symbol, addend in section.relocations:
                value = self.resolve(kind, symbol, places, given) + addend
                arena.processor.patches[kind](arena.bytes, start + offset, value, address + offset)
            arena.flush(start, start + len(section.data))
        return places

    def resolve(
        self, kind: int, symbol: Symbol, places: dict[Section, int], given: Mapping[str, int]
    ) -> int:
        """The address that a relocation of some type is to use for a symbol."""
        arena, processor = self.arena, self.arena.processor
        if symbol.section is not None:
            address = places[symbol.section] + symbol.offset
        else:
            address = given[symbol.name] if symbol.name in given else self.address_of(symbol.name)
        is_far = not 0 <= address - arena.address < arena.area.size
        if kind in processor.indirect or (is_far and kind in processor.calls):
            prefix = b"" if kind in processor.indirect else processor.veneer
            if (prefix, address) not in self._pointers:
                self._pointers[prefix, address] = arena.add(prefix + address.to_bytes(8, "little"))
            return arena.address + self._pointers[prefix, address]
        return address


def _in_c_library(symbol: str) -> int:
    for library in None, "libm.so.6":
        try:
            return ctypes.cast(ctypes.CDLL(library)[symbol], ctypes.c_void_p).value or 0
        except (AttributeError, OSError):
            continue
    raise LookupError(f"native code needs {symbol}, which the C library does not have")
