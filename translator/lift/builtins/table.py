"""Which of Python's built-in functions and methods a handler may call, and what stands for each."""

from __future__ import annotations

import operator
from collections.abc import Callable
from types import BuiltinFunctionType, MethodDescriptorType

from interp.heap.records import Record, RecordClass
from interp.machine import arithmetic
from interp.machine.cells import Dynamic, Int
from interp.machine.storage import Memory, Registers
from interp.machine.values import Object
from translator.ir.facts import INT
from translator.ir.graph import Value
from translator.ir.heap_ops import NewObject
from translator.lift import attributes, objects
from translator.lift.arguments import call_primitive, modelled_by
from translator.lift.builtins import (
    comparisons,
    containers,
    formatting,
    iteration,
    joining,
    kinds,
    lookups,
    models,
    numbers,
    operators,
    scalars,
    text,
    text_methods,
)
from translator.lift.builtins.numbers import Primitive
from translator.lift.declined import Declined
from translator.lift.kit import banks, machine, records, sequence_models, storage
from translator.lift.kit import containers as heap
from translator.lift.path import Outcomes, Path, items_of
from translator.lift.symbols import (
    Arguments,
    DictView,
    Grown,
    Items,
    Keywords,
    Members,
    Modelled,
    Numbers,
    Stream,
    Super,
    Table,
    is_enum,
    is_method,
    is_plain,
    is_tuple,
    special_method,
)
from translator.lift.syntax.trees import ast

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
    if function is not len and any(type(it) is range and it[scalars.MAX_FOLDED :] for it in args):
        return False
    return is_pure and "key" not in keywords and is_plain((*args, *keywords.values()))


def _length(path: Path, value: object, /) -> Outcomes:
    if isinstance(value, (Memory, Registers)):
        return path.call(type(value).__len__, value)
    if special_method(value, "__len__"):
        return objects.call_for(path, INT, value, "__len__")
    if isinstance(value, Table):
        return [(path, len(value.entries))]
    if isinstance(value, (Members, Numbers)):
        return [(path, len(value.items))]
    if isinstance(value, (Grown, DictView)):
        value = value.value if isinstance(value, Grown) else value.table
    if isinstance(value, Value):
        return heap.length(path, value)
    if is_method(value):
        return path.redo_raising(TypeError, len, value)
    return [(path, len(items_of(path, value)))]


def _list(path: Path, iterable: object = (), /) -> Outcomes:
    if path.lifting.growth.is_here or isinstance(iterable, iteration.IN_HEAP):
        return heap.grown_list(path, iterable)
    rows = iteration.collect(path, iterable)
    return [(path, path.new_list(row)) for path, row in rows if isinstance(row, tuple)]


def _tuple(path: Path, iterable: object = (), /) -> Outcomes:
    varies = path.lifting.growth.is_here and not iteration.has_getters(iterable)
    if varies or isinstance(iterable, iteration.IN_HEAP):
        return heap.grown_tuple(path, iterable)
    return iteration.collect(path, iterable)


def _extreme(python: Callable[..., object], beats: Callable[..., object]) -> Primitive:
    def choose(path: Path, /, *args: object, **options: object) -> Outcomes:
        varies = (
            len(args) == 1 and path.lifting.growth.is_here and not iteration.has_getters(args[0])
        )
        is_in_heap = len(args) == 1 and isinstance(args[0], iteration.IN_HEAP)
        if (varies or is_in_heap) and options.keys() <= {"key"}:
            return path.call(sequence_models.extreme, python, beats, *args, options.get("key"))
        is_rare = "default" in options or (
            options and len(args) == 1 and iteration.has_getters(args[0])
        )
        primitive = from_library(python) if is_rare else None
        return call_primitive(path, primitive or numbers.PRIMITIVES[python], args, options)

    return choose


def _iterator(path: Path, iterable: object, /) -> Outcomes:
    if isinstance(iterable, (Stream, Items)):
        return [(path, iterable)]
    iteration.check_iterable(path, iterable)
    if type(iterable) in (tuple, str, bytes, Modelled) and iteration.has_getters(iterable):
        return iteration.fresh(path, Items(iteration.getters(path, iterable)))
    return iteration.fresh(path, Stream(lambda it, body: iteration.iterate(it, iterable, body)))


def _next(path: Path, iterator: object, /, *default: object) -> Outcomes:
    if not isinstance(iterator, (Stream, Items)) or len(default) > 1:
        raise Declined("`next` needs an iterator that the handler has just made", "use a loop")
    if isinstance(iterator, Items):
        get = iteration.take_one(path, iterator)
        iterator = () if get is None else (get(path),)
    return path.call(sequence_models.first, iterator, *default)


