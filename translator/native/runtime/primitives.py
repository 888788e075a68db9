"""The language of the runtime.

Every value is an unsigned 64-bit word, and arithmetic wraps. A routine may use assignment, `if`,
`while`, `for` over a `range`, `break`, `return`, operators, `ord` of a literal, the constants of
`layout` and `format_specs`, other routines, and what is declared here. A bytes literal is the
address of a C string.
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
strides: list[int]
shapes: list[int]
rows: list[int]

address_of: Callable[[int], int]
"""The address of an element, as in `address_of(output[0])`."""
bit_length: Callable[[int], int]
scratch: Callable[[int], int]
"""The address of a constant number of bytes in the routine's frame."""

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
float_multiply: Callable[[int, int], int]
float_divide: Callable[[int, int], int]
powers_of_ten: Callable[[], int]
"""The address of the table that `llvm/powers_of_ten.py` makes."""

# The C library.
memcpy: Callable[[int, int, int], int]
memmove: Callable[[int, int, int], int]
memset: Callable[[int, int, int], int]
memcmp: Callable[[int, int, int], int]
memchr: Callable[[int, int, int], int]
memrchr: Callable[[int, int, int], int]
memmem: Callable[[int, int, int, int], int]
strtod: Callable[[int, int], int]
print_float: Callable[[int, int, bytes, int, int], int]
"""`snprintf`, with a precision and a float."""
_setjmp: Callable[[int], int]
_longjmp: Callable[[int, int], NoReturn]

# CPython's own. These only read constants, so they need no GIL.
PyHash_GetFuncDef: Callable[[], int]
_PyUnicode_IsAlpha: Callable[[int], int]
_PyUnicode_IsDecimalDigit: Callable[[int], int]
_PyUnicode_IsDigit: Callable[[int], int]
_PyUnicode_IsNumeric: Callable[[int], int]
_PyUnicode_IsLowercase: Callable[[int], int]
_PyUnicode_IsUppercase: Callable[[int], int]
_PyUnicode_IsTitlecase: Callable[[int], int]
_PyUnicode_IsPrintable: Callable[[int], int]
_PyUnicode_IsWhitespace: Callable[[int], int]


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
