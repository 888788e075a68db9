"""The subscripts, operators and methods of `str`: checks on their arguments, and then a model."""

from __future__ import annotations

import operator
from collections.abc import Callable
from typing import TYPE_CHECKING, TypeAlias

from interp.machine.cells import I64
from translator.ir.facts import (
    ANY_BOOL,
    ANY_TEXT,
    BOOL,
    INT,
    NULL,
    TEXT,
    Fact,
    integer,
)
from translator.ir.graph import Value
from translator.ir.intrinsics import text as do
from translator.ir.intrinsics.text import CODE_POINT, END
from translator.ir.ops import Arithmetic, CharToText, TextLength
from translator.lift.branching import each_of
from translator.lift.builtins import scalars, text
from translator.lift.builtins import text_models as models
from translator.lift.declined import Declined
from translator.lift.merging import merge_outcomes
from translator.lift.path import Outcomes, Path, fits_word
from translator.lift.symbols import Arguments, Grown, is_scalar

if TYPE_CHECKING:
    from translator.lift.builtins.numbers import Primitive

Refusal: TypeAlias = Callable[[Path, type[Exception]], object]
Parameter: TypeAlias = Callable[[Path, object, Refusal], Outcomes]
"""Converts an argument, and refuses it on the paths where Python would."""


# The kinds of parameter


def _of_types(*types: int) -> Parameter:
    def check(path: Path, value: object, refuse: Refusal) -> Outcomes:
        outcomes: Outcomes = []
        for side, kind in path.split(value, *types):
            if kind:
                outcomes.append((side, scalars.as_int(side, value) if kind == BOOL else value))
            else:
                refuse(side, TypeError)
        return outcomes

    return check


require_text, _text_or_none, _integer = _of_types(TEXT), _of_types(TEXT, NULL), _of_types(INT, BOOL)


def _index(path: Path, value: object, refuse: Refusal) -> Outcomes:
    return merge_outcomes(_integer(path, value, refuse))


def _count(path: Path, value: object, refuse: Refusal) -> Outcomes:
    outcomes = _index(path, value, refuse)
    for relation, limit in ("ge", I64.min), ("le", I64.max):
        tests = [(it, number, it.compare(relation, number, limit)) for it, number in outcomes]
        outcomes = []
        for before, number, test in tests:
            for side, fits in before.sides(test):
                if fits:
                    outcomes.append((side, number))
                else:
                    refuse(side, OverflowError)
    return outcomes


def _position(default: int) -> Parameter:
    def clamp(path: Path, number: object) -> object:
        if path.fact(number).types == NULL:
            return default
        if fits_word(path.fact(number)):
            return number
        above = path.emit(Arithmetic("max", path.ir(number), path.ir(-END)))
        return path.emit(Arithmetic("min", above, path.ir(END)))

    def check(path: Path, value: object, refuse: Refusal) -> Outcomes:
        sides = _of_types(INT, NULL, BOOL)(path, value, refuse)
        return merge_outcomes([(side, clamp(side, number)) for side, number in sides])

    return check


_SPAN = (_position(0), _position(END))


def _checked(
    path: Path,
    python: Callable[..., object],
    given: Arguments,
    model: Callable[..., object],
    *args: tuple[Parameter, object],
) -> Outcomes:
    """Call a model with converted arguments. Any error is that of `python(*given)`."""

    def refuse(path: Path, kind: type[Exception]) -> object:
        return path.redo_raising(kind, python, *given)

    def convert(path: Path, index: object) -> Outcomes:
        assert isinstance(index, int)
        parameter, value = args[index]
        return parameter(path, value, refuse)

    rows = each_of(path, range(len(args)), convert)
    return [each for after, row in rows for each in after.call(model, *row)]


# Subscripts and operators


def get_item(path: Path, whole: object, index: object) -> Outcomes:
    given = whole, index
    if is_scalar(index):
        args = (require_text, whole), (_index, index)
        return _checked(path, operator.getitem, given, models.character, *args)
    if isinstance(index, slice) and is_scalar(index.start) and is_scalar(index.stop):
        step = path.settle(index.step)
        if step is None or (type(step) is int and step == 1):
            ends = zip(_SPAN, (index.start, index.stop), strict=True)
            return _checked(path, operator.getitem, given, do.part, (require_text, whole), *ends)
    return text.in_python(path, operator.getitem, ANY_TEXT, *given)


def contains(path: Path, whole: object, part: object) -> Outcomes:
    if not is_scalar(part):
        return text.in_python(path, operator.contains, ANY_BOOL, whole, part)
    args = (require_text, whole), (require_text, part)
    return _checked(path, operator.contains, (whole, part), do.contains, *args)


def repeat(path: Path, left: object, right: object) -> Outcomes:
    """One of the two is text."""
    if not (is_scalar(left) and is_scalar(right)):
        return text.in_python(path, operator.mul, ANY_TEXT, left, right)
    unit, count = (left, right) if path.fact(left).types == TEXT else (right, left)
    return _checked(
        path, operator.mul, (left, right), models.repeat, (require_text, unit), (_count, count)
    )


def _code_point(path: Path, value: object, /) -> Outcomes:
    if isinstance(value, CharToText):
        path.builder.learn(value.args[0], CODE_POINT)
        return [(path, value.args[0])]
    if getattr(value, "symbol", "") == "indexing.character":
        return path.call(do.code_point, value)
    if not is_scalar(value):
        return text.in_python(path, ord, CODE_POINT, value)
    return _checked(path, ord, (value,), models.code_point, (require_text, value))


# Methods

