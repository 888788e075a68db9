"""Allocation: a cursor for each kind runs through the cells that the collector left unmarked."""

from translator.native.runtime.control.coroutine import out_of_memory, suspend
from translator.native.runtime.primitives import (
    address_of,
    bit_length,
    heap,
    inline,
    kinds,
    marks,
    memset,
    rare,
    state,
)
from translator.native.state.layout import (
    ALLOCATED,
    ALLOWANCE,
    BLOCK,
    BLOCK_BITS,
    COLLECT,
    CURSOR,
    DETAIL,
    GRANULE_BITS,
    HEAP_SIZE,
    HEAP_TOP,
    RUN_END,
    SCANNED,
    SIZE_BITS,
    SWEPT,
)


@inline
def size_of(kind: int) -> int:
    return 1 << (kind & SIZE_BITS)


@inline
def allocate(kind: int) -> int:
    """A cell. Unless it is SCANNED, it has anything in it."""
    cell = state[CURSOR + kind]
    if cell == state[RUN_END + kind]:
        cell = next_run(kind)
    state[CURSOR + kind] = cell + size_of(kind)
    return cell


@rare
def next_run(kind: int) -> int:
    """Move a kind's cursor to more free cells, after a collection if one is due, and give it."""
    if state[ALLOCATED] + size_of(kind) > state[ALLOWANCE] or not find_run(kind):
        state[DETAIL] = size_of(kind)
        suspend(COLLECT)
        if not find_run(kind):
            out_of_memory()
    return state[CURSOR + kind]


def find_run(kind: int) -> int:
    """Sweep on from where this kind last stopped. False if the heap has no room."""
    size = size_of(kind)
    span = max(size, BLOCK)
    start = (state[SWEPT + kind] + size - 1) & -size
    end = start
    while start == end:
        boundary = (start & -span) + span
        if boundary > state[HEAP_SIZE]:
            return False
        if claim(boundary - span, boundary, kind):
            end = boundary
        elif size < BLOCK and kinds[start >> BLOCK_BITS] == kind:
            while start < boundary and marks[start >> GRANULE_BITS]:
                start += size
            end = start
            while end < boundary and not marks[end >> GRANULE_BITS]:
                end += size
        else:
            start = boundary
            end = boundary
    if kind & SCANNED:
        memset(address_of(heap[start]), 0, end - start)
    state[CURSOR + kind] = address_of(heap[start])
    state[RUN_END + kind] = address_of(heap[end])
    state[SWEPT + kind] = end
    state[ALLOCATED] += end - start
    return True


@inline
def claim(start: int, end: int, kind: int) -> int:
    """Give the blocks between two offsets to a kind, if all are free."""
    offset = start
    while offset < end:
        if kinds[offset >> BLOCK_BITS]:
            return False
        offset += BLOCK
    memset(address_of(kinds[start >> BLOCK_BITS]), kind, (end - start) >> BLOCK_BITS)
    state[HEAP_TOP] = max(state[HEAP_TOP], end)
    return True


@inline
def allocate_scanned(size: int) -> int:
    """Zeros, of at least so many bytes."""
    return allocate(SCANNED | bit_length(size - 1 | 31))
