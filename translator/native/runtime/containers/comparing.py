"""Equality and hashes of values, as containers see them: 1, 1.0 and True are one, as are NaNs."""

from translator.native.runtime.control.coroutine import suspend
from translator.native.runtime.primitives import (
    byte,
    float_equal,
    inline,
    memcmp,
    multiply_high,
    observing,
    state,
    to_float,
    to_whole,
    word,
)
from translator.native.runtime.text.text import byte_count, differ
from translator.native.state.layout import (
    BOOL_TAG,
    BYTES_TAG,
    DICT_TAG,
    FLOAT_TAG,
    INT_TAG,
    ITEMS,
    LENGTH,
    LIST_TAG,
    POLL,
    SECRET,
    SLOT_BITS,
    SLOT_TAG,
    STEPS_TO_POLL,
    TEXT_TAG,
    TUPLE_TAG,
)

UNDECIDED = -2
DEEPEST = 120
"""More than tuples can nest, so that two keys are always decided."""
NAN = 0x7FF8_0000_0000_0000
TWO_TO_THE_63 = 0x43E0_0000_0000_0000
GOLDEN = 0x9E37_79B9_7F4A_7C15
POLL_INTERVAL = 0x10_0000


@inline
def count_step() -> None:
    """Tuples that share their parts can take exponential time, so Python is let in now and then."""
    state[STEPS_TO_POLL] += 1
    if not state[STEPS_TO_POLL] % POLL_INTERVAL:
        suspend(POLL)


@inline
def is_whole(bits: int) -> int:
    """Does a float equal an integer of 64 bits?"""
    return float_equal(to_float(to_whole(bits)), bits) & (bits != TWO_TO_THE_63)


@inline
def plain_tag(tag: int, payload: int) -> int:
    if tag == BOOL_TAG or (tag == FLOAT_TAG and is_whole(payload)):
        return INT_TAG
    return tag


@inline
def plain_payload(tag: int, payload: int) -> int:
    if tag != FLOAT_TAG:
        return payload
    if is_whole(payload):
        return to_whole(payload)
    return payload if float_equal(payload, payload) else NAN


@inline
def same(tag: int, payload: int, other_tag: int, other: int, depth: int) -> int:
    """1, 0 or UNDECIDED."""
    if tag == other_tag and payload == other:
        return True
    return same_contents(tag, payload, other_tag, other, depth)


def same_contents(tag: int, payload: int, other_tag: int, other: int, depth: int) -> int:
    if plain_tag(tag, payload) != plain_tag(other_tag, other):
        return False
    if tag == TEXT_TAG:
        return not differ(payload, other)
    if tag < TEXT_TAG or tag > BYTES_TAG:
        return plain_payload(tag, payload) == plain_payload(other_tag, other)
    if tag == DICT_TAG or depth == DEEPEST:
        return UNDECIDED
    count = word[payload + LENGTH]
    if count != word[other + LENGTH]:
        return False
    left = word[payload + ITEMS]
    right = word[other + ITEMS]
    if tag == BYTES_TAG:
        return not memcmp(left, right, count)
    count_step()
    for position in range(count):
        one = left + (position << SLOT_BITS)
        two = right + (position << SLOT_BITS)
        found = same(byte[one + SLOT_TAG], word[one], byte[two + SLOT_TAG], word[two], depth + 1)
        if found != 1:
            return found
    return True


@observing
def equal(tag: int, payload: int, other_tag: int, other: int) -> int:
    return same(tag, payload, other_tag, other, 0)


@observing
def find(head: int, tag: int, payload: int, start: int, stop: int) -> int:
    for position in range(start, stop):
        slot = word[head + ITEMS] + (position << SLOT_BITS)
        found = same(byte[slot + SLOT_TAG], word[slot], tag, payload, 0)
        if found:
            return position if found == 1 else UNDECIDED
    return -1


@observing
def is_hashable(tag: int, payload: int) -> int:
    if tag != TUPLE_TAG:
        return tag - LIST_TAG > BYTES_TAG - LIST_TAG
    count_step()
    for position in range(word[payload + LENGTH]):
        slot = word[payload + ITEMS] + (position << SLOT_BITS)
        if not is_hashable(byte[slot + SLOT_TAG], word[slot]):
            return False
    return True


@inline
def mix(left: int, right: int) -> int:
    return multiply_high(left, right) ^ left * right


@inline
def stir(so_far: int, more: int) -> int:
    return mix(so_far ^ more, state[SECRET + 1] | 1)


@inline
def hash_text(text: int) -> int:
    """Eight bytes at a time from the end. A buffer's header lies before the first few."""
    count = byte_count(text)
    so_far = state[SECRET] + count
    while count >= 8:
        text -= 8
        count -= 8
        so_far = stir(so_far, word[text])
    return stir(so_far, word[text - 8] >> 63 - 8 * count >> 1)


@inline
def hash_of(tag: int, payload: int) -> int:
    """32 bits, which a guest cannot foresee."""
    if tag == TEXT_TAG:
        stirred = hash_text(payload)
    elif tag == TUPLE_TAG:
        stirred = hash_tuple(payload)
    else:
        stirred = stir(state[SECRET], plain_payload(tag, payload))
    return mix(stirred, GOLDEN) & 0xFFFF_FFFF


def hash_tuple(head: int) -> int:
    count_step()
    so_far = state[SECRET] + word[head + LENGTH]
    for position in range(word[head + LENGTH]):
        slot = word[head + ITEMS] + (position << SLOT_BITS)
        tag = byte[slot + SLOT_TAG]
        so_far = stir(so_far, hash_of(tag, word[slot]) | plain_tag(tag, word[slot]) << 32)
    return so_far
