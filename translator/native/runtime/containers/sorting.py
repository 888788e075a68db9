"""A stable merge sort, for keys that are all integers, all floats or all text."""

from translator.native.runtime.control.coroutine import suspend
from translator.native.runtime.heap.allocator import allocate_scanned
from translator.native.runtime.primitives import (
    byte,
    float_equal,
    float_less,
    holding,
    inline,
    memcpy,
    signed_less,
    word,
)
from translator.native.runtime.text.text import compare
from translator.native.state.layout import (
    FLOAT_TAG,
    INT_TAG,
    ITEMS,
    LENGTH,
    POLL,
    SLOT_BITS,
    SLOT_TAG,
    TEXT_TAG,
)

LONG = 0x4_0000
"""Items. Python is let in after each pass over more than these."""


@inline
def less(tag: int, left: int, right: int) -> int:
    if tag == INT_TAG:
        return signed_less(left, right)
    return float_less(left, right) if tag == FLOAT_TAG else compare(left, right) >> 63


@inline
def are_alike(keys: int, count: int) -> int:
    tag = byte[keys + SLOT_TAG]
    for position in range(count):
        slot = keys + (position << SLOT_BITS)
        is_nan = (tag == FLOAT_TAG) & (not float_equal(word[slot], word[slot]))
        if byte[slot + SLOT_TAG] != tag or is_nan:
            return False
    return (tag == INT_TAG) | (tag == FLOAT_TAG) | (tag == TEXT_TAG)


@inline
def merge(tag: int, backward: int, to: int, left: int, middle: int, end: int) -> None:
    """Two runs of pairs, each a key and the address of its item's slot."""
    right = middle
    while left < middle and right < end:
        first = word[left] if backward else word[right]
        takes_right = less(tag, first, word[right] if backward else word[left])
        source = right if takes_right else left
        word[to] = word[source]
        word[to + 8] = word[source + 8]
        to += 16
        right += takes_right << 4
        left += (not takes_right) << 4
    memcpy(to, left, middle - left)
    memcpy(to + middle - left, right, end - right)


@holding
def sort(head: int, key_list: int, backward: int) -> int:
    count = word[head + LENGTH]
    if not count:
        return True
    if not are_alike(word[key_list + ITEMS], count):
        return False
    size = count << SLOT_BITS
    pairs = allocate_scanned(2 * size)
    spare = pairs + size
    keys = word[key_list + ITEMS]
    items = word[head + ITEMS]
    for position in range(count):
        word[pairs + 16 * position] = word[keys + (position << SLOT_BITS)]
        word[pairs + 16 * position + 8] = items + (position << SLOT_BITS)
    run = 16
    while run < size:
        start = 0
        while start < size:
            middle = pairs + min(start + run, size)
            end = pairs + min(start + 2 * run, size)
            merge(byte[keys + SLOT_TAG], backward, spare + start, pairs + start, middle, end)
            start += 2 * run
        merged = spare
        spare = pairs
        pairs = merged
        run *= 2
        if count > LONG:
            suspend(POLL)
    for position in range(count):
        slot = word[pairs + 16 * position + 8]
        word[spare + 16 * position] = word[slot]
        word[spare + 16 * position + SLOT_TAG] = byte[slot + SLOT_TAG]
    memcpy(items, spare, size)
    return True
