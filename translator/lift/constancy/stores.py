"""Whether any function within reach may assign to a variable or an attribute."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from types import CellType, FunctionType, ModuleType

from interp.code.program import Program
from interp.heap.records import record_classes
from translator.lift.constancy.names import names_of
from translator.lift.constancy.reach import Reach
from translator.lift.declined import KEEP_IN_MACHINE, Declined
from translator.lift.syntax.source import source_file, syntax_of
from translator.lift.syntax.trees import ast, walk

_ANY_GLOBAL = frozenset(["globals", "exec", "eval", "__globals__", "f_globals"])
_BUILT_IN = frozenset(["globals", "exec", "eval"])
"""As attributes, these are someone's own, such as `vm.globals`."""
_SETTERS = ("setattr", "delattr", "__setattr__", "__delattr__")
_ANY_ATTRIBUTE = frozenset([*_SETTERS, "vars", "__dict__"])
_CONSTRUCTORS = ("__init__", "__post_init__", "__new__", "__setstate__", "__set_name__")
_ANY_NAME = "*"
_UNKNOWN, _SOME_CLASS, _THE_PROGRAM = object(), object(), object()
_ANYTHING = object()
"""What a function with no source assigns to."""


class _AnyInstance:
    def __init__(self, kind: type) -> None:
        self.kind = kind


class Stores:
    """Each check raises Declined."""

    def __init__(self, reach: Reach, machine: type) -> None:
        self._reach = reach
        self._machine = machine
        self._indexed = 0
        self._by_name: dict[str, list[FunctionType]] = {}
        """The functions that assign to something of each name."""
        self._reflective: list[FunctionType] = []

    def check_global(self, namespace: Mapping[str, object], name: str, value: object) -> None:
        if _is_data(value):
            self._reach.include(namespace)
        for function in self._suspects(name):
            names = names_of(function.__code__)
            if function.__globals__ is not namespace:
                continue
            if name in names.globals:
                raise _rebound(name, "global", function)
            ways = names.used & _ANY_GLOBAL if self._reach.functions[function] else set()
            if not names.used & {"builtins", "__builtins__"}:
                ways -= _BUILT_IN - names.loaded
            if ways and (_is_data(value) or name in names.quoted):
                reason = f"{_blame(function)} may change `{name}` through `{min(ways)}`"
                raise Declined(reason, KEEP_IN_MACHINE)
        for module in self._reach.modules:
            is_found_by_name = module.__name__ == "sys" and self._suspects(name, only_named=True)
            if vars(module) is namespace or is_found_by_name:
                self.check_attribute(namespace, name, value)

    def check_cell(self, cell: CellType, name: str, file: str) -> None:
        for function in self._suspects(name):
            is_shared = any(each is cell for each in function.__closure__ or ())
            if is_shared and name in names_of(function.__code__).nonlocals:
                raise _rebound(name, "nonlocal", function)
        if source_file(file).rebinds_nonlocal(name):  # another thread may have that function
            raise Declined(f"a function changes `{name}` through `nonlocal`", KEEP_IN_MACHINE)

    def check_attribute(self, owner: object, name: str, value: object) -> None:
        """The owner is a module's namespace, a class or an instance.

        A function is seldom replaced, and may well share its name with a field. So only an
        assignment that is plainly to its owner counts.
        """
        for function in self._suspects(name):
            for target, attribute, line, is_forced in self._assignments(function, name):
                if attribute == _ANY_NAME and not (_is_data(value) and self._is_running(function)):
                    continue
                if isinstance(target, _AnyInstance) and function.__name__ in _CONSTRUCTORS:
                    continue
                if not self._can_be_assigned(owner, function, is_forced):
                    continue
                if attribute == _ANY_NAME and isinstance(target, _AnyInstance):
                    continue  # as when a register is chosen by its name
                is_possible = target is _UNKNOWN and attribute == name and _is_data(value)
                if _is_the_same(target, owner) or (is_possible and self._may_be(owner, name)):
                    where = f"{function.__code__.co_filename}:{line}"
                    reason = f"`{name}` is an attribute that a function changes, at {where}"
                    raise Declined(reason, KEEP_IN_MACHINE)

    def _is_running(self, function: FunctionType) -> bool:
        return self._reach.functions[function]

    def _can_be_assigned(self, owner: object, function: FunctionType, is_forced: bool) -> bool:
        if isinstance(owner, Program):  # its loader is nearby, but has finished
            return self._is_running(function)
        return is_forced or not hasattr(type(owner), "__dataclass_params__")

    def _may_be(self, owner: object, name: str) -> bool:
        """`x.name = ...` is most likely for a register or a record's field, if one is so called."""
        if isinstance(owner, (type, self._machine)) or hasattr(type(owner), name):
            return True
        return not any(hasattr(kind, name) for kind in (self._machine, *record_classes()))

    def _suspects(self, name: str, only_named: bool = False) -> list[FunctionType]:
        if self._indexed < len(self._reach.functions):
            for function in list(self._reach.functions)[self._indexed :]:
                names = names_of(function.__code__)
                for each in names.globals | names.attributes | names.nonlocals:
                    self._by_name.setdefault(each, []).append(function)
                if names.used & (_ANY_GLOBAL | _ANY_ATTRIBUTE):
                    self._reflective.append(function)
                self._indexed += 1
        return self._by_name.get(name, []) + ([] if only_named else self._reflective)

    def _assignments(
        self, function: FunctionType, name: str
    ) -> Iterator[tuple[object, str, int, bool]]:
        """What each is to, its attribute, its line, and whether it gets past `frozen`."""
        code = function.__code__
        names = names_of(code)
        is_reflective = bool(names.used & _ANY_ATTRIBUTE)
        may_name_it = is_reflective and (name in names.quoted or self._is_running(function))
        if not (name in names.attributes or may_name_it):
            return
        tree = syntax_of(function)
        if tree is None:
            is_new = function.__name__ in _CONSTRUCTORS and function in self._reach.class_of
            is_named = name in names.attributes or name in names.quoted
            if not is_new:
                target = _ANYTHING if self._is_running(function) else _UNKNOWN
                yield target, name if is_named else _ANY_NAME, code.co_firstlineno, is_reflective
            return
        for node in walk(tree):
            if (found := _assigned_by(node, name in names.quoted and name)) is not None:
                owner, attribute, is_forced = found
                if attribute in (name, _ANY_NAME):
                    yield self._resolve(owner, function), attribute, owner.lineno, is_forced

    def _resolve(self, node: ast.expr, function: FunctionType) -> object:
        code, found = function.__code__, None
        match node:
            case (
                ast.Call(func=ast.Name("type")) | ast.Attribute(attr="__class__") | ast.Name("cls")
            ):
                return _SOME_CLASS
            case ast.Attribute(attr="program"):
                return _THE_PROGRAM
            case ast.Attribute(value=inner, attr=name):
                holder = self._resolve(inner, function)
                if isinstance(holder, (ModuleType, type)):
                    found = vars(holder).get(name)
            case ast.Name(name) if name in code.co_varnames[: min(code.co_argcount, 1)]:
                if function in self._reach.class_of:
                    return _AnyInstance(self._reach.class_of[function])
                if function in self._reach.handlers or name == "vm":
                    return _AnyInstance(self._machine)
            case ast.Name(name) if name in names_of(code).used and name not in code.co_varnames:
                found = function.__globals__.get(name)
        return found if isinstance(found, (ModuleType, type)) else _UNKNOWN


