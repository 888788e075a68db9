"""Marking. `Heap.collect` calls these a slice at a time, so that Python can notice Ctrl-C.

Any word may be offered as a reference, and any cell may hold rubbish, so each is checked.
"""

from translator.native.runtime.heap.allocator import size_of
from translator.native.runtime.primitives import (
    address_of,
    heap,
    inline,
    kinds,
    marks,
    memset,
    pending,
    state,
    survivors,
    word,
)
from translator.native.state.layout import (
    BLOCK,
    BLOCK_BITS,
    GRANULE_BITS,
    HEAP_TOP,
    LIVE,
    PENDING,
    SCANNED,
)


@inline
def mark(offset: int, used: int, count: int) -> int:
    """If the offset is in an unmarked cell, make that the next pending one. Gives the new count."""
    if offset - BLOCK >= used:
        return count
    kind = kinds[offset >> BLOCK_BITS]
    granule = (offset & -size_of(kind)) >> GRANULE_BITS
    if not kind or marks[granule]:
        return count
    marks[granule] = True
    pending[count] = granule
    return count + 1


def mark_roots(start: int, end: int) -> None:
    used = state[HEAP_TOP] - BLOCK
    count = state[PENDING]
    while start < end:
        count = mark(word[start] - address_of(heap[0]), used, count)
        start += 8
    state[PENDING] = count


def trace(effort: int) -> int:
    """Look into pending cells until about `effort` bytes are done. Gives how many still wait."""
    used = state[HEAP_TOP] - BLOCK
    count = state[PENDING]
    done = 0
    while count and done < effort:
        count -= 1
        offset = pending[count] << GRANULE_BITS
        cell = address_of(heap[offset])
        kind = kinds[offset >> BLOCK_BITS]
        size = size_of(kind)
        survivors[offset >> BLOCK_BITS] = kind
        if size > BLOCK:
            memset(address_of(survivors[offset >> BLOCK_BITS]), kind, size >> BLOCK_BITS)
        if kind & SCANNED:
            at = cell + size
            while at != cell:
                at -= 8
                count = mark(word[at] - address_of(heap[0]), used, count)
        elif size > BLOCK:
            size = min(size, word[cell] - cell)  # a long text's spare room has not been touched
        done += size
    state[PENDING] = count
    state[LIVE] += done
    return count
