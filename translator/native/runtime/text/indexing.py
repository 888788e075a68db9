"""Characters and slices of text. A negative position counts from the end, as in Python."""

from translator.native.runtime.primitives import byte, holding, inline, observing, pure, state
from translator.native.runtime.text.positions import code_at, continuations_in, seek, skip, width_at
from translator.native.runtime.text.text import (
    ascii_text,
    buffer_size,
    continuations,
    copy,
    empty_text,
    finish,
    is_all_ascii,
    new_buffer,
    start_of,
)
from translator.native.state.layout import LAST_ADDRESS, LAST_POSITION, LAST_TEXT


@inline
def length_of(start: int, end: int) -> int:
    return end - start - continuations(start, end)


@inline
def from_start(position: int, length: int) -> int:
    """A slice's end as a position that is not negative. It may be beyond the text."""
    return length - min(-position, length) if position >> 63 else position


@inline
def address_in(start: int, end: int, position: int, length: int) -> int:
    if position >= length:
        return end
    return start + position if end - start == length else locate(start, end, position)


@observing
def locate(start: int, end: int, position: int) -> int:
    """A scan goes on from the character that it had last."""
    ahead = position - state[LAST_POSITION]
    is_near = (state[LAST_TEXT] == start) & (ahead < 32)
    at = skip(state[LAST_ADDRESS], ahead) if is_near else seek(start, end, position)
    state[LAST_TEXT] = start
    state[LAST_POSITION] = position
    state[LAST_ADDRESS] = at
    return at


@holding
def piece(text: int, at: int, end: int) -> int:
    """The text between two addresses within another."""
    start = start_of(text)
    count = end - at
    if count <= 1:
        return ascii_text(byte[at]) if count else empty_text()
    # A prefix can share the buffer, but a short one must not keep a long one alive.
    if at == start and (end == text or 4 * count > buffer_size(text)):
        return end
    target = new_buffer(count)
    copy(target, at, count)
    return finish(target, target + count, 0 if is_all_ascii(start) else continuations_in(at, end))


def character(text: int, position: int) -> int:
    start = start_of(text)
    if is_all_ascii(start):
        return ascii_text(byte[(text if position >> 63 else start) + position])
    if position >> 63:
        position += length_of(start, text)
    at = locate(start, text, position)
    return piece(text, at, at + width_at(at))


def part(text: int, first: int, stop: int) -> int:
    start = start_of(text)
    length = length_of(start, text)
    at = address_in(start, text, from_start(first, length), length)
    return piece(text, at, max(at, address_in(start, text, from_start(stop, length), length)))


@pure
def code_point(text: int) -> int:
    return code_at(start_of(text))
