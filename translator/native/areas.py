"""One machine's native memory. An area is only address space until its pages are touched."""

from __future__ import annotations

import ctypes
import math
import mmap
import os
import resource

from interp.machine.limits import MAX_STACK
from translator.native.layout import (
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
)

_MAP_NORESERVE = getattr(mmap, "MAP_NORESERVE", 0x4000)  # Python names it only from 3.13

STACK_MARGIN = 32 << 20
"""Native stack below the limit, for the frames between two checks, the runtime and signals."""

MAX_FUNCTIONS = 1 << 22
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


def usable_memory(limit: float) -> int:
    """How much any one area may grow to: the budget, if the system could ever give that much."""
    bounds = [limit, os.sysconf("SC_PHYS_PAGES") * mmap.PAGESIZE]
    address_space, _ = resource.getrlimit(resource.RLIMIT_AS)
    if address_space != resource.RLIM_INFINITY:
        bounds.append(address_space // 16)  # the areas add up to about eight times this
    return max(int(min(bounds)), 1 << 20)


def stack_capacity(memory: int) -> int:
    """How many slots the guest's stack may have."""
    return min(memory // 8, MAX_STACK)


def row_count(is_dynamic: bool) -> int:
    """How many names can be part of a shape. A table that has any other is hashed."""
    return max(min(usable_memory(math.inf) >> 18, 2048 if is_dynamic else 64), 1)


def map_areas(memory: int, max_depth: int, rows: int) -> dict[str, Area]:
    """The areas of `layout`, and the native stack."""
    # Cells are powers of two and aligned to their size, so they need room to spare.
    heap = min(max(4 * memory // BLOCK * BLOCK, 64 << 20), _MAX_HEAP)
    lengths = {
        "state": STATE_WORDS,
        "output": OUTPUT_CAPACITY + 32,
        "heap": heap + BLOCK,  # a load may go a little past the last cell
        "shapes": MAX_SHAPES * SHAPE_WORDS,
        "strides": heap // 8,
        "rows": rows * ROW_BYTES,
        "exchange": _MAX_WORDS,
        **dict.fromkeys(["stack", "stack.tags"], stack_capacity(memory) + HEADROOM),
        **dict.fromkeys(["frames", "frames.bases"], max_depth + 1),
        **dict.fromkeys(["function.name", "function.arity", "function.entry"], MAX_FUNCTIONS),
        **dict.fromkeys(["kinds", "survivors"], heap >> BLOCK_BITS),
        **dict.fromkeys(["marks", "pending"], heap >> GRANULE_BITS),
    }
    areas = {name: Area(lengths[name] * bits // 8) for name, bits in AREAS.items()}
    return {**areas, "native stack": Area(memory + STACK_MARGIN)}
