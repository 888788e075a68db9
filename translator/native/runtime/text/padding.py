"""Repeating text, and filling it out to a width."""

from translator.ir.format_specs import (
    CENTRE,
    NO_PRECISION,
    PRECISION,
    RIGHT,
)
from translator.native.runtime.numbers.formatting import MINUS, PLUS, ZERO
from translator.native.runtime.primitives import byte, holding
from translator.native.runtime.text.filling import (
    align_as,
    append,
    extra_bytes,
    multiply,
    pad,
    room_for,
    shortfall,
    times,
)
from translator.native.runtime.text.indexing import code_point, part
from translator.native.runtime.text.text import (
    byte_count,
    finish,
    start_of,
)


@holding
def repeat(text: int, count: int) -> int:
    count = 0 if count >> 63 else count
    start = room_for(times(byte_count(text), count))
    end = multiply(start, append(start, start_of(text), text), count) if count else start
    return finish(start, end, extra_bytes(text) * count)


def justify(text: int, width: int, fill: int, align: int) -> int:
    """`ljust`, `rjust` or `center`, which has its own rule for an odd number."""
    count = shortfall(text, width)
    before = count // 2 + (count & width & 1) if align == CENTRE else count * (align == RIGHT)
    return pad(text, 0, before, count - before, code_point(fill))


def zfill(text: int, width: int) -> int:
    first = byte[start_of(text)] if byte_count(text) else 0
    return pad(text, (first == MINUS) | (first == PLUS), shortfall(text, width), 0, ZERO)


def format_text(text: int, spec: int) -> int:
    precision = spec >> PRECISION & NO_PRECISION
    return align_as(text if precision == NO_PRECISION else part(text, 0, precision), 0, spec)
