"""What Python's `hash` gives. The tables of dicts have a hash of their own."""

from translator.native.runtime.primitives import (
    PyHash_GetFuncDef,
    byte,
    call_address,
    half,
    holding,
    inline,
    pure,
    word,
)
from translator.native.runtime.text.positions import code_at, width_at
from translator.native.runtime.text.text import length, new_buffer, start_of

MODULUS = 0x1FFF_FFFF_FFFF_FFFF
"""A number's hash is its value modulo this prime, in which 2 ** 61 is 1."""
INFINITY = 314159


@inline
def never_minus_one(hashed: int) -> int:
    return hashed - (hashed == -1)


@inline
def hash_bytes(start: int, size: int) -> int:
    return never_minus_one(call_address(word[PyHash_GetFuncDef()], start, size)) if size else 0


@holding
def of_text(text: int) -> int:
    """CPython hashes an array of code points, each as wide as the widest has to be."""
    start = start_of(text)
    count = length(text)
    if count == text - start:
        return hash_bytes(start, count)
    highest = 0
    for at in range(start, text):
        highest = max(highest, byte[at])
    width = 1 if highest <= 0xC3 else 2 if highest < 0xF0 else 4
    array = new_buffer(count * width + 3)
    for position in range(count):
        half[array + position * width] = code_at(start)
        start += width_at(start)
    return hash_bytes(array, count * width)


@pure
def of_float(bits: int) -> int:
    """It is not NaN."""
    biased = bits >> 52 & 0x7FF
    digits = bits & (1 << 52) - 1 | (biased != 0) << 52
    turn = (max(biased, 1) + 18 * 61 - 1075) % 61
    hashed = INFINITY if biased == 0x7FF else digits << turn & MODULUS | digits >> 61 - turn
    return never_minus_one(-hashed if bits >> 63 else hashed)
