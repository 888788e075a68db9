"""Numbers to and from text, and `math`, give what Python's do, on every engine."""

import math
import struct

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from interp import I64, U64
from tests.heap.expressions import check, check_native, examples
from translator.ir.format_specs import pack, unpack

BOUNDARIES = [
    *(0.0, 5e-324, 2.2250738585072014e-308, 2.225073858507201e-308, 1.7976931348623157e308),
    *(0.5, 1.5, 2.5, 0.125, 1.005, 0.05, 0.95, 9.5, 999999.5, 0.1, 1e-4, 1e-5, 2.0**-44, 2.0**53),
    *(1e15, 1e16, 1e22, 1e23, 9007199254740993.0, 123456.0, 1234567.0, math.inf, math.nan),
]
floats = (
    st.floats()
    | st.binary(min_size=8, max_size=8).map(lambda data: struct.unpack("d", data)[0])
    | st.builds(
        lambda whole, places: whole / 10**places, st.integers(-99999, 99999), st.integers(0, 8)
    )
    | st.sampled_from(BOUNDARIES)
)
integers = st.integers(I64.min, I64.max) | st.integers(-1200, 1200)
texts = st.text("aé😀\ud800", max_size=8)


def shown(value):
    return str(value), f"<{value}>"


def represented(value):
    return repr(value)


@examples(200)
@given(floats | integers | st.booleans() | st.none())
def test_str_and_repr(value):
    check_native(shown, value)
    check_native(represented, value)


def test_powers_of_two_and_their_neighbours():
    for exponent in range(-1074, 1024, 3):
        power = 2.0**exponent
        for number in math.nextafter(power, 0), power, math.nextafter(power, math.inf):
            check(shown, number, engines=["baseline"])


FLOAT_SPECS = (
    *("g", ".14g", ".17g", ".16G", ".0g", "e", ".0e", ".20E", "f", ".0f", ".2f", ".30F", ".1%"),
    *(".1", ".6", "+", " 12", "é<9.3g", "*^+14,.2f", "015,.1f", "012_", "=+10e", "0>9,g", ".126f"),
)
INTEGER_SPECS = (
    *("x", "#X", "#o", "#b", "_b", "#012_x", ",", "+,d", " d", "05", "08,", "09,d", "<05", "^7"),
    *("😀>6", "*=+#9x", ".2f", "e"),
)
TEXT_SPECS = ("s", "5", ">5", "é^6s", ".2", "*>4.1", "05", ".0", "#<3")


def of_type(kind, specs):
    def formatted(value):
        return tuple([format(value, spec) for spec in specs]) if type(value) is kind else None

    return formatted


FLOATS, INTEGERS, TEXTS = map(of_type, (float, int, str), (FLOAT_SPECS, INTEGER_SPECS, TEXT_SPECS))


@examples(300)
@given(floats)
def test_specs_for_floats(number):
    check_native(FLOATS, number)


def test_specs_for_boundary_floats():
    for number in BOUNDARIES:
        check_native(FLOATS, number)
        check_native(FLOATS, -number)


def with_all_digits(number):
    return f"{number:.15e} {number:.16g} {number:.14e}" if type(number) is float else None


def test_the_nearest_decimal_to_a_power_of_two_need_not_be_its_shortest():
    for exponent in range(-1022, 1024):
        check(with_all_digits, 2.0**exponent, engines=["baseline"])


