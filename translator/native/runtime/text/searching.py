"""Finding one text in another. A match of UTF-8 bytes is always a match of whole characters."""

from translator.native.runtime.control.coroutine import suspend
from translator.native.runtime.primitives import (
    byte,
    inline,
    memchr,
    memcmp,
    memmem,
    memrchr,
    observing,
    state,
)
from translator.native.runtime.text.indexing import address_in, from_start, length_of, piece
from translator.native.runtime.text.text import byte_count, start_of
from translator.native.state.layout import POLL, STEPS_TO_POLL

FIND, RFIND, COUNT, STARTS, ENDS = 0, 1, 2, 3, 4

POLL_BITS = 26
"""Python is let in after about 2 ** POLL_BITS bytes have been compared."""


@inline
def spend(work: int) -> None:
    """For a search that can take the product of two lengths."""
    before = state[STEPS_TO_POLL]
    state[STEPS_TO_POLL] = before + work
    if (before ^ before + work) >> POLL_BITS:
        suspend(POLL)


@inline
def first_match(at: int, end: int, wanted: int, size: int) -> int:
    """The address of the first `size` bytes that are as `wanted`, or zero."""
    if size == 1:
        return memchr(at, byte[wanted], end - at)
    return memmem(at, end - at, wanted, size)


@inline
def last_match(at: int, end: int, wanted: int, size: int) -> int:
    if not size:
        return end
    end -= size - 1
    while True:
        end = memrchr(at, byte[wanted], end - at)
        if not end or not memcmp(end, wanted, size):
            return end
        spend(size)


@inline
def count_matches(at: int, end: int, wanted: int, size: int, most: int) -> int:
    """Of bytes that are not none."""
    found = 0
    while found < most:
        at = first_match(at, end, wanted, size)
        if not at:
            break
        at += size
        found += 1
    return found


@observing
def search(text: int, part: int, first: int, stop: int, question: int) -> int:
    """Answer a question about a slice. Not even empty text is in one that ends before it starts."""
    start = start_of(text)
    length = length_of(start, text)
    first = from_start(first, length)
    stop = min(from_start(stop, length), length)
    at = address_in(start, text, first, length)
    end = address_in(start, text, stop, length)
    size = byte_count(part)
    wanted = part - size
    if first > stop or size > end - at:
        return -1 if question <= RFIND else 0
    if question >= STARTS:
        return not memcmp(at if question == STARTS else end - size, wanted, size)
    if question == COUNT:
        return count_matches(at, end, wanted, size, -1) if size else stop - first + 1
    if question == FIND:
        at = first_match(at, end, wanted, size)
    else:
        at = last_match(at, end, wanted, size)
    return length_of(start, at) if at else -1


@observing
def contains(text: int, part: int) -> int:
    size = byte_count(part)
    return first_match(start_of(text), text, part - size, size) != 0


def remove_affix(text: int, affix: int, is_suffix: int) -> int:
    start = start_of(text)
    size = byte_count(affix)
    if size > text - start or memcmp(text - size if is_suffix else start, affix - size, size):
        return text
    return piece(text, start, text - size) if is_suffix else piece(text, start + size, text)
