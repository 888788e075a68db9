"""`format` with a constant spec, and `%` with a constant template. Python has the unusual ones."""

from __future__ import annotations

import operator
from collections.abc import Callable

from translator.ir.facts import ANY_TEXT, BOOL, FLOAT, INT, NULL, TEXT
from translator.ir.format_specs import (
    IS_ALTERNATE,
    NO_PRECISION,
    PRECISION,
    WIDEST,
    WIDTH,
    pack,
    style_of,
)
from translator.ir.intrinsics import numbers as do
from translator.ir.intrinsics.text import CODE_POINT
from translator.ir.ops import Concat, IntToText
from translator.lift.branching import each_of
from translator.lift.builtins import scalars, text
from translator.lift.builtins.numbers import Primitive
from translator.lift.merging import merge, merge_outcomes
from translator.lift.path import Outcomes, Path
from translator.lift.symbols import is_scalar

_NUMBERS = INT | FLOAT | BOOL
_SAMPLES = {INT: 0, BOOL: 0, FLOAT: 0.0, TEXT: ""}
_SIZES = {1 << WIDTH: range(1, WIDEST + 1), 1 << PRECISION: range(NO_PRECISION)}
_FLOAT_STYLES = (*"eEfFgG%",)


def format_value(path: Path, value: object, spec: object = "", /) -> Outcomes:
    if is_scalar(value) and isinstance(spec, (Concat, IntToText)):
        return _format_with_sizes(path, value, spec)
    if not (is_scalar(value) and type(spec) is str):
        return text.in_python(path, format, ANY_TEXT, value, spec)
    if spec == "" or (spec == "d" and path.fact(value).types == INT):
        return text.to_text(path, value)
    if spec == "c" and path.fact(value).within(CODE_POINT):
        return text.character(path, value)
    return _format(path, value, spec, spec, 0)


def _format_with_sizes(path: Path, value: object, spec: Concat | IntToText) -> Outcomes:
    """A spec whose width or precision is an integer that varies, as in `f"{x:.{n}f}"`."""
    parts = [path.settle(it) for it in _pieces(spec)]
    holes = [it for it in parts if type(it) is not str]

    def spelled(hole: object = None, number: int = 1) -> str:
        return "".join(
            str(number) if it is hole else "1" if it in holes else str(it) for it in parts
        )

    sizes: list[tuple[object, int, range]] = []
    for hole in holes:
        packed = [pack(spelled(hole, number), False) for number in (1, 2, 11)]
        steps = [it - (packed[0] or 0) for it in packed if it is not None]
        unit = next((it for it in _SIZES if steps == [0, it, 10 * it]), 0)
        if not (unit and isinstance(hole, IntToText)):
            return text.in_python(path, format, ANY_TEXT, value, spec)
        sizes.append((hole.args[0], unit, _SIZES[unit]))
    outcomes: Outcomes = []
    for side, more in path.call(_added_to_spec, tuple(sizes)):
        if more is None:
            outcomes += text.in_python(side, format, ANY_TEXT, value, spec)
        else:
            outcomes += _format(side, value, spec, spelled(), more)
    return merge_outcomes(outcomes)


def _pieces(whole: object) -> list[object]:
    if not isinstance(whole, Concat):
        return [whole]
    return [piece for part in whole.args for piece in _pieces(part)]


def _added_to_spec(sizes: tuple[tuple[int, int, range], ...]) -> int | None:
    """A model: what sizes add to a packed spec in which each is 1, unless one does not fit."""
    more = 0
    for number, unit, allowed in sizes:
        if not allowed.start <= number < allowed.stop:
            return None
        more += (number - 1) * unit
    return more


def _format(path: Path, value: object, spec: object, sample: str, more: object) -> Outcomes:
    """The packed spec is that of the sample, plus `more`."""
    plain = {kind: it for kind in _SAMPLES if (it := _packed(sample, kind)) is not None}
    packed = {kind: path.builder.add(path.ir(more), it) for kind, it in plain.items()}
    outcomes: Outcomes = []
    others = []
    for side, kind in path.split(value, *packed):
        if kind == TEXT:
            outcomes += side.call(do.format_text, value, packed[kind])
        elif kind and _shows_a_float(plain[kind], kind):
            number = scalars.as_float(side, value)
            outcomes += side.call(do.format_float, number, packed[kind])
        elif kind:
            number = scalars.as_int(side, value)
            for sized, fits in text.by_width(side, number):
                if fits:
                    outcomes += sized.call(do.format_integer, number, packed[kind])
                else:
                    others.append(sized)
        else:
            others.append(side)
    for side in merge(others):
        outcomes += text.in_python(side, format, ANY_TEXT, value, spec)
    return merge_outcomes(outcomes)


