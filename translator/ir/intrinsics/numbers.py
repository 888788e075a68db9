"""Numbers to and from text, and the C library's maths. A spec is packed by `format_specs`."""

from __future__ import annotations

import math
from collections.abc import Callable

from interp.machine import floats
from interp.machine.cells import I32, I64
from translator.ir.facts import ANY_BOOL, ANY_FLOAT, ANY_TEXT, held_by
from translator.ir.format_specs import unpack
from translator.ir.heap_ops import PURE, intrinsic


@intrinsic("is_native", ANY_BOOL)
def is_native() -> bool:
    """True in native code, where a call of Python is worth going a long way round."""
    return False


@intrinsic("notation.from_float", ANY_TEXT, PURE)
def float_to_text(number: float) -> str:
    return repr(number)


@intrinsic("float_specs.format_float", ANY_TEXT, PURE)
def format_float(number: float, spec: int) -> str:
    return format(number, unpack(spec))


@intrinsic("number_specs.format_integer", ANY_TEXT, PURE)
def format_integer(number: int, spec: int) -> str:
    """It fits I64 or U64."""
    return format(number, unpack(spec))


@intrinsic("padding.format_text", ANY_TEXT, PURE)
def format_text(text: str, spec: int) -> str:
    return format(text, unpack(spec))


@intrinsic("numerals.parse_float", ANY_FLOAT, PURE)
def parse_float(text: str) -> float:
    """NaN leaves it to Python, as the routine does with all but ordinary numerals."""
    try:
        return float(text)
    except ValueError:
        return math.nan


@intrinsic("python_hashes.of_float", held_by(I64), PURE)
def hash_float(number: float) -> int:
    """It is not NaN."""
    return hash(number)


@intrinsic("nearest", held_by(I64), PURE)
def nearest(number: float) -> int:
    """The result fits I64."""
    return round(number)


@intrinsic("copy_sign", ANY_FLOAT, PURE)
def copy_sign(size: float, sign: float) -> float:
    return math.copysign(size, sign)


intrinsic("round_to_single", ANY_FLOAT, PURE)(floats.round_to_single)
intrinsic("single_from_bits", ANY_FLOAT, PURE)(floats.single_from_bits)
intrinsic("single_to_bits", held_by(I32), PURE)(floats.single_to_bits)
intrinsic("double_to_bits", held_by(I64), PURE)(floats.double_to_bits)


def _in_libm(name: str, count: int) -> Callable[..., float]:
    """Where the result is not finite, this and the C function need not agree on what it is."""
    python: Callable[..., float] = getattr(math, name)

    def binary(first: float, second: float) -> float:
        return _or_nan(python, first, second)

    def unary(number: float) -> float:
        return _or_nan(python, number)

    function: Callable[..., float] = unary if count == 1 else binary
    return intrinsic(f"libm.{name}", ANY_FLOAT, PURE)(function)


def _or_nan(function: Callable[..., float], *args: float) -> float:
    try:
        return function(*args)
    except (ValueError, OverflowError):
        return math.nan


_UNARY = (
    "sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh "
    "exp exp2 expm1 log log2 log10 log1p cbrt erf erfc"
)
LIBM = {
    **{name: _in_libm(name, 1) for name in _UNARY.split()},
    **{name: _in_libm(name, 2) for name in ("atan2", "remainder", "ldexp")},
}
"""The functions of `math` whose finite results are the C library's. That of `ldexp` takes I32."""
