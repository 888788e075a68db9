"""Calls. A Python function is lifted in place; a primitive has a function here that stands in."""

from __future__ import annotations

import operator
from types import (
    BuiltinFunctionType,
    FunctionType,
    MethodDescriptorType,
    MethodType,
    WrapperDescriptorType,
)
from typing import Any

from interp.heap.records import Record, RecordClass
from interp.machine.host import HostFunction
from translator.ir.graph import Value
from translator.ir.heap_ops import PURE, ROUTINES
from translator.lift import caches, objects
from translator.lift.arguments import bind, call_primitive
from translator.lift.builtins import enums, kinds, table
from translator.lift.builtins.table import from_library
from translator.lift.declined import USE_HOST, Declined
from translator.lift.kit import machine, records
from translator.lift.nesting import Nesting
from translator.lift.path import RESULT, Outcomes, Path, fold
from translator.lift.symbols import (
    Arguments,
    Bound,
    Closure,
    Instance,
    Keywords,
    Pending,
    Symbolic,
    describe,
    has_ordinary_operators,
    is_enum,
    is_plain,
    is_scalar,
)
from translator.lift.syntax import expressions, generators, statements
from translator.lift.syntax.scopes import Scope
from translator.lift.syntax.source import definition_of
from translator.lift.syntax.trees import Definition, ast

_FUNCTIONS = (FunctionType, BuiltinFunctionType, MethodDescriptorType, WrapperDescriptorType, type)
_INSTEAD = {"print": "use vm.write", "input": "use vm.read_line"}
"""Remedies for the calls that the kit has its own form of."""


def call(path: Path, function: object, /, *args: object, **keywords: object) -> Outcomes:
    args = tuple(map(path.settle, args))
    if isinstance(function, Bound):
        return call(path, function.function, function.receiver, *args, **keywords)
    if isinstance(function, MethodType):
        return call(path, function.__func__, function.__self__, *args, **keywords)
    if isinstance(function, Closure):
        definition = function.definition
        names = bind(definition.signature, function.defaults, function.keywords, args, keywords)
        return _enter(path, definition, function.scope.inner(definition.names), names)
    if isinstance(function, HostFunction):
        return machine.call_host(path, function, args, keywords)
    if isinstance(function, _FUNCTIONS):
        if table.can_fold(function, args, keywords):
            return fold(path, function, *args, **keywords)
        if routine := ROUTINES.get(function):
            op = routine.apply(*map(path.ir, args))
            result = path.emit(op) if routine.use == PURE else path.perform_alone(op)
            return [(path, path.settle(result) if routine.fact.types else None)]
        primitive = table.PRIMITIVES.get(function)
        if primitive is None and not isinstance(function, (FunctionType, RecordClass)):
            primitive = from_library(function)
        if primitive is not None:
            return call_primitive(path, primitive, args, keywords)
    if isinstance(function, FunctionType):
        return _inline(path, function, args, keywords)
    if isinstance(function, type):
        return _construct(path, function, args, keywords)
    return _call_object(path, function, args, keywords)


def _inline(path: Path, function: FunctionType, args: Arguments, keywords: Keywords) -> Outcomes:
    if objects.is_from_dataclass(function):
        if function.__name__ == "__eq__":
            return objects.compare_fields(path, function, *args)
        return objects.initialise_fields(path, function, args, keywords)
    if function.__name__ == "replace" and function.__module__ == "dataclasses":
        return objects.replace_fields(path, *args, **keywords)
    if function.__qualname__.endswith("._replace") and function.__module__ == "collections":
        return _replace(path, *args, **keywords)
    definition = definition_of(function)
    for name in "__code__", "__defaults__", "__kwdefaults__":
        path.lifting.assumptions.attribute(function, name)
    defaults = function.__defaults__ or (), function.__kwdefaults__ or {}
    names = bind(definition.signature, *defaults, args, keywords)
    for default in *defaults[0], *defaults[1].values():
        for name in [name for name, value in names.items() if value is default]:
            names[name] = path.lifting.assumptions.tables.stand_in(default, name)
    return _enter(path, definition, Scope(function, definition.names, None), names)


def _replace(path: Path, original: Any, /, *args: object, **changes: object) -> Outcomes:
    """Of a named tuple."""
    if args or not changes.keys() <= {*original._fields}:
        raise Declined("`_replace` takes the names of fields", "mend the call")
    return [(path, original._replace(**changes))]


def _enter(path: Path, definition: Definition, scope: Scope, names: Keywords) -> Outcomes:
    for name, value in names.items():
        scope.store(path, name, value)
    scope.first_parameter = next(iter(definition.signature.positional), "")
    scope.nonlocals = definition.nonlocals
    if definition.is_generator and isinstance(definition.node, ast.FunctionDef):
        body = definition.node.body
        return generators.start(path, scope, lambda it: statements.run([it], body, scope))
    with Nesting(path.lifting):
        if isinstance(definition.node, ast.Lambda):
            outcomes = expressions.evaluate(path, definition.node.body, scope)
        else:
            paths = statements.run([path], definition.node.body, scope)
            outcomes = [(path, path.state.pop(RESULT, None)) for path in paths]
    for path, _ in outcomes:
        path.exit = ""
        scope.close(path)
    return outcomes


def _construct(path: Path, kind: type, args: Arguments, keywords: Keywords) -> Outcomes:
    if issubclass(kind, Record):
        return records.construct(path, kind, args, keywords)
    if issubclass(kind, BaseException):
        return [(path, Pending(kind, args, keywords))]
    if "_field_defaults" in vars(kind) and has_ordinary_operators(kind):
        # A named tuple only stores its arguments, so it can be made of symbolic ones.
        return fold(path, kind, *args, **keywords)
    if is_enum(kind) and len(args) == 1 and not keywords:
        return enums.construct(path, kind, args[0])
    if objects.can_construct(path, kind):
        return objects.construct(path, kind, args, keywords)
    raise Declined(f"compiled code cannot make a {kind.__name__} from these arguments")


def _call_object(path: Path, function: object, args: Arguments, keywords: Keywords) -> Outcomes:
    if isinstance(function, Value):  # no value of a guest's can be called
        return path.redo_raising(TypeError, operator.call, function)
    if type(function).__module__ == "functools":
        from functools import partial

        if type(function) is partial:
            return call(path, function.func, *function.args, *args, **function.keywords | keywords)
    if type(function) in (operator.itemgetter, operator.attrgetter) and len(args) == 1:
        from translator.lift.library.collections import call_getter

        return call_getter(path, function, *args, **keywords)
    if caches.is_cached(function):
        return caches.call_cached(path, vars(function)["__wrapped__"], args, keywords)
    if isinstance(function, BuiltinFunctionType):  # as in `unpack = Struct("<H").unpack`
        unbound = getattr(type(function.__self__), function.__name__, None)
        if isinstance(unbound, MethodDescriptorType):
            return call(path, unbound, function.__self__, *args, **keywords)
    if isinstance(function, Instance) or not (
        is_scalar(function) or isinstance(function, Symbolic)
    ):
        method = path.lifting.assumptions.member(kinds.class_of(function), "__call__")
        if isinstance(method, FunctionType):
            return call(path, method, function, *args, **keywords)
    name = getattr(function, "__qualname__", "")
    what = f"`{name}`" if name else describe(function)
    if is_plain(function) and not callable(function):
        raise Declined(f"{what} cannot be called", "mend the call")
    reason = f"a call of {what} may have side effects, or cannot be compiled"
    raise Declined(reason, _INSTEAD.get(name, USE_HOST))