def _packed(spec: str, kind: int) -> int | None:
    packed = pack(spec, kind == TEXT)
    if packed is None or (packed >> IS_ALTERNATE & 1 and _shows_a_float(packed, kind)):
        return None
    try:
        format(_SAMPLES[kind], spec)
    except ValueError:
        return None
    return packed


def _shows_a_float(packed: int, kind: int) -> bool:
    return kind == FLOAT or style_of(packed) in _FLOAT_STYLES


def _only_for(types: int, python: Callable[..., str], spec: str) -> Primitive:
    """A function that is `format` with some spec, for values of some types."""

    def show(path: Path, /, *args: object, **keywords: object) -> Outcomes:
        if keywords or len(args) != 1 or not is_scalar(args[0]):
            return text.in_python(path, python, ANY_TEXT, *args, **keywords)
        outcomes: Outcomes = []
        for side, kind in path.split(args[0], types):
            if kind:
                outcomes += format_value(side, args[0], spec)
            else:
                outcomes += text.in_python(side, python, ANY_TEXT, *args)
        return merge_outcomes(outcomes)

    return show


# The % operator

_ACCEPTED = {
    "s": _NUMBERS | NULL | TEXT,
    **dict.fromkeys("ra", _NUMBERS | NULL),
    **dict.fromkeys("dixXo", INT | BOOL),
    **dict.fromkeys("eEfFgG", _NUMBERS),
}
"""For each conversion, the types that `format` can show in the same way."""


class _Conversion:
    """What lies between a `%` and its letter, as a format spec."""

    def __init__(self, flags: str, size: str, letter: str) -> None:
        self.types = _ACCEPTED[letter]
        self.is_text = letter in "sra"
        if self.is_text:
            self.spec = size and ("<" if "-" in flags else ">") + size
            return
        align = "<" * ("-" in flags)
        sign = "+" if "+" in flags else " " * (" " in flags)
        zero = "0" * ("0" in flags and not align)
        self.spec = align + sign + "#" * ("#" in flags) + zero + size + letter.replace("i", "d")

    def show(self, path: Path, value: object) -> Outcomes:
        shown = merge_outcomes(text.to_text(path, value)) if self.is_text else [(path, value)]
        return [each for after, it in shown for each in format_value(after, it, self.spec)]


def _parse(template: str) -> list[str | _Conversion] | None:
    parts: list[str | _Conversion] = []
    while "%" in template:
        literal, _, flagged = template.partition("%")
        sized = flagged.lstrip("-+ #0")
        rest = sized.lstrip("0123456789.")
        flags, size, letter = flagged.removesuffix(sized), sized.removesuffix(rest), rest[:1]
        template = rest[1:]
        if flagged.startswith("%"):
            parts.append(literal + "%")
            continue
        # An integer's precision is its fewest digits, which no spec can say.
        if letter not in _ACCEPTED or ("." in size and letter in "dixXo"):
            return None
        conversion = _Conversion(flags, size, letter)
        if pack(conversion.spec, conversion.is_text) is None:
            return None
        parts += [literal, conversion]
    return [*parts, template]


def interpolate(path: Path, template: object, values: object) -> Outcomes:
    parts = (_parse(template) if type(template) is str else None) or []
    conversions = [part for part in parts if isinstance(part, _Conversion)]
    items = values if type(values) is tuple else (values,)
    if not parts or len(items) != len(conversions) or not all(map(is_scalar, items)):
        return text.in_python(path, operator.mod, ANY_TEXT, template, values)
    fitting, others = [path], []
    for conversion, item in zip(conversions, items, strict=True):
        sides = [side for each in fitting for side in each.split(item, conversion.types)]
        fitting = [side for side, kind in sides if kind]
        others += [side for side, kind in sides if not kind]
    given = dict(zip(conversions, items, strict=True))

    def show(path: Path, part: object) -> Outcomes:
        return part.show(path, given[part]) if isinstance(part, _Conversion) else [(path, part)]

    rows = [row for each in fitting for row in each_of(each, parts, show)]
    outcomes: Outcomes = [(after, text.concatenate(after, *row)) for after, row in rows]
    for side in merge(others):
        outcomes += text.in_python(side, operator.mod, ANY_TEXT, template, values)
    return outcomes


PRIMITIVES: dict[object, Primitive] = {
    format: format_value,
    repr: _only_for(_NUMBERS | NULL, repr, ""),
    ascii: _only_for(_NUMBERS | NULL, ascii, ""),
    hex: _only_for(INT | BOOL, hex, "#x"),
    oct: _only_for(INT | BOOL, oct, "#o"),
    bin: _only_for(INT | BOOL, bin, "#b"),
}
