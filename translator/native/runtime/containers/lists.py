"""Lists, tuples and byte arrays. `shift` is SLOT_BITS for slots, and zero for bytes."""

from translator.native.runtime.control.coroutine import out_of_memory
from translator.native.runtime.heap.allocator import allocate, allocate_scanned
from translator.native.runtime.primitives import (
    bit_length,
    byte,
    holding,
    inline,
    memcpy,
    memmove,
    memset,
    pure,
    word,
)
from translator.native.state.layout import (
    CAPACITY,
    ITEMS,
    LENGTH,
    SCANNED,
    SLOT_BITS,
    SLOT_TAG,
    TUPLE_DEPTH,
    TUPLE_HEADER,
    TUPLE_TAG,
)

LONGEST = 0x100_0000_0000
FEWEST = 4


@inline
def new_list() -> int:
    return allocate_scanned(CAPACITY + 8)


@holding
def grow(head: int, count: int, shift: int) -> None:
    """Make room for more items than there is. Cells are powers of two, so the room doubles."""
    if count > LONGEST:
        out_of_memory()
    bits = bit_length((max(count, FEWEST) << shift) - 1 | 31)
    items = allocate(bits | SCANNED if shift else bits)
    memcpy(items, word[head + ITEMS], word[head + LENGTH] << shift)
    word[head + ITEMS] = items
    word[head + CAPACITY] = 1 << bits >> shift


@inline
def reserve(head: int, count: int, shift: int) -> None:
    if count > word[head + CAPACITY]:
        grow(head, count, shift)


def append_byte(head: int, number: int) -> None:
    end = word[head + LENGTH]
    reserve(head, end + 1, 0)
    byte[word[head + ITEMS] + end] = number
    word[head + LENGTH] = end + 1


def zeros(count: int) -> int:
    head = new_list()
    reserve(head, count, 0)
    memset(word[head + ITEMS], 0, count)
    word[head + LENGTH] = count
    return head


@holding
def part(source: int, start: int, stop: int, shift: int) -> int:
    head = new_list()
    reserve(head, stop - start, shift)
    memcpy(word[head + ITEMS], word[source + ITEMS] + (start << shift), stop - start << shift)
    word[head + LENGTH] = stop - start
    return head


@holding
def freeze(source: int) -> int:
    count = word[source + LENGTH]
    head = allocate_scanned(TUPLE_HEADER + (count << SLOT_BITS))
    word[head + LENGTH] = count
    word[head + ITEMS] = memcpy(head + TUPLE_HEADER, word[source + ITEMS], count << SLOT_BITS)
    note_depth(head)
    return head


def note_depth(head: int) -> None:
    depth = 0
    for position in range(word[head + LENGTH]):
        slot = head + TUPLE_HEADER + (position << SLOT_BITS)
        if byte[slot + SLOT_TAG] == TUPLE_TAG:
            depth = max(depth, nesting(word[slot]))
    byte[head + TUPLE_DEPTH] = depth


@pure
def nesting(head: int) -> int:
    return byte[head + TUPLE_DEPTH] + 1


def repeat(head: int, times: int, shift: int) -> None:
    """`times` is at least one."""
    count = word[head + LENGTH]
    if count and times > LONGEST // count:
        out_of_memory()
    reserve(head, count * times, shift)
    items = word[head + ITEMS]
    done = count << shift
    size = done * times
    while done < size:
        more = min(done, size - done)
        memcpy(items + done, items, more)
        done += more
    word[head + LENGTH] = count * times


@inline
def move_tail(head: int, start: int, to: int, shift: int) -> None:
    """The collector looks at every slot, so those that are left over are cleared."""
    items = word[head + ITEMS]
    count = word[head + LENGTH] - start
    memmove(items + (to << shift), items + (start << shift), count << shift)
    if to < start:
        memset(items + (to + count << shift), 0, start - to << shift)
    word[head + LENGTH] = to + count


@holding
def splice(head: int, start: int, stop: int, source: int, shift: int) -> None:
    count = word[source + LENGTH]
    reserve(head, word[head + LENGTH] - (stop - start) + count, shift)
    move_tail(head, stop, start + count, shift)
    memcpy(word[head + ITEMS] + (start << shift), word[source + ITEMS], count << shift)


def remove(head: int, start: int, stop: int, shift: int) -> None:
    move_tail(head, stop, start, shift)


def reverse(head: int) -> None:
    low = word[head + ITEMS]
    high = low + (word[head + LENGTH] << SLOT_BITS)
    for _ in range(word[head + LENGTH] // 2):
        high -= 1 << SLOT_BITS
        for half_of_slot in range(2):
            kept = word[low + 8 * half_of_slot]
            word[low + 8 * half_of_slot] = word[high + 8 * half_of_slot]
            word[high + 8 * half_of_slot] = kept
        low += 1 << SLOT_BITS