def in_bases(number):
    return hex(number), oct(number), bin(number), f"{U64(number):,}", str(number // 2 - 1)


@examples(100)
@given(integers, texts)
@example(I64.min, "")
def test_specs_for_integers_and_text(number, text):
    check_native(INTEGERS, number)
    check_native(in_bases, number)
    check_native(TEXTS, text)


def widely(value):
    return f"{value:>6}", f"{value * 3:+}", f"{value:#.3g}"


def test_values_and_specs_that_are_left_to_python():
    for value in True, None, "a", (1,), 1.5, 7, I64.max, I64.min:
        check(widely, value)
        check(in_bases, value)
        check(represented, value)


@examples(300)
@given(
    st.from_regex(r"(.?[<>=^])?[-+ ]?z?#?0?\d?\d?[,_]?(\.\d?\d?)?[a-gnosxEFGX%]?", fullmatch=True)
)
def test_a_packed_spec_means_the_same(spec):
    for value in -1234, 1234.5, "text":
        try:
            expected = format(value, spec)
        except (ValueError, OverflowError):
            continue
        packed = pack(spec, type(value) is str)
        assert packed is None or format(value, unpack(packed)) == expected


def interpolated(whole, real, anything):
    integers = "%d%% %+05i %-4x|%#X" % (whole, whole, whole, whole)  # noqa: UP031
    reals = "%.14g % 08.2f %-12E|" % (real, real, real)  # noqa: UP031
    return integers, reals, "%s" % anything, "%5s|%-3.1s|" % (anything, anything)  # noqa: UP031


@examples(60)
@given(integers | st.booleans(), floats | integers, floats | texts | st.none())
def test_templates(whole, real, anything):
    check_native(interpolated, whole, real, anything)


def test_templates_with_other_values():
    for row in (1.5, 1, 1), (1, "a", 1), (1, 1, (2,)), (1, 1, (2, 3)), (None, 1, 1):
        check(interpolated, *row)


def parsed(text):
    return float(text)


@examples(200)
@given(
    st.from_regex(
        r" ?[-+]?([0-9]{1,22}\.?|[0-9]{0,9}\.[0-9]{1,22})([eE][-+]?[0-9]{1,3})?\n?", fullmatch=True
    )
    | floats.filter(math.isfinite).map(repr)
)
@example("1e" + "9" * 30)
@example("2.4703282292062328e-324")
def test_reading_numerals(text):
    check_native(parsed, text)


@examples(200)
@given(st.text("01.e+-_ \0\x1c٣", max_size=5) | st.sampled_from(["inf", "-NaN", "1" * 600, "0x1"]))
def test_reading_other_text(text):
    check(parsed, text)


def divided(left, right):
    return left // right


def rounded(number):
    return I64(round(number)), round(float(number), 2), round(float(number), 0)


@examples(200)
@given(floats, floats | st.integers(-3, 3))
def test_floor_division_and_rounding(left, right):
    (check_native if right else check)(divided, left, right)
    (check_native if abs(left) < 2.0**63 else check)(rounded, left)


UNARY = (
    "sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh exp exp2 expm1 log log2 log10 "
    "log1p cbrt erf erfc degrees radians"
)
FUNCTIONS = tuple(getattr(math, name) for name in UNARY.split())


def unary(which, number):
    return FUNCTIONS[which](number) if type(which) is int and type(number) is float else None


def logarithm(number, base):
    return math.log(number, base)


def angle(left, right):
    return math.atan2(left, right), math.copysign(left, -1.0)


def remainder(left, right):
    return math.remainder(left, right)


def scaled(left, right):
    return math.ldexp(left, right)


def check_maths(function, *args):
    try:
        result = function(*args)
    except (ArithmeticError, TypeError, ValueError):
        result = math.nan
    is_ordinary = math.isfinite(result[0] if type(result) is tuple else result)
    (check_native if is_ordinary and all(map(math.isfinite, args)) else check)(function, *args)


@examples(40)
@given(floats | st.floats(-2, 2))
def test_functions_of_one_number(number):
    for which in range(len(FUNCTIONS)):
        check_maths(unary, which, number)


@pytest.mark.parametrize("function", [logarithm, angle, remainder, scaled])
@examples(60)
@given(floats | st.integers(-3, 9), floats | st.integers(-1100, 1100))
@example(2, 1)
@example(2, 0.0)
@example(-6.0, 3)
def test_functions_of_two_numbers(function, left, right):
    check_maths(function, left, right)


def test_maths_on_other_values():
    for function in logarithm, angle, scaled:
        for row in ("a", 1), (2, None), (True, 3), (1.0, I64.max):
            check(function, *row)


def with_sizes(value, width, places):
    width, places = +width if type(width) is int else 1, +places if type(places) is int else 1
    return f"{value:{width}.{places}}|{value:>0{width}}|{value:{width}}"


def with_places(value, places):
    return f"{value:.{places if type(places) is int else 1}f}"


def with_other_digits(value, number):
    number = number if type(number) is int else 1
    return f"{value:1{number}}|{value:{number}0}|{value:{number}<5}"


@pytest.mark.parametrize("value", [2.5, -1e22, 1 / 3, "héllo", 12, None])
def test_a_width_or_a_precision_may_vary(value):
    for size in -1, 0, 1, 7, 126, 127, 300:
        check(with_sizes, value, size, 3)
        check(with_sizes, value, 9, size)
        check(with_places, value, size)
        check(with_other_digits, value, size)
    if type(value) in (float, str):
        check_native(with_sizes, value, 12, 0)


def remainders(left, right):
    is_float = type(left) is float and type(right) is float
    return (left % right, math.fmod(left, right)) if is_float else None


@examples(300)
@given(*[st.floats() | st.integers(-(2**64), 2**64).map(float) | st.integers(-9, 9).map(float)] * 2)
def test_the_remainder_of_floats(left, right):
    check(remainders, left, right)
