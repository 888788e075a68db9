"""Text. A value is the address just past its last byte, and starts where its buffer does.

So the prefixes of a text can share its buffer, and adding to the longest needs no copy.
"""

from translator.native.runtime.control.coroutine import suspend
from translator.native.runtime.heap.allocator import allocate
from translator.native.runtime.numbers.formatting import MINUS, PLUS, ZERO, format_char, format_int
from translator.native.runtime.primitives import (
    address_of,
    bit_length,
    byte,
    heap,
    holding,
    inline,
    kinds,
    memcmp,
    memcpy,
    observing,
    pure,
    state,
    word,
)
from translator.native.runtime.text.positions import ENTRY, continuations_in, survey
from translator.native.runtime.text.printing import write_bytes
from translator.native.state.layout import (
    BLOCK_BITS,
    CHARACTER_CELL,
    CONTINUATIONS,
    DETAIL,
    POLL,
    STRIDE_BITS,
    TEXT_HEADER,
)

SHORT = 8
"""Up to this many bytes, a loop is quicker than a call."""

SLICE = 0x100_0000
"""How many bytes are copied between chances to notice Ctrl-C."""


@inline
def buffer_size(text: int) -> int:
    return 1 << kinds[(text - address_of(heap[0])) >> BLOCK_BITS]


@inline
def byte_count(text: int) -> int:
    return ((text - address_of(heap[0])) & (buffer_size(text) - 1)) - TEXT_HEADER


@inline
def start_of(text: int) -> int:
    return text - byte_count(text)


@inline
def is_all_ascii(start: int) -> int:
    """Of the whole buffer, and so of every text in it."""
    return not word[start - TEXT_HEADER + CONTINUATIONS]


@inline
def ascii_text(code: int) -> int:
    return address_of(heap[code * CHARACTER_CELL + TEXT_HEADER + 1])


@inline
def empty_text() -> int:
    return address_of(heap[0x80 * CHARACTER_CELL + TEXT_HEADER])


@inline
def new_buffer(count: int) -> int:
    """The start of room for this many bytes. One is spare, so that the end is inside the cell."""
    return allocate(bit_length(TEXT_HEADER + count)) + TEXT_HEADER


@inline
def finish(start: int, end: int, continuations: int) -> int:
    word[start - TEXT_HEADER] = end
    word[start - TEXT_HEADER + CONTINUATIONS] = continuations
    return end


@inline
def continuations(start: int, end: int) -> int:
    """How many more bytes than characters a text has."""
    total = word[start - TEXT_HEADER + CONTINUATIONS]
    return count_continuations(start, end) if total else 0


@observing
def count_continuations(start: int, end: int) -> int:
    if end == word[start - TEXT_HEADER]:
        return word[start - TEXT_HEADER + CONTINUATIONS]
    stride = (end - start) >> STRIDE_BITS
    skipped = stride << STRIDE_BITS
    found = continuations_in(start + skipped, end)
    return found + skipped - word[survey(start, stride) + stride * ENTRY] if stride else found


def copy(target: int, source: int, count: int) -> None:
    while count > SLICE:
        memcpy(target, source, SLICE)
        target += SLICE
        source += SLICE
        count -= SLICE
        suspend(POLL)
    memcpy(target, source, count)


@holding
def concat(left: int, right: int) -> int:
    kept = byte_count(left)
    added = byte_count(right)
    start = left - kept
    extra = continuations(start, left) + continuations(right - added, right)
    if word[start - TEXT_HEADER] != left or TEXT_HEADER + kept + added >= buffer_size(left):
        start = new_buffer(kept + added)
        copy(start, left - kept, kept)
    end = start + kept + added
    if added > SHORT:
        copy(end - added, right - added, added)
    else:
        while added:
            byte[end - added] = byte[right - added]
            added -= 1
    return finish(start, end, extra)


def from_int(number: int, signed: int) -> int:
    magnitude = -number if signed & number >> 63 else number
    start = new_buffer(15 if magnitude < 100_000_000_000_000 else 20)
    return finish(start, format_int(number, signed, start), 0)


def from_char(code: int) -> int:
    if code < 0x80:
        return ascii_text(code)
    start = new_buffer(4)
    end = format_char(code, start)
    return finish(start, end, end - start - 1)


@observing
def length(text: int) -> int:
    count = byte_count(text)
    return count - continuations(text - count, text)


@pure
def differ(left: int, right: int) -> int:
    count = byte_count(left)
    if count != byte_count(right):
        return True
    if left == right or not count:
        return False
    last = byte[left - 1] ^ byte[right - 1]
    if last or count == 1:
        return last
    return memcmp(left - count, right - count, count)


@pure
def compare(left: int, right: int) -> int:
    """Negative, zero or positive. UTF-8 sorts as code points do."""
    left_count = byte_count(left)
    right_count = byte_count(right)
    order = memcmp(left - left_count, right - right_count, min(left_count, right_count))
    return order if order else left_count - right_count


def write(text: int) -> None:
    count = byte_count(text)
    write_bytes(text - count, count)


def parse_int(text: int, most_negative: int, most_positive: int) -> int:
    """Is the text a number of at most these magnitudes? If so, it is left in `state`."""
    at = text - byte_count(text)
    sign = byte[at]
    at += (sign == MINUS) | (sign == PLUS)
    if at >= text:
        return False
    limit = most_negative if sign == MINUS else most_positive
    number = 0
    while at < text:
        digit = byte[at] - ZERO
        if digit > 9 or number > limit // 10:
            return False
        number = number * 10 + digit
        at += 1
    state[DETAIL] = -number if sign == MINUS else number
    return number <= limit
