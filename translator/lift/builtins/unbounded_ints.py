"""Integers that have no bound, because they come from a float of any size.

`int(x)` branches. Nearly always the float fits a word, and the result is an ordinary value. On the
other path it is `Unbounded`: a sum that is left for Python to do once something that has a bound is
made of it, such as its text or its low bits.
"""

from __future__ import annotations

from collections.abc import Callable

from translator.ir.facts import ANY_BOOL, BOOL, INT, integer
from translator.lift.builtins import scalars
from translator.lift.path import Outcomes, Path
from translator.lift.symbols import Unbounded, is_scalar, unreadable

_NEVER_RAISE = ("add", "sub", "mul", "and", "or", "xor")


def binary(path: Path, name: str, left: object, right: object) -> Outcomes:
    python = scalars.python_operator(name)
    if name == "and" and type(right) is int and right >= 0:
        return [(path, path.call_python(python, integer(0, right), left, right))]
    if name == "mod" and type(right) is int and right > 0:
        return [(path, path.call_python(python, integer(0, right - 1), left, right))]
    is_safe = name in _NEVER_RAISE
    is_safe |= name in ("rshift", "floordiv") and _has_type(path, right, INT, least=1)
    if not (is_safe and all(_has_type(path, it, INT | BOOL) for it in (left, right))):
        raise unreadable(left if isinstance(left, Unbounded) else right)
    return [(path, Unbounded(python, left, right))]


def compare(path: Path, python: Callable[..., bool], left: object, right: object) -> Outcomes:
    for each in left, right:
        if not (is_scalar(each) or isinstance(each, Unbounded)):
            raise unreadable(each)
    return [(path, path.call_python(python, ANY_BOOL, left, right))]


def whole_float(number: Unbounded) -> object | None:
    """The float that it was made from, if nothing has been done since. The two are equal."""
    return number.args[0] if number.make is int else None


def _has_type(path: Path, value: object, types: int, least: int | None = None) -> bool:
    if isinstance(value, Unbounded):
        return least is None
    if not is_scalar(value) or path.fact(value).types & ~types:
        return False
    return least is None or path.fact(value).low >= least
