"""Functions of integers: `pow` with a modulus, and those of `math` and `bisect`."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable

from translator.ir.facts import BOOL, INT, NULL, integer
from translator.lift.arguments import modelled_by
from translator.lift.branching import each_of, switch
from translator.lift.builtins import scalars
from translator.lift.builtins.numbers import Primitive
from translator.lift.declined import Declined
from translator.lift.library import models
from translator.lift.path import Outcomes, Path, fold
from translator.lift.symbols import Arguments


def as_integers(
    path: Path, values: Arguments, python: Callable[..., object], *args: object
) -> list[tuple[Path, Arguments]]:
    """The paths on which all are integers. On the others, Python is left to complain of `args`."""

    def convert(path: Path, value: object) -> Outcomes:
        value = scalars.scalar(value, "index")
        outcomes: Outcomes = []
        for side, kind in path.split(value, INT, BOOL):
            if kind:
                outcomes.append((side, scalars.as_int(side, value)))
            else:
                side.redo(python, *args)
        return outcomes

    return each_of(path, values, convert)


def _on_integers(python: Callable[..., object], model: Callable[..., object]) -> Primitive:
    def call(path: Path, /, *args: object) -> Outcomes:
        rows = as_integers(path, args, python, *args)
        return [each for side, row in rows for each in side.call(model, *row)]

    return call


def _index(path: Path, value: object, /) -> Outcomes:
    return [(side, row[0]) for side, row in as_integers(path, (value,), operator.index, value)]


def _power(path: Path, /, base: object, exp: object, mod: object = None) -> Outcomes:
    if mod is None:
        return path.call(operator.pow, base, exp)
    if path.fact(scalars.scalar(mod)).types & NULL:
        raise Declined("the modulus of `pow` may be None", "check its type first")
    outcomes: Outcomes = []
    for whole, row in as_integers(path, (base, exp, mod), pow, base, exp, mod):
        for side, is_nonzero in whole.sides(whole.compare("ne", row[2], 0)):
            outcomes += _modular(side, row) if is_nonzero else side.redo(pow, *row)
    return outcomes


def _modular(path: Path, row: Arguments) -> Outcomes:
    modulus, outcomes = path.fact(row[2]), []
    fact = integer(min(modulus.low + 1, 0), max(modulus.high - 1, 0))
    for side, is_inverse in path.sides(path.compare("lt", row[1], 0)):
        if is_inverse:
            outcomes.append((side, side.call_python(pow, fact, *row)))
            continue
        for after, result in side.call(models.power_modulo, *row):
            after.builder.learn(after.ir(result), fact)
            outcomes.append((after, after.ir(result)))
    return [*outcomes]


def _square_root(path: Path, value: object, /) -> Outcomes:
    outcomes: Outcomes = []
    for whole, (number,) in as_integers(path, (value,), math.isqrt, value):
        for side, is_negative in whole.sides(whole.compare("lt", number, 0)):
            if is_negative:
                side.redo(math.isqrt, number)
                continue
            fact = integer(0, math.isqrt(side.fact(number).high))
            for after, root in side.call(models.isqrt, number):
                after.builder.learn(after.ir(root), fact)
                outcomes.append((after, root))
    return outcomes


def _case_by_case(python: Callable[..., int]) -> Primitive:
    """Its result grows too fast for any but small arguments."""

    def each_value(path: Path, number: object) -> Outcomes:
        fact = path.fact(number)
        if max(-fact.low, fact.high) > scalars.FEW_POWERS:
            reason = f"an argument of `{python.__name__}` may exceed {scalars.FEW_POWERS}"
            raise Declined(reason, "mask it, or test it first")
        return [*switch(path, path.ir(number), int)]

    def call(path: Path, /, *args: object) -> Outcomes:
        rows = as_integers(path, args, python, *args)
        cases = [
            (it, row) for whole, given in rows for it, row in _each_case(whole, given, each_value)
        ]
        return [each for side, row in cases for each in fold(side, python, *row)]

    return call


def _each_case(
    path: Path, numbers: Arguments, each_value: Callable[[Path, object], Outcomes]
) -> list[tuple[Path, Arguments]]:
    """Unlike `each_of`, it never merges paths, so each value stays known."""
    rows: list[tuple[Path, Arguments]] = [(path, ())]
    for number in numbers:
        rows = [(it, (*row, value)) for old, row in rows for it, value in each_value(old, number)]
    return rows


PRIMITIVES: dict[str, Primitive] = {
    "pow": _power,
    "operator.index": _index,
    "math.gcd": _on_integers(math.gcd, models.gcd),
    "math.lcm": _on_integers(math.lcm, models.lcm),
    "math.isqrt": _square_root,
    **{f"math.{it.__name__}": _case_by_case(it) for it in (math.factorial, math.comb, math.perm)},
    "math.prod": modelled_by(models.product),
    "bisect.bisect_left": modelled_by(models.bisect_left),
    "bisect.bisect_right": modelled_by(models.bisect_right),
}