_POSITION = integer(-1, END)
_RESULTS: dict[str, Fact] = {
    **dict.fromkeys(["lower", "upper", "casefold", "capitalize", "title", "swapcase"], ANY_TEXT),
    **dict.fromkeys(["strip", "lstrip", "rstrip", "removeprefix", "removesuffix"], ANY_TEXT),
    **dict.fromkeys(["replace", "format", "zfill", "ljust", "rjust", "center"], ANY_TEXT),
    **dict.fromkeys([name for name in dir(str) if name.startswith("is")], ANY_BOOL),
    **dict.fromkeys(["startswith", "endswith"], ANY_BOOL),
    **dict.fromkeys(["find", "rfind"], _POSITION),
    **dict.fromkeys(["index", "rindex", "count"], TextLength.result),
}
"""The methods that give a scalar, and so can be left to Python, and what that can be."""


def _in_python(method: Callable[..., object]) -> Primitive:
    fact = _RESULTS[method.__name__]
    return lambda path, /, *args, **keywords: text.in_python(path, method, fact, *args, **keywords)


def _method(
    method: Callable[..., object],
    model: Callable[..., object],
    parameters: tuple[Parameter, ...] = (),
    defaults: Arguments = (),
    key: int | None = None,
) -> Primitive:
    """The model takes the text, all the parameters, and then the key if there is one."""

    def call(path: Path, /, *args: object, **keywords: object) -> Outcomes:
        missing = 1 + len(parameters) - len(args)
        if keywords or not 0 <= missing <= len(defaults) or not all(map(is_scalar, args)):
            if method.__name__ in _RESULTS:
                return _in_python(method)(path, *args, **keywords)
            raise Declined(f"these arguments of `{method.__name__}` cannot be compiled")
        filled = *args, *defaults[len(defaults) - missing :]
        pairs = [*zip((require_text, *parameters), filled, strict=True)]
        pairs += [] if key is None else [(_integer, key)]
        outcomes = merge_outcomes(_checked(path, method, args, model, *pairs))
        for after, result in outcomes:
            if isinstance(result, Value) and method.__name__ in _RESULTS:
                after.builder.learn(result, _RESULTS[method.__name__])
        return outcomes

    return call


def _affix(method: Callable[..., object], key: int) -> Primitive:
    """Python also takes a tuple of texts, which may be a value."""
    single = _method(method, do.has_affix, (require_text, *_SPAN), (None, None), key)

    def call(path: Path, /, *args: object, **keywords: object) -> Outcomes:
        wanted = args[1] if len(args) > 1 and not keywords else None
        if type(wanted) is tuple and len(args) == 2:
            if all(is_scalar(it) and path.fact(it).types == TEXT for it in (args[0], *wanted)):
                return text.natively(path, models.has_any_affix, method, ANY_BOOL, args, key)
        elif isinstance(wanted, Value):
            return [
                each
                for side, is_text in path.split(wanted, TEXT)
                for each in (single if is_text else _in_python(method))(side, *args)
            ]
        return single(path, *args, **keywords)

    return call


def _if_ascii(method: Callable[..., object], routine: Callable[..., object], key: int) -> Primitive:
    def call(path: Path, /, *args: object, **keywords: object) -> Outcomes:
        if keywords or len(args) != 1:
            return _in_python(method)(path, *args, **keywords)
        fact = _RESULTS[method.__name__]
        return text.natively(path, models.if_ascii, method, fact, args, routine, key)

    return call


def _split(path: Path, whole: object, /, sep: object = None, maxsplit: object = -1) -> Outcomes:
    split = _method(str.split, models.split, (_text_or_none, _count))
    return [
        (it, Grown(list, it.ir(items), ANY_TEXT)) for it, items in split(path, whole, sep, maxsplit)
    ]


def _searching(method: Callable[..., object], model: Callable[..., object], key: int) -> Primitive:
    return _method(method, model, (require_text, *_SPAN), (None, None), key)


_KEYS = {it: key for table in (do.SEARCHES, do.TESTS) for key, it in table.items()}

PRIMITIVES: dict[object, Primitive] = {
    **{vars(str)[name]: _in_python(vars(str)[name]) for name in _RESULTS},
    **{it: _searching(it, do.search, _KEYS[it]) for it in (str.find, str.rfind, str.count)},
    **{it: _affix(it, _KEYS[it]) for it in (str.startswith, str.endswith)},
    **{it: _method(it, do.passes, key=key) for key, it in do.TESTS.items()},
    **{it: _if_ascii(it, do.change_case, key) for key, it in do.CASES.items()},
    **{
        it: _method(it, models.strip, (_text_or_none,), (None,), key)
        for key, it in do.STRIPS.items()
    },
    **{
        it: _method(it, models.justify, (_count, require_text), (" ",), key)
        for key, it in do.JUSTIFIERS.items()
    },
    str.isidentifier: _if_ascii(str.isidentifier, do.passes, _KEYS[str.isidentifier]),
    str.index: _searching(str.index, models.index, _KEYS[str.find]),
    str.rindex: _searching(str.rindex, models.index, _KEYS[str.rfind]),
    str.removeprefix: _method(str.removeprefix, do.remove_affix, (require_text,), key=0),
    str.removesuffix: _method(str.removesuffix, do.remove_affix, (require_text,), key=1),
    str.partition: _method(str.partition, models.partition, (require_text,)),
    str.rpartition: _method(str.rpartition, models.rpartition, (require_text,)),
    str.replace: _method(str.replace, do.replace, (require_text, require_text, _count), (-1,)),
    str.zfill: _method(str.zfill, do.zfill, (_count,)),
    str.split: _split,
    ord: _code_point,
}
