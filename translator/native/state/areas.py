"""One machine's native memory. An area is only address space until its pages are touched."""

from __future__ import annotations

import ctypes
import gc
import math
import mmap
import os
import resource
from typing import Any
from weakref import WeakSet

from interp.machine.cells import Dynamic
from interp.machine.limits import MAX_STACK
from interp.machine.state import Machine
from translator.native.state.layout import (
    AREAS,
    BLOCK,
    BLOCK_BITS,
    GRANULE_BITS,
    HEADROOM,
    MAX_SHAPES,
    OUTPUT_CAPACITY,
    ROW_BYTES,
    SHAPE_WORDS,
    STATE_WORDS,
    TABLE,
)

_MAP_NORESERVE = getattr(mmap, "MAP_NORESERVE", 0x4000)  # Python names it only from 3.13

STACK_MARGIN = 32 << 20
"""Native stack below the limit, for the frames between two checks, the runtime and signals."""

MAX_CODE = 96 << 20
"""Room for about a million instructions of the baseline, within reach of AArch64's jumps."""

_LEAST_MEMORY = 1 << 20
_FOR_LLVM = 200 << 20
"""Its library and its thread, which may not have been loaded yet."""

_MAX_FUNCTIONS = 1 << 22
"""More than the largest file can define."""

_MAX_WORDS = 1 << 18
"""Of arguments to Python: far more than a handler that can be lifted passes."""

_MAX_HEAP = 1 << 32 + GRANULE_BITS
"""As far as the collector's 32-bit numbers of cells can reach."""


class Area:
    """Zeroed memory, unmapped when this and all views of it have gone."""

    def __init__(self, size: int, executable: bool = False) -> None:
        self.size = size = -(-size // mmap.PAGESIZE) * mmap.PAGESIZE
        flags = mmap.MAP_PRIVATE | mmap.MAP_ANONYMOUS | _MAP_NORESERVE
        access = mmap.PROT_READ | mmap.PROT_WRITE | mmap.PROT_EXEC * executable
        self.bytes = mmap.mmap(-1, size, flags, access)
        self.address = ctypes.addressof(ctypes.c_char.from_buffer(self.bytes))
        self.words = memoryview(self.bytes).cast("Q")

    def clear(self, start: int, end: int | None = None) -> None:
        """Zero from any byte up to a page boundary, giving whole pages back to the system."""
        end = self.size if end is None else end
        boundary = start + -start % mmap.PAGESIZE
        self.bytes[start:boundary] = bytes(boundary - start)
        if boundary < end:
            self.bytes.madvise(mmap.MADV_DONTNEED, boundary, end - boundary)


class Extents:
    """How large a machine's areas are. Under `ulimit -v` or `-d`, they share what room is left."""

    def __init__(self, vm: Machine[Any]) -> None:
        self._depth = vm.max_depth
        self._known_functions = len(vm.program.functions)
        self._is_dynamic = isinstance(vm.program.dialect.cell, Dynamic)
        physical = os.sysconf("SC_PHYS_PAGES") * mmap.PAGESIZE
        self.memory = max(int(min(vm.limits.memory, physical)), _LEAST_MEMORY)
        """How much any one area may grow to: the budget, if the system could ever give so much."""
        self._scale = physical
        """What the areas that no budget bounds are in proportion to."""
        if self.total() > _share():
            gc.collect()  # machines that are no longer wanted may be waiting for this
            share = _share()
            while self.total() > share and self._scale > _LEAST_MEMORY:
                self._scale = max(self._scale * 7 // 8, _LEAST_MEMORY)
                self.memory = min(self.memory, self._scale)
        _machines.add(self)

    @property
    def stack(self) -> int:
        """How many slots the guest's stack may have."""
        return min(self.memory // 8, MAX_STACK)

    @property
    def rows(self) -> int:
        """How many names can be part of a shape. A table that has any other is hashed."""
        return min(self._scale >> 18, 2048 if self._is_dynamic else 64)

    @property
    def code(self) -> int:
        return min(max(self._scale >> 21, 8) << 20, MAX_CODE)

    def total(self) -> int:
        return self.code + sum(self._sizes().values())

    def map(self) -> dict[str, Area]:
        """The areas of `layout`, and the native stack."""
        return {name: Area(size) for name, size in self._sizes().items()}

    def _sizes(self) -> dict[str, int]:
        # Cells are powers of two and aligned to their size, so they need room to spare.
        least = min(8 * self._scale, 64 << 20)
        heap = min(max(4 * self.memory, least) // BLOCK * BLOCK, _MAX_HEAP)
        functions = min(max(self._scale >> 8, 2 * self._known_functions), _MAX_FUNCTIONS)
        lengths = {
            "state": min(TABLE + (1 << (self._scale >> 6).bit_length()), STATE_WORDS),
            "output": OUTPUT_CAPACITY + 32,
            "heap": heap + BLOCK,  # a load may go a little past the last cell
            "shapes": MAX_SHAPES * SHAPE_WORDS,
            "strides": heap // 8,
            "rows": self.rows * ROW_BYTES,
            "exchange": _MAX_WORDS,
            **dict.fromkeys(["stack", "stack.tags"], self.stack + HEADROOM),
            **dict.fromkeys(["frames", "frames.bases"], self._depth + 1),
            **dict.fromkeys(["function.name", "function.arity", "function.entry"], functions),
            **dict.fromkeys(["kinds", "survivors"], heap >> BLOCK_BITS),
            **dict.fromkeys(["marks", "pending"], heap >> GRANULE_BITS),
        }
        sizes = {name: lengths[name] * bits // 8 for name, bits in AREAS.items()}
        return {**sizes, "native stack": self.memory + STACK_MARGIN}


_machines: WeakSet[Extents] = WeakSet()


def _share() -> float:
    """The first machine may have half of the room. Where there are several, expect more."""
    limits = [resource.getrlimit(each)[0] for each in (resource.RLIMIT_AS, resource.RLIMIT_DATA)]
    if all(each == resource.RLIM_INFINITY for each in limits):
        return math.inf
    try:
        with open("/proc/self/statm") as file:
            pages = file.read().split()
        used = int(pages[0]) * mmap.PAGESIZE, int(pages[5]) * mmap.PAGESIZE
    except OSError:
        used = 0, 0
    pairs = zip(limits, used, strict=True)
    room = min(limit - taken for limit, taken in pairs if limit != resource.RLIM_INFINITY)
    return (room - _FOR_LLVM) / (2 + 4 * len(_machines))
