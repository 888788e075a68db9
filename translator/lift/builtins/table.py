"""Which of Python's built-in functions and methods a handler may call, and what stands for each."""

from __future__ import annotations

import operator
from types import BuiltinFunctionType, MethodDescriptorType

from interp.machine import arithmetic
from interp.machine.cells import Dynamic, Int
from interp.machine.storage import Memory, Registers
from interp.machine.values import Object
from translator.ir.facts import ANY_TEXT, TEXT
from translator.ir.graph import Value
from translator.ir.ops import NewObject, TextLength
from translator.lift import attributes, calls
from translator.lift.builtins import (
    comparisons,
    containers,
    iteration,
    kinds,
    models,
    numbers,
    operators,
    text,
)
from translator.lift.declined import Declined
from translator.lift.kit import machine, storage
from translator.lift.symbols import Members, Super, Table, is_enum, is_plain
from translator.lift.syntax.trees import ast

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from translator.ir.facts import Fact
    from translator.lift.builtins.numbers import Primitive
    from translator.lift.path import Outcomes, Path
    from translator.lift.symbols import Arguments, Keywords

_IMMUTABLE = (str, bytes, int, float, tuple, range, frozenset)
_PURE = frozenset(
    [
        *_IMMUTABLE,
        *(abs, all, any, ascii, bin, bool, callable, chr, divmod, format, hex, issubclass, len),
        *(max, min, oct, ord, repr, round, slice, sorted, sum, Int, Dynamic),
        *(arithmetic.float_divide, arithmetic.float_power, arithmetic.parse_int),
    ]
)


def can_fold(function: object, args: Arguments, keywords: Keywords) -> bool:
    """Can this call simply be made now?"""
    if isinstance(function, MethodDescriptorType):
        is_pure = function.__objclass__ in _IMMUTABLE
    elif isinstance(function, BuiltinFunctionType) and function not in _PURE:
        owner = function.__self__
        is_pure = function.__module__ == "math" or type(owner) in _IMMUTABLE
        is_pure |= isinstance(owner, type) and owner in _IMMUTABLE
    else:
        is_pure = function in _PURE or (isinstance(function, type) and is_enum(function))
    if function is not len and any(type(it) is range and it[operators.MAX_FOLDED :] for it in args):
        return False
    return is_pure and "key" not in keywords and is_plain((*args, *keywords.values()))


def _length(path: Path, value: object, /) -> Outcomes:
    if isinstance(value, (Memory, Registers)):
        return calls.call(path, type(value).__len__, value)
    if isinstance(value, Table):
        return [(path, len(value.entries))]
    if isinstance(value, Members):
        return [(path, len(value.items))]
    if not isinstance(value, Value):
        return [(path, len(containers.items_of(path, value)))]
    outcomes: Outcomes = []
    for side, kind in path.split(value, TEXT):
        outcomes += [(side, side.emit(TextLength(value)))] if kind else side.redo(len, value)
    return outcomes


def _list(path: Path, iterable: object = (), /) -> Outcomes:
    rows = iteration.collect(path, iterable)
    return [(path, path.new_list(row)) for path, row in rows if isinstance(row, tuple)]


def _super(path: Path, after: object, receiver: object, /) -> Outcomes:
    if not (isinstance(after, type) and after in type(receiver).__mro__):
        raise Declined(
            "`super` needs a class and an instance of it", "call the method by its class"
        )
    return [(path, Super(after, receiver))]


def _get_attribute(path: Path, owner: object, name: object, /) -> Outcomes:
    if type(name) is not str:
        raise Declined("the name of an attribute must be a constant", "use `if` or `match`")
    return attributes.get_attribute(path, owner, name)


def _set_attribute(path: Path, owner: object, name: object, value: object, /) -> Outcomes:
    if type(name) is not str:
        raise Declined("the name of an attribute must be a constant", "use `if` or `match`")
    return attributes.set_attribute(path, owner, name, value)


def _binary(name: str) -> Primitive:
    return lambda path, left, right, /: operators.binary(path, name, left, right)


def _unary(name: str) -> Primitive:
    return lambda path, value, /: operators.unary(path, name, value)


def _comparison(kind: type[ast.cmpop]) -> Primitive:
    return lambda path, left, right, /: comparisons.compare(path, kind, left, right)


def _model(model: Callable[..., object]) -> Primitive:
    return lambda path, /, *args, **keywords: calls.call(path, model, *args, **keywords)


def _in_python(function: Callable[..., object], fact: Fact) -> Primitive:
    return lambda path, /, *args, **named: text.in_python(path, function, fact, *args, **named)


_RELATIONS: dict[object, type[ast.cmpop]] = {
    operator.eq: ast.Eq,
    operator.ne: ast.NotEq,
    operator.lt: ast.Lt,
    operator.le: ast.LtE,
    operator.gt: ast.Gt,
    operator.ge: ast.GtE,
    operator.is_: ast.Is,
    operator.is_not: ast.IsNot,
}

PRIMITIVES: dict[object, Primitive] = {
    **machine.PRIMITIVES,
    **storage.PRIMITIVES,
    **numbers.PRIMITIVES,
    **{operators.python_operator(name): _binary(name) for name in operators.BINARY.values()},
    **{
        operators.python_operator(name): _unary(name) for name in (*operators.UNARY.values(), "abs")
    },
    **{function: _comparison(kind) for function, kind in _RELATIONS.items()},
    **{vars(str)[name]: _in_python(vars(str)[name], fact) for name, fact in text.METHODS.items()},
    **{function: _in_python(function, ANY_TEXT) for function in (repr, ascii, hex, bin, oct)},
    operator.truth: comparisons.truth,
    operator.contains: comparisons.contains,
    operator.getitem: containers.get_item,
    abs: _unary("abs"),
    pow: _binary("pow"),
    bool: comparisons.truth,
    len: _length,
    type: kinds.type_of,
    isinstance: kinds.is_instance,
    super: _super,
    getattr: _get_attribute,
    setattr: _set_attribute,
    str: text.to_text,
    format: text.format_value,
    chr: text.character,
    ord: text.code_point,
    str.join: text.join,
    range: iteration.make_range,
    enumerate: iteration.make_enumerate,
    zip: iteration.make_zip,
    reversed: iteration.make_reversed,
    tuple: iteration.collect,
    list: _list,
    list.append: containers.append,
    list.extend: containers.extend,
    list.pop: containers.pop,
    list.reverse: containers.reverse,
    dict.get: containers.get,
    any: _model(models.any_),
    all: _model(models.all_),
    sum: _model(models.sum_),
    map: _model(models.map_),
    divmod: _model(models.divmod_),
    Object: lambda path, /: [(path, path.emit(NewObject()))],
}
