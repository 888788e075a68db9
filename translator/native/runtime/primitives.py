"""The language of the runtime.

Every value is an unsigned 64-bit word, and arithmetic wraps. A routine may use assignment, `if`,
`while`, `for` over a `range`, `break`, `return`, operators, the constants of
`layout`, other routines, and what is declared here.
"""

from collections.abc import Callable
from typing import NoReturn, TypeVar

Routine = TypeVar("Routine", bound=Callable[..., object])

# Memory by address: 8, 16, 32 and 64 bits at a time.
byte: list[int]
short: list[int]
half: list[int]
word: list[int]

# The machine's areas, by index.
state: list[int]
exchange: list[int]
output: list[int]
heap: list[int]
kinds: list[int]
survivors: list[int]
marks: list[int]
pending: list[int]
shapes: list[int]
rows: list[int]

address_of: Callable[[int], int]
"""The address of an element, as in `address_of(output[0])`."""
bit_length: Callable[[int], int]

stack_pointer: Callable[[], int]
set_stack_pointer: Callable[[int], None]
spill_registers: Callable[[], None]
"""Have this routine save, in its frame, every register that its callers expect it to keep."""
call_address: Callable[..., int]
multiply_high: Callable[[int, int], int]
"""The upper word of a product."""
signed_less: Callable[[int, int], int]

# Floats are passed as their bits, and whole numbers are signed.
float_equal: Callable[[int, int], int]
float_less: Callable[[int, int], int]
to_float: Callable[[int], int]
to_whole: Callable[[int], int]
"""Truncated, and the nearest that fits. NaN gives zero."""

# The C library.
memcpy: Callable[[int, int, int], int]
memmove: Callable[[int, int, int], int]
memset: Callable[[int, int, int], int]
memcmp: Callable[[int, int, int], int]
_setjmp: Callable[[int], int]
_longjmp: Callable[[int, int], NoReturn]


def inline(routine: Routine) -> Routine:
    """It is copied into each routine that calls it."""
    return routine


def rare(routine: Routine) -> Routine:
    """It keeps every register, so a call on a path seldom taken costs the usual path nothing."""
    return routine


def pure(routine: Routine) -> Routine:
    """It changes nothing."""
    return routine


def unnoticed(routine: Routine) -> Routine:
    """It neither reads nor changes any memory that its caller can see."""
    return routine


def holding(routine: Routine) -> Routine:
    """Its arguments outlive any collection that it causes.

    LLVM is otherwise free to keep them only in forms that the collector would not know.
    """
    return routine


def observing(routine: Routine) -> Routine:
    """It changes only caches, so its callers may take it to be pure."""
    return routine


def framed(routine: Routine) -> Routine:
    """It finds its locals through a frame pointer, and so may move the stack pointer."""
    return routine
