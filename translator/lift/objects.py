"""Instances of the user's own classes: making one in a handler, and calling special methods.

An instance that a handler makes is never allocated. Each path has its attributes, as variables.
"""

from __future__ import annotations

import operator
import sys
from types import FunctionType
from typing import Any

from translator.ir.facts import BOOL, INT
from translator.lift.arguments import bind
from translator.lift.builtins import kinds, models
from translator.lift.declined import Declined
from translator.lift.path import Outcomes, Path
from translator.lift.symbols import (
    Arguments,
    Instance,
    Keywords,
    Modelled,
    describe,
    is_scalar,
    special_method,
)
from translator.lift.syntax.trees import Signature

_PLAIN_BASES = ("builtins.object", "abc.ABC", "typing.Generic")


def call_special(path: Path, owner: object, name: str, *args: object) -> Outcomes:
    """`special_method` has said that there is one."""
    method: object = special_method(owner, name)
    if not isinstance(owner, Modelled):
        kind = owner.kind if isinstance(owner, Instance) else type(owner)
        path.lifting.assumptions.check_not_assigned(kind, name, method)
        method = path.lifting.assumptions.member(kind, name)
    return path.call(method, owner, *args)


def call_for(path: Path, types: int, owner: object, name: str, *args: object) -> Outcomes:
    """Of a method whose result Python checks."""
    outcomes = call_special(path, owner, name, *args)
    for side, result in outcomes:
        fact = side.fact(result) if is_scalar(result) else None
        if fact is None or fact.types != types or (name == "__len__" and fact.low < 0):
            wanted = {BOOL: "a bool", INT: "an int, and a length not be negative"}.get(
                types, "text"
            )
            raise Declined(f"`{name}` must be sure to give {wanted}", "convert its result")
    return outcomes


def operate(path: Path, attempts: list[tuple[object, str, object]]) -> Outcomes | None:
    """Try each operand's method in turn, as Python does. None if neither has one."""
    attempts = [each for each in attempts if special_method(*each[:2])]
    if not attempts:
        return None
    kinds = [it.kind if isinstance(it, Instance) else type(it) for it, _, _ in attempts]
    if kinds[0] is not kinds[-1] and issubclass(kinds[-1], kinds[0]):
        raise Declined("Python may ask the subclass on the right first", "call the method by name")
    outcomes: Outcomes = []
    waiting = [path]
    for owner, name, other in attempts:
        results = [each for it in waiting for each in call_special(it, owner, name, other)]
        waiting = [it for it, result in results if result is NotImplemented]
        outcomes += [each for each in results if each[1] is not NotImplemented]
    if waiting:
        owner, name, _ = attempts[0]
        reason = f"`{name}` of {describe(owner)} may give NotImplemented"
        raise Declined(reason, "check the other operand's type first")
    return outcomes


def can_construct(path: Path, kind: type) -> bool:
    """Is it a class of the user's whose instances are nothing but their attributes?"""
    for base in kind.__mro__:
        is_users = path.lifting.assumptions.reach.is_users_class(base)
        if not is_users and f"{base.__module__}.{base.__name__}" not in _PLAIN_BASES:
            return False
        if is_users and vars(base).keys() & {"__new__", "__del__", "__getattribute__"}:
            return False
    is_abstract = getattr(kind, "__abstractmethods__", None)
    return type(kind).__module__ in ("builtins", "abc") and not is_abstract


def construct(path: Path, kind: type, args: Arguments, keywords: Keywords) -> Outcomes:
    made, initialise = Instance(kind), path.lifting.assumptions.member(kind, "__init__")
    outcomes = path.call(initialise, made, *args, **keywords)
    if any(result is not None for _, result in outcomes):
        raise Declined("`__init__` should give None", "mend it")
    return [(side, made) for side, _ in outcomes]


def is_from_dataclass(function: FunctionType) -> bool:
    return function.__code__.co_qualname.startswith("__create_fn__")


def initialise_fields(path: Path, init: FunctionType, args: Arguments, named: Keywords) -> Outcomes:
    """What the `__init__` of a dataclass does. It has no source."""
    made: Any = args[0]
    if init.__name__ != "__init__" or not isinstance(made, Instance):
        raise Declined(f"a dataclass's `{init.__name__}` cannot be compiled", "use its fields")
    dataclasses = sys.modules["dataclasses"]
    kind = next(it for it in made.kind.__mro__ if vars(it).get("__init__") is init)
    defaults = init.__defaults__ or (), init.__kwdefaults__ or {}
    given = bind(Signature.of_code(init.__code__), *defaults, args, named)
    fields = dataclasses.fields(kind)
    if len(given) - 1 != sum(field.init for field in fields):
        raise Declined("an InitVar cannot be compiled", "write `__init__` yourself")
    paths = [path]
    for field in fields:
        value = given.get(field.name, field.default)
        is_given = field.init and type(value).__module__ != "dataclasses"
        if not is_given and field.default_factory is not dataclasses.MISSING:
            values = [each for it in paths for each in it.call(field.default_factory)]
        elif value is not dataclasses.MISSING:
            values = [(it, value) for it in paths]
        else:
            continue
        setter = object.__setattr__ if vars(kind)["__dataclass_params__"].frozen else setattr
        paths = [it for at, new in values for it, _ in at.call(setter, made, field.name, new)]
    if not hasattr(kind, "__post_init__"):
        return [(it, None) for it in paths]
    return [(it, None) for at in paths for it, _ in call_special(at, made, "__post_init__")]


def _values(path: Path, owner: object, names: list[str]) -> list[tuple[Path, Any]]:
    return path.call(models.attributes_of, owner, tuple(names))


def compare_fields(path: Path, method: FunctionType, left: object, right: object) -> Outcomes:
    """The `__eq__` of a dataclass."""
    kind = kinds.class_of(left)
    if is_scalar(right) or kinds.class_of(right) is not kind:
        return [(path, NotImplemented)]
    owner = next(base for base in kind.__mro__ if vars(base).get("__eq__") is method)
    names = [each.name for each in sys.modules["dataclasses"].fields(owner) if each.compare]
    return [
        each
        for middle, ones in _values(path, left, names)
        for side, others in _values(middle, right, names)
        for each in side.call(operator.eq, ones, others)
    ]


def replace_fields(path: Path, original: object, /, **changes: object) -> Outcomes:
    """`dataclasses.replace`."""
    kind = kinds.class_of(original)
    if not hasattr(kind, "__dataclass_fields__"):
        raise Declined("`replace` needs a dataclass whose class is known", "call the class")
    names = [it.name for it in sys.modules["dataclasses"].fields(kind) if it.init]
    kept = [name for name in names if name not in changes]
    return [
        each
        for side, row in _values(path, original, kept)
        for each in side.call(kind, **dict(zip(kept, row, strict=True)), **changes)
    ]
