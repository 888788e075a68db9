"""Conversions between numbers, `math`, and the primitives of `interp.machine.arithmetic`."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable
from typing import TypeAlias

from interp.machine import arithmetic, floats
from interp.machine.cells import I64, Int
from translator.ir.facts import ANY_BOOL, ANY_FLOAT, BOOL, FLOAT, INT, TEXT, integer
from translator.ir.format_specs import pack
from translator.ir.graph import Value
from translator.ir.intrinsics import numbers as do
from translator.ir.ops import (
    Arithmetic,
    Compare,
    FloatArithmetic,
    FloatFromBits,
    FloatToBits,
    FloatToInt,
    ParseInt,
)
from translator.lift import objects
from translator.lift.builtins import (
    bounds,
    iteration,
    models,
    scalars,
    text,
    unbounded_ints,
)
from translator.lift.declined import Declined
from translator.lift.path import MAX_BITS, WORD, Outcomes, Path, fits_word, straight
from translator.lift.symbols import Stream, Unbounded, is_scalar, special_method

Primitive: TypeAlias = Callable[..., Outcomes]


def _on_floats(python: Callable[..., object], count: int, primitive: Primitive) -> Primitive:
    """A function of `math`, which converts each of its arguments to a float."""

    def convert(path: Path, /, *args: object) -> Outcomes:
        if len(args) != count:
            return path.redo(python, *args)
        rows: list[tuple[Path, tuple[Value, ...]]] = [(path, ())]
        for arg in map(scalars.scalar, args):
            sides = [
                (side, row) for path, row in rows for side in path.split(arg, FLOAT, INT, BOOL)
            ]
            rows = [(it, (*row, scalars.as_float(it, arg))) for (it, kind), row in sides if kind]
            for (side, kind), _ in sides:
                if not kind:
                    side.redo(python, *args)
        return [each for path, row in rows for each in primitive(path, *row)]

    return convert


def _in_python(python: Callable[..., object]) -> Primitive:
    return lambda path, /, *args: text.in_python(path, python, ANY_FLOAT, *args)


def _operation(name: str) -> Primitive:
    return lambda path, *args: [(path, path.emit(FloatArithmetic(name, *map(path.ir, args))))]


def _size_test(relation: str) -> Primitive:
    def test(path: Path, number: Value) -> Outcomes:
        size = path.emit(FloatArithmetic("abs", number))
        return [(path, path.emit(Compare(relation, FLOAT, size, path.ir(math.inf))))]

    return test


@straight
def _is_nan(path: Path, number: Value) -> object:
    return path.emit(Compare("ne", FLOAT, number, number))


def _square_root(path: Path, number: Value) -> Outcomes:
    outcomes: Outcomes = []
    for side, is_negative in path.sides(path.emit(Compare("lt", FLOAT, number, path.ir(0.0)))):
        outcomes += (
            side.redo(math.sqrt, number) if is_negative else _operation("sqrt")(side, number)
        )
    return outcomes


def _copy_sign(path: Path, size: Value, sign: Value) -> Outcomes:
    if bounds.bounds_of(path.floats, sign)[2]:
        raise Declined("the sign of a NaN differs between engines", "check for NaN first")
    return path.call(do.copy_sign, size, sign)


def _to_float(path: Path, value: object, /) -> Outcomes:
    outcomes: Outcomes = []
    if isinstance(value, Unbounded):
        return [
            (path, unbounded_ints.whole_float(value) or path.call_python(float, ANY_FLOAT, value))
        ]
    value = scalars.scalar(value, "float")
    for side, kind in path.split(value, FLOAT, INT, BOOL, TEXT):
        if kind == TEXT:
            outcomes += text.natively(side, models.parse_float, float, ANY_FLOAT, (value,))
        elif kind:
            outcomes.append((side, scalars.as_float(side, value)))
        else:
            outcomes += text.in_python(side, float, ANY_FLOAT, value)
    return outcomes


def _to_integer(python: Callable[..., int], rounding: str = "") -> Primitive:
    def convert(path: Path, value: object, /) -> Outcomes:
        outcomes: Outcomes = []
        if isinstance(value, Unbounded):
            return [(path, value)]
        if python is int and special_method(value, "__int__"):
            return objects.call_for(path, INT, value, "__int__")
        value = scalars.scalar(value, python.__name__)
        for side, kind in path.split(value, INT, FLOAT, BOOL, TEXT):
            if kind == TEXT and python is int:
                raise Declined("`int` of text can be any size", "use parse_int")
            if kind == FLOAT:
                outcomes += _round(side, side.ir(value), python, rounding)
            elif kind & (INT | BOOL):
                outcomes.append((side, scalars.as_int(side, value)))
            else:
                side.redo(python, value)
        return outcomes

    return convert


def _round(path: Path, number: Value, python: Callable[..., int], rounding: str) -> Outcomes:
    low, high, may_be_nan = bounds.bounds_of(path.floats, number)
    if not may_be_nan and max(abs(low), abs(high)) < 2.0**MAX_BITS:
        return [(path, _round_bounded(path, number, python, rounding))]
    outcomes: Outcomes = []
    size = path.emit(FloatArithmetic("abs", number))
    for side, fits in path.sides(path.emit(Compare("lt", FLOAT, size, path.ir(2.0**63)))):
        if fits:
            outcomes.append((side, _round_bounded(side, number, python, rounding)))
            continue
        for rare, is_finite in side.sides(side.emit(Compare("lt", FLOAT, size, side.ir(math.inf)))):
            # So large a float is whole, so it makes no difference how it is rounded.
            outcomes += [(rare, Unbounded(int, number))] if is_finite else rare.redo(python, number)
    return outcomes


def _round_bounded(path: Path, number: Value, python: Callable[..., int], rounding: str) -> Value:
    low, high, _ = bounds.bounds_of(path.floats, number)
    fact = integer(*sorted([python(low), python(high)]))
    if python is round and not fits_word(fact):
        return path.call_python(round, fact, number)
    if python is round:
        ((_, nearest),) = path.call(do.nearest, number)
        path.builder.learn(path.ir(nearest), fact)
        return path.ir(nearest)
    whole = path.emit(FloatArithmetic(rounding, number)) if rounding else number
    return path.emit(FloatToInt(fact, whole))


def _round_builtin(path: Path, /, number: object, ndigits: object = None) -> Outcomes:
    if ndigits is None:
        return _to_integer(round)(path, number)
    if type(ndigits) is not int or path.fact(scalars.scalar(number)).types != FLOAT:
        raise Declined(
            "`round` with digits needs a float and a constant", "convert it with `float`"
        )
    spec = pack(f".{ndigits}f", False)
    if spec is None:
        return text.in_python(path, round, ANY_FLOAT, number, ndigits)
    return text.natively(path, models.round_to, round, ANY_FLOAT, (number, ndigits), spec)


def _extreme(name: str, beats: Callable[..., object]) -> Primitive:
    def choose(path: Path, first: object, /, *others: object, key: object = None) -> Outcomes:
        if not others and key is not None:
            raise Declined(
                f"`{name}` with a key needs its items as arguments", "spread them with *"
            )
        outcomes: Outcomes = []
        rows = [(path, (first, *others))] if others else iteration.collect(path, first)
        for after, items in rows:
            assert isinstance(items, tuple)
            if not items:
                after.redo(min if name == "min" else max, ())
            elif key is None and all(is_scalar(it) and after.fact(it).types == INT for it in items):
                best = after.ir(items[0])
                for item in items[1:]:
                    best = after.emit(Arithmetic(name, best, after.ir(item)))
                outcomes.append((after, best))
            elif isinstance(first, Stream) and not all(_is_number(after, it) for it in items):
                # A comparison that raises would have stopped the generator early.
                raise Declined(f"`{name}` of a generator needs numbers", "make a tuple of it first")
            else:
                outcomes += after.call(models.extreme, beats, items, key)
        return outcomes

    return choose


def _is_number(path: Path, value: object) -> bool:
    return is_scalar(value) and not path.fact(value).types & ~(INT | FLOAT | BOOL)


def _not_a_float(path: Path, value: object) -> Outcomes:
    if not is_scalar(value) or path.fact(value).types & (FLOAT | TEXT):
        reason = "`sum` is compiled only for integers: Python's versions round floats differently"
        raise Declined(reason, "add the items in a loop")
    return [(path, value)]


def _bit_method(
    method: Callable[[int], int], model: Callable[[int], int], wide: Callable[[int], int]
) -> Primitive:
    def count(path: Path, value: object, /) -> Outcomes:
        fact = path.fact(scalars.scalar(value))
        most = max(fact.low.bit_length(), fact.high.bit_length(), 1)
        if fact.types not in (INT, BOOL):
            return text.in_python(path, method, integer(0, most), value)
        outcomes = path.call(model if most <= 64 else wide, scalars.scalar(value))
        for side, result in outcomes:
            side.builder.learn(side.ir(result), integer(0, most))
        return outcomes

    return count


def _is_integer(path: Path, value: object, /) -> Outcomes:
    if is_scalar(value) and path.fact(value).types == FLOAT:
        return path.call(models.is_integer, value)
    return text.in_python(path, float.is_integer, ANY_BOOL, value)


# interp.machine.arithmetic


def _typed(path: Path, value: object, types: int, name: str) -> Value:
    if not is_scalar(value) or path.fact(value).types != types:
        wanted = "a float" if types == FLOAT else "text"
        raise Declined(f"an argument of `{name}` may not be {wanted}", "check or convert it first")
    return path.ir(value)


def _truncated(name: str, python: Callable[..., object]) -> Primitive:
    @straight
    def divide(path: Path, /, left: object, right: object) -> object:
        left, right = (
            scalars.known_integer(path, it, "an operand of a division") for it in (left, right)
        )
        path.require(path.compare("ne", right, 0), python, left, right)
        return path.emit(Arithmetic(name, left, right))

    return divide


def _float_divide(path: Path, /, left: object, right: object) -> Outcomes:
    both = left, right
    if all(is_scalar(it) and not path.fact(it).types & FLOAT for it in both):
        return text.in_python(path, arithmetic.float_divide, ANY_FLOAT, left, right)
    outcomes = []
    for side, kind in path.split(scalars.scalar(left), FLOAT):
        for path, other in side.split(scalars.scalar(right), FLOAT):
            if kind or other:
                outcomes += _on_floats(arithmetic.float_divide, 2, _operation("div"))(path, *both)
            else:
                outcomes += _float_divide(path, left, right)
    return outcomes


def _float_power(path: Path, /, base: object, exponent: object) -> Outcomes:
    if not path.fact(scalars.scalar(exponent)).only(INT).within(scalars.EXACT_AS_FLOAT):
        # Converting it would lose whether it is odd, on which the sign of an overflow depends.
        return text.in_python(path, arithmetic.float_power, ANY_FLOAT, base, exponent)
    return _on_floats(arithmetic.float_power, 2, _operation("pow"))(path, base, exponent)


def _float_from_bits(path: Path, /, bits: object) -> Outcomes:
    return [(path, path.emit(FloatFromBits(path.ir(bits))))]


def _float_to_bits(path: Path, /, number: object) -> Outcomes:
    return [(path, path.emit(FloatToBits(path.ir(number))))]


def _parse_int(path: Path, /, text: object, cell: object) -> Outcomes:
    if type(cell) is not Int or cell.max > I64.max:
        raise Declined(
            "`parse_int` needs an integer cell that fits I64", "use I64, or a @host function"
        )
    return [(path, path.emit(ParseInt(cell, _typed(path, text, TEXT, "parse_int"))))]


def _model(model: Callable[..., object], *first: object) -> Primitive:
    return lambda path, /, *args: path.call(model, *first, *args)


def _in_libm(name: str, by_count: dict[int, Callable[..., object]]) -> Primitive:
    """There is a model for each number of arguments."""
    python = getattr(math, name)

    def call(path: Path, /, *args: object) -> Outcomes:
        if len(args) not in by_count or not all(map(is_scalar, args)):
            return text.in_python(path, python, ANY_FLOAT, *args)
        return text.natively(path, by_count[len(args)], python, ANY_FLOAT, args, do.LIBM[name])

    return call


def _scaled(python: Callable[[float], float]) -> Primitive:
    def scale(path: Path, number: Value) -> Outcomes:
        return _operation("mul")(path, number, python(1.0))

    return _on_floats(python, 1, scale)


def _hash(path: Path, value: object, /) -> Outcomes:
    if not is_scalar(value):
        return text.in_python(path, hash, WORD, value)
    return text.natively(path, models.hash_, hash, WORD, (value,))


PRIMITIVES: dict[object, Primitive] = {
    **{getattr(math, name): _in_libm(name, {1: models.unary_in_libm}) for name in do.LIBM},
    math.log: _in_libm("log", {1: models.unary_in_libm, 2: models.logarithm}),
    math.atan2: _in_libm("atan2", {2: models.binary_in_libm}),
    math.remainder: _in_libm("remainder", {2: models.binary_in_libm}),
    math.ldexp: _in_libm("ldexp", {2: models.ldexp}),
    **{function: _in_python(function) for function in (math.hypot, math.gamma, math.lgamma)},
    **{function: _scaled(function) for function in (math.degrees, math.radians)},
    hash: _hash,
    float: _to_float,
    int: _to_integer(int),
    round: _round_builtin,
    min: _extreme("min", operator.lt),
    max: _extreme("max", operator.gt),
    int.bit_length: _bit_method(int.bit_length, models.bit_length, models.wide_bit_length),
    int.bit_count: _bit_method(int.bit_count, models.bit_count, models.wide_bit_count),
    float.is_integer: _is_integer,
    math.trunc: _to_integer(math.trunc),
    math.floor: _to_integer(math.floor, "floor"),
    math.ceil: _to_integer(math.ceil, "ceil"),
    math.fabs: _on_floats(math.fabs, 1, _operation("abs")),
    math.sqrt: _on_floats(math.sqrt, 1, _square_root),
    math.isnan: _on_floats(math.isnan, 1, _is_nan),
    math.isinf: _on_floats(math.isinf, 1, _size_test("eq")),
    math.isfinite: _on_floats(math.isfinite, 1, _size_test("lt")),
    math.copysign: _on_floats(math.copysign, 2, _copy_sign),
    math.fmod: _on_floats(math.fmod, 2, _model(models.fmod)),
    math.pow: _on_floats(math.pow, 2, _model(models.power, math.pow)),
    models.c_floor: _operation("floor"),
    models.c_fmod: _operation("fmod"),
    models.not_a_float: _not_a_float,
    models.float_in_python: lambda path, python, *args: _in_python(python)(path, *args),
    arithmetic.truncated_quotient: _truncated("quotient", arithmetic.truncated_quotient),
    arithmetic.truncated_remainder: _truncated("remainder", arithmetic.truncated_remainder),
    arithmetic.float_divide: _float_divide,
    arithmetic.float_power: _float_power,
    floats.double_from_bits: _float_from_bits,
    arithmetic.canonical_bits: _float_to_bits,
    arithmetic.parse_int: _parse_int,
}
