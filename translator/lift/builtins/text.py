"""Making and writing text, and leaving to Python what has no operation of its own."""

from __future__ import annotations

from collections.abc import Callable

from interp.machine.cells import I64, U64
from translator.ir.facts import ANY_TEXT, BOOL, FLOAT, INT, NULL, TEXT, Fact, held_by
from translator.ir.graph import Const, Value
from translator.ir.intrinsics.numbers import float_to_text, is_native
from translator.ir.intrinsics.text import CODE_POINT
from translator.ir.ops import (
    CharToText,
    Concat,
    IntToText,
    WriteChar,
    WriteInt,
    WriteText,
)
from translator.lift import objects
from translator.lift.branching import within
from translator.lift.builtins import scalars
from translator.lift.merging import leaves, merge, merge_outcomes
from translator.lift.path import Outcomes, Path
from translator.lift.symbols import (
    Arguments,
    Bound,
    Caught,
    Flags,
    Grown,
    LocalList,
    Modelled,
    Numbers,
    Pending,
    Table,
    TypeOf,
    Unbounded,
    is_plain,
    is_scalar,
    special_method,
    unreadable,
)

_KNOWN_TO_PYTHON = (Value, TypeOf, Unbounded, Flags, Grown, Pending, Caught, Bound, Numbers, slice)


def in_python(
    path: Path, function: Callable[..., object], fact: Fact, /, *args: object, **keywords: object
) -> Outcomes:
    """Leave a pure function to Python. Its result is within the fact, whatever the arguments."""
    _check_immutable(path, (*args, *keywords.values()))
    return [(path, path.call_python(function, fact, *args, **keywords))]


def natively(
    path: Path,
    model: Callable[..., object],
    python: Callable[..., object],
    fact: Fact,
    args: Arguments,
    *details: object,
) -> Outcomes:
    """Like `in_python`, but native code first tries a model, which gives None if it cannot tell.

    The model takes the arguments and then the details.
    """
    if not all(map(is_scalar, leaves(args))):
        return in_python(path, python, fact, *args)
    ((_, test),) = path.call(is_native)
    (native, _), (other, _) = path.sides(test)
    outcomes: Outcomes = []
    others = [other]
    for after, result in native.call(model, *args, *details):
        for side, is_none in after.split(result, NULL):
            if is_none:
                others.append(side)
            else:
                outcomes.append((side, result))
    outcomes += [each for side in merge(others) for each in in_python(side, python, fact, *args)]
    return merge_outcomes(outcomes)


def _check_immutable(path: Path, value: object) -> None:
    for leaf in leaves(value):
        if isinstance(leaf, LocalList):
            _check_immutable(path, path.items(leaf))
        elif isinstance(leaf, Table):
            _check_immutable(path, tuple(leaf.entries.values()))
        elif isinstance(leaf, Modelled):
            _check_immutable(path, leaf.contents)
        elif not (is_plain(leaf) or isinstance(leaf, _KNOWN_TO_PYTHON)):
            raise unreadable(leaf)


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


def by_width(path: Path, number: object) -> list[tuple[Path, bool]]:
    """The paths on which an integer fits a word, signed or not, and those on which it does not."""
    if path.fact(number).within(held_by(U64)):
        return [(path, True)]
    sides = path.sides(path.compare("ge", number, I64.min))
    if not sides[0][1]:
        return sides
    sides[:1] = path.sides(path.compare("le", number, I64.max))
    wider = merge([side for side, fits in sides if not fits])
    return [side for side in sides if side[1]] + [(side, False) for side in wider]


def to_text(path: Path, value: object, /) -> Outcomes:
    if special_method(value, "__str__"):
        return objects.call_for(path, TEXT, value, "__str__")
    if not is_scalar(value):
        return in_python(path, str, ANY_TEXT, value)
    outcomes: Outcomes = []
    for side, kind in path.split(value, INT, TEXT, FLOAT, BOOL, NULL):
        if kind == INT:
            for sized, fits in by_width(side, value):
                if fits:
                    outcomes.append((sized, sized.emit(IntToText(sized.ir(value)))))
                else:
                    outcomes += in_python(sized, str, ANY_TEXT, value)
        elif kind == FLOAT:
            outcomes += side.call(float_to_text, value)
        elif kind == TEXT:
            outcomes.append((side, value))
        elif kind == BOOL:
            outcomes += [(path, str(holds)) for path, holds in side.sides(value)]
        elif is_plain(known := side.settle(value)):
            outcomes.append((side, str(known)))
        else:
            outcomes += in_python(side, str, ANY_TEXT, value)
    return outcomes


def character(path: Path, value: object, /) -> Outcomes:
    outcomes: Outcomes = []
    value = scalars.scalar(value)
    for side, kind in path.split(value, INT, BOOL):
        if not kind:
            side.redo(chr, value)
            continue
        code = scalars.as_int(side, value)
        for valid, _ in within(side, code, 0, CODE_POINT.high + 1, chr, value):
            outcomes.append((valid, valid.emit(CharToText(code))))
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
