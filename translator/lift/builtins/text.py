"""Making and writing text. What has no operation of its own is left to Python."""

from __future__ import annotations

import operator

from interp.machine.cells import U64
from translator.ir.facts import ANY_BOOL, ANY_TEXT, BOOL, INT, TEXT, Fact, held_by, integer
from translator.ir.graph import Const, Value
from translator.ir.ops import (
    CharToText,
    Concat,
    IntToText,
    TextLength,
    WriteChar,
    WriteInt,
    WriteText,
)
from translator.lift.builtins import containers, iteration, operators
from translator.lift.merging import leaves
from translator.lift.path import fits_word
from translator.lift.symbols import (
    Bound,
    Caught,
    Flags,
    Grown,
    Huge,
    LocalList,
    Pending,
    TypeOf,
    is_plain,
    is_scalar,
)

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from translator.lift.path import Outcomes, Path

CODE_POINT = integer(0, 0x10FFFF)
_POSITION = integer(-1, TextLength.result.high)

METHODS: dict[str, Fact] = {
    **dict.fromkeys(["lower", "upper", "casefold", "capitalize", "title", "swapcase"], ANY_TEXT),
    **dict.fromkeys(["strip", "lstrip", "rstrip", "removeprefix", "removesuffix"], ANY_TEXT),
    **dict.fromkeys(["replace", "format", "zfill", "ljust", "rjust", "center"], ANY_TEXT),
    **dict.fromkeys([name for name in dir(str) if name.startswith("is")], ANY_BOOL),
    **dict.fromkeys(["startswith", "endswith"], ANY_BOOL),
    **dict.fromkeys(["find", "rfind"], _POSITION),
    **dict.fromkeys(["index", "rindex", "count"], TextLength.result),
}
"""The methods of `str` that give a scalar, and what it can be."""


_KNOWN_TO_PYTHON = (Value, TypeOf, Huge, Flags, Grown, Pending, Caught, Bound, slice)


def in_python(
    path: Path, function: Callable[..., object], fact: Fact, /, *args: object, **keywords: object
) -> Outcomes:
    """Leave a pure function to Python. Its result is within the fact, whatever the arguments."""
    _check_immutable(path, (*args, *keywords.values()))
    return [(path, path.call_python(function, fact, *args, **keywords))]


def _check_immutable(path: Path, value: object) -> None:
    for leaf in leaves(value):
        if isinstance(leaf, LocalList):
            _check_immutable(path, path.items(leaf))
        elif not (is_plain(leaf) or isinstance(leaf, _KNOWN_TO_PYTHON)):
            raise containers.unreadable(leaf)


def concatenate(path: Path, *parts: object) -> object:
    result: object = ""
    for part in map(path.settle, parts):
        if isinstance(result, str) and isinstance(part, str):
            result += part
        elif result == "":
            result = part
        elif part != "":
            result = path.emit(Concat(path.ir(result), path.ir(part)))
    return result


def to_text(path: Path, value: object, /) -> Outcomes:
    if not is_scalar(value):
        return in_python(path, str, ANY_TEXT, value)
    outcomes: Outcomes = []
    for side, kind in path.split(value, INT, TEXT, BOOL):
        fact = side.fact(value)
        if kind == INT and (fits_word(fact) or fact.within(held_by(U64))):
            outcomes.append((side, side.emit(IntToText(side.ir(value)))))
        elif kind == TEXT:
            outcomes.append((side, value))
        elif kind == BOOL:
            outcomes += [(path, str(holds)) for path, holds in side.sides(value)]
        elif is_plain(known := side.settle(value)):
            outcomes.append((side, str(known)))
        else:
            outcomes += in_python(side, str, ANY_TEXT, value)
    return outcomes


def format_value(path: Path, value: object, spec: object = "", /) -> Outcomes:
    if is_scalar(value) and is_scalar(spec):
        if spec == "" or (spec == "d" and path.fact(value).types == INT):
            return to_text(path, value)
        if spec == "c" and path.fact(value).within(CODE_POINT):
            return character(path, value)
    return in_python(path, format, ANY_TEXT, value, spec)


def character(path: Path, value: object, /) -> Outcomes:
    outcomes: Outcomes = []
    value = operators.scalar(value)
    for side, kind in path.split(value, INT, BOOL):
        if not kind:
            side.redo(chr, value)
            continue
        code = operators.as_int(side, value)
        for valid, _ in containers.within(side, code, 0, CODE_POINT.high + 1, chr, value):
            outcomes.append((valid, valid.emit(CharToText(code))))
    return outcomes


def get_item(path: Path, text: object, index: object) -> Outcomes:
    return in_python(path, operator.getitem, ANY_TEXT, text, index)


def contains(path: Path, text: object, part: object) -> Outcomes:
    return in_python(path, operator.contains, ANY_BOOL, text, part)


def repeat(path: Path, left: object, right: object) -> Outcomes:
    return in_python(path, operator.mul, ANY_TEXT, left, right)


def interpolate(path: Path, template: object, values: object) -> Outcomes:
    return in_python(path, operator.mod, ANY_TEXT, template, values)


def code_point(path: Path, value: object, /) -> Outcomes:
    if isinstance(value, CharToText):
        path.builder.learn(value.args[0], CODE_POINT)
        return [(path, value.args[0])]
    return in_python(path, ord, CODE_POINT, value)


def join(path: Path, separator: object, iterable: object, /) -> Outcomes:
    if isinstance(iterable, (Value, Grown)):
        return in_python(path, str.join, ANY_TEXT, separator, iterable)
    outcomes: Outcomes = []
    for after, items in iteration.collect(path, iterable):
        assert isinstance(items, tuple)
        if all(is_scalar(it) and after.fact(it).types == TEXT for it in (separator, *items)):
            parts = [part for item in items for part in (separator, item)]
            outcomes.append((after, concatenate(after, *parts[1:])))
        else:
            outcomes += in_python(after, str.join, ANY_TEXT, separator, items)
    return outcomes


def write(path: Path, value: Value) -> None:
    """Write text piece by piece, so that it need never be made."""
    path.check_not_transferred()
    pieces: list[Value] = []
    waiting = [value]
    while waiting:
        path.lifting.spend()
        piece = waiting.pop()
        if isinstance(piece, Concat):
            waiting += piece.args[::-1]
        elif isinstance(piece, Const) and pieces and isinstance(pieces[-1], Const):
            pieces[-1] = Const(f"{pieces[-1].value}{piece.value}")
        else:
            pieces.append(piece)
    for piece in pieces:
        if isinstance(piece, IntToText):
            path.perform(WriteInt(*piece.args))
        elif isinstance(piece, CharToText):
            path.perform(WriteChar(*piece.args))
        elif path.settle(piece) != "":
            path.perform(WriteText(piece))
