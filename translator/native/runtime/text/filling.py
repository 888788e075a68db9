"""Copies of some bytes, and the filling that text and numbers both get up to a width."""

from translator.ir.format_specs import (
    AFTER_SIGN,
    ALIGN,
    CENTRE,
    FILL,
    LEFT,
    WIDEST,
    WIDTH,
)
from translator.native.runtime.control.coroutine import out_of_memory
from translator.native.runtime.numbers.formatting import format_char
from translator.native.runtime.primitives import byte, holding, inline, multiply_high, signed_less
from translator.native.runtime.text.text import (
    SHORT,
    continuations,
    copy,
    finish,
    length,
    new_buffer,
    start_of,
)

LONGEST = 0x100_0000_0000
"""More bytes than any heap has. Sizes stop growing here, so that they never wrap."""


@inline
def times(size: int, count: int) -> int:
    return LONGEST if multiply_high(size, count) else min(size * count, LONGEST)


@inline
def room_for(size: int) -> int:
    if size >= LONGEST:
        out_of_memory()
    return new_buffer(size)


@inline
def extra_bytes(text: int) -> int:
    return continuations(start_of(text), text)


def append(target: int, at: int, end: int) -> int:
    """Copy the bytes between two addresses, and give the end of the copy."""
    if end - at > SHORT:
        copy(target, at, end - at)
    else:
        for offset in range(end - at):
            byte[target + offset] = byte[at + offset]
    return target + end - at


def multiply(start: int, end: int, count: int) -> int:
    """Make some bytes the first of so many copies, by doubling, and give the end of the last."""
    last = start + (end - start) * count
    while end < last:
        end = append(end, start, start + min(end - start, last - end))
    return last


@inline
def fill_with(at: int, code: int, count: int) -> int:
    return multiply(at, format_char(code, at), count) if count else at


@holding
def pad(text: int, kept: int, before: int, after: int, code: int) -> int:
    """Put a character so many times after a text's first `kept` bytes, and so many at its end."""
    if not before + after:
        return text
    at = start_of(text)
    extra = (code >= 0x80) + (code >= 0x800) + (code >= 0x10000)
    start = room_for(text - at + times(before + after, extra + 1))
    end = fill_with(append(start, at, at + kept), code, before)
    end = fill_with(append(end, at + kept, text), code, after)
    return finish(start, end, extra_bytes(text) + extra * (before + after))


@inline
def shortfall(text: int, width: int) -> int:
    count = length(text)
    return width - count if signed_less(count, width) else 0


def align_as(text: int, sign_size: int, spec: int) -> int:
    count = shortfall(text, spec >> WIDTH & WIDEST)
    align = spec >> ALIGN & 3
    before = count // 2 if align == CENTRE else count * (align != LEFT)
    return pad(text, sign_size * (align == AFTER_SIGN), before, count - before, spec >> FILL)
