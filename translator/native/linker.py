"""Binds object files to one machine's memory, and brings in the runtime as it is needed."""

from __future__ import annotations

import ctypes
import threading

from translator.native.llvm import routines, toolchain
from translator.native.llvm.toolchain import Effort, Library, Loader

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from translator.native.areas import Area


class _Piece:
    """Some routines of the runtime, compiled for any machine."""

    def __init__(self, code: bytes, imports: list[str], exports: list[str]) -> None:
        self.code = code
        self.imports = imports
        self.exports = exports


_pieces: dict[str, _Piece] = {}
"""For each routine that this process has compiled, the piece that has it."""
_pieces_lock = threading.Lock()


class Linker:
    def __init__(self, areas: dict[str, Area], use_cache: bool) -> None:
        self.areas = areas
        self._use_cache = use_cache
        self._loader = Loader()
        self._addresses = {name: area.address for name, area in areas.items()}
        self._libraries: list[Library] = []

    def object_file(self, source: str, effort: Effort) -> tuple[bytes, bool]:
        """A module's code, and whether it came from the disk cache."""
        if not self._use_cache:
            return toolchain.compile_object(source, effort), False
        from translator.native import cache

        key = cache.key_for(toolchain.identity(), repr(effort), source)
        if (code := cache.load(key)) is not None:
            return code, True
        code = toolchain.compile_object(source, effort)
        cache.store(key, code)
        return code, False

    def link(
        self, code: bytes, imports: list[str], exports: list[str], given: dict[str, int]
    ) -> Library:
        """Each import is in `given`, or is an area or a routine."""
        shared = [symbol for symbol in imports if symbol not in given]
        self.require(shared)
        addresses = {symbol: self._addresses[symbol] for symbol in shared}
        return Library(self._loader, code, addresses | given, exports)

    def require(self, symbols: list[str]) -> None:
        """Make routines ready. Compiling several together is cheaper than one by one."""
        missing = [symbol for symbol in symbols if symbol not in self._addresses]
        with _pieces_lock:
            if new := [symbol for symbol in missing if symbol not in _pieces]:
                module, exports = routines.build(new, _pieces)
                code, _ = self.object_file(toolchain.source_of(module), toolchain.RUNTIME_EFFORT)
                _pieces.update(dict.fromkeys(exports, _Piece(code, module.imports, exports)))
        for symbol in missing:
            if symbol not in self._addresses:
                piece = _pieces[symbol]
                library = self.link(piece.code, piece.imports, piece.exports, {})
                self._libraries.append(library)
                self._addresses.update(library.addresses)

    def routine(self, symbol: str, arity: int) -> Callable[..., int]:
        """A routine for Python to call, while this linker lasts. It runs without the GIL."""
        self.require([symbol])
        prototype = ctypes.CFUNCTYPE(ctypes.c_uint64, *[ctypes.c_uint64] * arity)
        return prototype(self._addresses[symbol])