def _assigned_by(node: ast.AST, quoted: str | bool) -> tuple[ast.expr, str, bool] | None:
    """The owner, the attribute, and whether it is done behind the back of `__setattr__`."""
    match node:
        case ast.Attribute(value=owner, attr=name, ctx=ast.Store() | ast.Del()):
            return owner, name, False
        case ast.Call(
            func=ast.Name(setter) | ast.Attribute(attr=setter), args=[owner, attribute, *_]
        ) if setter in _SETTERS:
            text = attribute.value if isinstance(attribute, ast.Constant) else quoted or _ANY_NAME
            return owner, str(text), setter.startswith("__")
        case ast.Call(func=ast.Name("vars"), args=[owner]) | ast.Attribute(owner, "__dict__"):
            return owner, str(quoted or _ANY_NAME), True
    return None


def _is_the_same(target: object, owner: object) -> bool:
    if target is _ANYTHING:
        return True
    if isinstance(target, ModuleType):
        return vars(target) is owner
    if isinstance(owner, dict):
        return False
    if isinstance(target, _AnyInstance):
        return isinstance(owner, target.kind)
    if isinstance(target, type):
        return target in (owner if isinstance(owner, type) else type(owner)).__mro__
    return target is _SOME_CLASS or (target is _THE_PROGRAM and isinstance(owner, Program))


def _is_data(value: object) -> bool:
    return not (callable(value) or isinstance(value, (ModuleType, classmethod, property)))


def _blame(function: FunctionType) -> str:
    return f"{function.__code__.co_filename}:{function.__code__.co_firstlineno}"


def _rebound(name: str, keyword: str, function: FunctionType) -> Declined:
    reason = f"a function changes `{name}` through `{keyword}`, at {_blame(function)}"
    return Declined(reason, KEEP_IN_MACHINE)