def _super(path: Path, after: object, receiver: object, /) -> Outcomes:
    if isinstance(after, RecordClass) and isinstance(receiver, Value):
        is_instance = not path.fact(receiver).types & ~path.lifting.lifter.classes.instances(
            [after]
        )
    else:
        is_instance = isinstance(after, type) and after in kinds.class_of(receiver).__mro__
    if not (is_instance and isinstance(after, type)):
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


def _or_from_library(python: object, count: int, usual: Primitive) -> Primitive:
    """A built-in that is usually given so many arguments, and no keywords."""

    def choose(path: Path, /, *args: object, **keywords: object) -> Outcomes:
        primitive = usual if len(args) == count and not keywords else from_library(python)
        assert primitive is not None
        return call_primitive(path, primitive, args, keywords)

    return choose


def _of_any_tuple(method: object) -> Primitive:
    def choose(path: Path, items: object, /, *args: object) -> Outcomes:
        primitive = from_library(method) if is_tuple(items) else heap.PRIMITIVES[method]
        assert primitive is not None
        return call_primitive(path, primitive, (items, *args), {})

    return choose


def _in_place(kind: type[ast.operator]) -> Primitive:
    return lambda path, left, right, /: operators.in_place(path, kind, left, right)


def _zip(path: Path, /, *iterables: object, **options: object) -> Outcomes:
    lazy = [each for each in iterables if not iteration.has_getters(each)]
    has_one_generator = len(lazy) == 1 and not isinstance(lazy[0], iteration.IN_HEAP)
    primitive = from_library(zip) if has_one_generator and not options else None
    return call_primitive(path, primitive or iteration.make_zip, iterables, options)


def _to_text(path: Path, /, *args: object, **options: object) -> Outcomes:
    if len(args) > 1 and not isinstance(args[0], Value) and kinds.class_of(args[0]) is bytes:
        return path.call(bytes.decode, *args, **options)
    return call_primitive(path, text.to_text, args, options)


def _nothing(path: Path, made: object, /) -> Outcomes:
    return [(path, None)]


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
    **banks.PRIMITIVES,
    **machine.PRIMITIVES,
    **storage.PRIMITIVES,
    **numbers.PRIMITIVES,
    **heap.PRIMITIVES,
    Record.__init__: records.initialise,
    min: _extreme(min, operator.lt),
    max: _extreme(max, operator.gt),
    iter: _iterator,
    next: _next,
    **{scalars.python_operator(name): _binary(name) for name in operators.BINARY.values()},
    **{scalars.python_operator(name): _unary(name) for name in (*operators.UNARY.values(), "abs")},
    **{function: _comparison(kind) for function, kind in _RELATIONS.items()},
    **text_methods.PRIMITIVES,
    str.join: joining.join,
    **formatting.PRIMITIVES,
    **{
        scalars.python_operator(f"i{name}"): _in_place(kind)
        for kind, name in operators.BINARY.items()
    },
    operator.inv: _unary("invert"),
    operator.not_: _unary("not"),
    operator.setitem: containers.set_item,
    operator.truth: comparisons.truth,
    operator.contains: comparisons.contains,
    operator.getitem: containers.get_item,
    abs: _unary("abs"),
    pow: _or_from_library(pow, 2, _binary("pow")),
    bool: comparisons.truth,
    len: _length,
    type: kinds.type_of,
    isinstance: kinds.is_instance,
    super: _super,
    getattr: _or_from_library(getattr, 2, _get_attribute),
    object.__init__: _nothing,
    object.__setattr__: attributes.set_directly,
    models.contents: lambda path, modelled, /: [(path, modelled.contents)],
    setattr: _set_attribute,
    str: _to_text,
    chr: text.character,
    range: iteration.make_range,
    enumerate: iteration.make_enumerate,
    zip: _zip,
    reversed: iteration.make_reversed,
    tuple: _tuple,
    list: _list,
    **{method: _of_any_tuple(method) for method in (tuple.index, tuple.count)},
    list.append: containers.append,
    list.extend: containers.extend,
    list.pop: containers.pop,
    list.reverse: containers.reverse,
    dict.get: lookups.get,
    any: modelled_by(models.any_),
    all: modelled_by(models.all_),
    sum: modelled_by(models.sum_),
    map: _or_from_library(map, 2, modelled_by(models.map_)),
    divmod: modelled_by(models.divmod_),
    Object: lambda path, /: [(path, path.emit(NewObject()))],
}


def from_library(function: object) -> Callable[..., Outcomes] | None:
    if isinstance(function, type) and issubclass(function, (BaseException, tuple)):
        return None
    from translator.lift import library

    return library.find(function)
