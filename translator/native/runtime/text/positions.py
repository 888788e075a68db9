"""Where characters lie among the bytes of a text that is not ASCII.

A buffer is surveyed in strides, only as far as is needed. Each stride has an entry in `strides`,
an area that shadows the heap. So a survey allocates nothing, and appending to the buffer does not
spoil it. A cell is reused only after a collection, which clears the area.
"""

from translator.native.runtime.primitives import address_of, byte, heap, inline, strides, word
from translator.native.state.layout import STRIDE_BITS

ENTRY = 16
"""Entry n starts with how many characters begin before stride n."""
HOME = 8
"""It then has the stride in which character `n << STRIDE_BITS` begins. For entry 0 that is
obvious, so it has instead the number of the last entry that is known."""

_LOW_BITS = 0x0101_0101_0101_0101


@inline
def continues(at: int) -> int:
    return byte[at] & 0xC0 == 0x80


@inline
def continuing(eight: int) -> int:
    """A word with a one in each byte that continues a character."""
    return eight >> 7 & (eight >> 6 ^ _LOW_BITS) & _LOW_BITS


@inline
def continuations_of(eight: int) -> int:
    """Among the bytes of a word. The product adds them up in its top byte."""
    return continuing(eight) * _LOW_BITS >> 56


@inline
def continuations_in(at: int, end: int) -> int:
    found = 0
    while at + 8 <= end:
        found += continuations_of(word[at])
        at += 8
    return found + continuations_of(word[at] & (1 << 8 * (end - at)) - 1)


@inline
def survey(start: int, last: int) -> int:
    """Fill in a buffer's entries up to one that is not the first, and give their address."""
    entries = address_of(strides[(start - address_of(heap[0]) >> STRIDE_BITS) * ENTRY])
    stride = word[entries + HOME]
    while stride < last:
        at = start + (stride << STRIDE_BITS)
        before = word[entries + stride * ENTRY]
        after = before + (1 << STRIDE_BITS) - continuations_in(at, at + (1 << STRIDE_BITS))
        milestone = after - 1 >> STRIDE_BITS
        if milestone and milestone << STRIDE_BITS >= before:
            word[entries + milestone * ENTRY + HOME] = stride
        stride += 1
        word[entries + stride * ENTRY] = after
        word[entries + HOME] = stride
    return entries


@inline
def skip(at: int, count: int) -> int:
    """The first byte of a character, after so many others have begun. There is one."""
    begun = 8 - continuations_of(word[at])
    while begun <= count:
        count -= begun
        at += 8
        begun = 8 - continuations_of(word[at])
    # Each byte of the product has how many characters have begun up to there.
    so_far = (continuing(word[at]) ^ _LOW_BITS) * _LOW_BITS
    beyond = (so_far + (0x7F - count) * _LOW_BITS) >> 7 & _LOW_BITS
    return at + 8 - (beyond * _LOW_BITS >> 56)


@inline
def seek(start: int, end: int, position: int) -> int:
    """The address of a character that a text has."""
    stride = (end - start) >> STRIDE_BITS
    if not stride or not position >> STRIDE_BITS:
        return skip(start, position)
    entries = survey(start, stride)
    if position < word[entries + stride * ENTRY]:
        stride = word[entries + (position >> STRIDE_BITS) * ENTRY + HOME]
        while word[entries + (stride + 1) * ENTRY] <= position:
            stride += 1
    return skip(start + (stride << STRIDE_BITS), position - word[entries + stride * ENTRY])


@inline
def width_at(at: int) -> int:
    """How many bytes a character has."""
    lead = byte[at]
    return 1 + (lead >= 0xC0) + (lead >= 0xE0) + (lead >= 0xF0)


@inline
def step_back(at: int) -> int:
    """The start of the character that ends here."""
    at -= 1
    while continues(at):
        at -= 1
    return at


@inline
def code_at(at: int) -> int:
    code = byte[at]
    if code < 0x80:
        return code
    width = width_at(at)
    code &= 0x7F >> width
    for offset in range(1, width):
        code = code << 6 | byte[at + offset] & 0x3F
    return code
