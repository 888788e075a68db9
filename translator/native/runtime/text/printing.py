"""The output buffer. Between writes it is never full, so a short write needs no check first."""

from translator.native.runtime.control.coroutine import suspend
from translator.native.runtime.numbers.formatting import format_char, format_int
from translator.native.runtime.primitives import address_of, inline, memcpy, output, rare, state
from translator.native.state.layout import FLUSH, OUTPUT_CAPACITY, WRITTEN


@rare
def flush() -> None:
    suspend(FLUSH)


@inline
def cursor() -> int:
    return address_of(output[state[WRITTEN]])


@inline
def advance(end: int) -> None:
    state[WRITTEN] = end - address_of(output[0])
    if state[WRITTEN] >= OUTPUT_CAPACITY:
        suspend(FLUSH)


def write_int(number: int, signed: int) -> None:
    advance(format_int(number, signed, cursor()))


def write_char(code: int) -> None:
    advance(format_char(code, cursor()))


def write_bytes(start: int, count: int) -> None:
    while count:
        part = min(count, OUTPUT_CAPACITY - state[WRITTEN])
        advance(memcpy(cursor(), start, part) + part)
        start += part
        count -= part
