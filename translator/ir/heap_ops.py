"""The operations on objects, records and containers, and the calls of intrinsics."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar

from interp.heap.dicts import Dict
from interp.heap.sequences import List
from interp.machine.holding import hold
from interp.machine.values import UNSET, Object
from translator.ir.classes import Member
from translator.ir.facts import ANY_DICT, ANY_LIST, ANY_OBJECT, ANY_TUPLE, NOTHING, TUPLE, Fact
from translator.ir.graph import Op, Value
from translator.ir.ops import Computed

F = TypeVar("F", bound=Callable[..., object])


# Objects, and dicts where the key is a constant.


class NewObject(Op):
    """An object with no fields, or an empty dict, different each time."""

    reads = True

    def __init__(self, is_dict: bool = False) -> None:
        self.fact = ANY_DICT if is_dict else ANY_OBJECT
        self.make: Callable[[], object] = Dict if is_dict else Object
        self.args = []


class GetField(Op):
    """A field of an object, or a dict's value for some text, or else UNSET."""

    reads = True
    is_chosen = False
    """In a stencil, the name is a hole. It is then a further argument, and its key another."""

    def __init__(self, field: str, fact: Fact, target: Value, in_dict: bool = False) -> None:
        self.field = field
        self.fact = fact
        self.in_dict = in_dict
        self.args = [target]


class SetField(Op):
    """The value already fits. A stencil's field is as for GetField."""

    effect = True
    is_chosen = False

    def __init__(self, field: str, target: Value, value: Value, in_dict: bool = False) -> None:
        self.field = field
        self.in_dict = in_dict
        self.args = [target, value]


# Records. Each value already fits its member.


class NewRecord(Op):
    """There is an argument for each member."""

    reads = True

    def __init__(self, kind: type, bit: int, members: list[Member], *values: Value) -> None:
        self.kind = kind
        self.members = members
        self.fact = Fact(bit)
        self.args = list(values)

    def make(self, *values: object) -> object:
        record: object = object.__new__(self.kind)
        for member, value in zip(self.members, values, strict=True):
            if value is not UNSET:
                setattr(record, member.slot, value)
        return record


class GetMember(Op):
    """The record is of some class that has this member."""

    reads = True

    def __init__(self, member: Member, record: Value) -> None:
        self.member = member
        self.field = member.name
        self.fact = member.fact
        self.args = [record]


class SetMember(Op):
    effect = True

    def __init__(self, member: Member, record: Value, value: Value) -> None:
        self.member = member
        self.field = member.name
        self.args = [record, value]


class NewSequence(Op):
    """A list or a tuple of the arguments, which already fit."""

    reads = True

    def __init__(self, is_tuple: bool, *values: Value) -> None:
        self.fact = ANY_TUPLE if is_tuple else ANY_LIST
        self.args = list(values)

    def make(self, *values: object) -> object:
        return tuple(map(hold, values)) if self.fact.types == TUPLE else List(values)


# Intrinsics.

PURE, READS, CHANGES = "pure", "reads", "changes"
"""A PURE one is worked out while compiling if it can be. So its result is a scalar, of a size that
its arguments bound. One that makes anything else READS."""


class RuntimeRoutine:
    """An operation whose meaning is a Python function, which cannot fail. In native code it is
    the routine `symbol` of the runtime, or else has a rule of its own.

    A parameter that is annotated `Value` is passed as a tag and a payload. Any other is one word.
    A result that may have several types comes as the address of a slot.
    """

    def __init__(self, evaluate: Callable[..., Any], symbol: str, fact: Fact, use: str) -> None:
        self.evaluate = evaluate
        self.symbol = symbol
        self.fact = fact
        self.use = use
        params = [it for name, it in evaluate.__annotations__.items() if name != "return"]
        self.tagged = [param == "Value" for param in params]
        self.uses_tables = symbol.startswith(("tables.", "entries."))

    def __repr__(self) -> str:
        return self.symbol

    def apply(self, *args: Value) -> Op:
        return (PureIntrinsic if self.use == PURE else Intrinsic)(self, *args)


ROUTINES: dict[object, RuntimeRoutine] = {}


def intrinsic(symbol: str, fact: Fact = NOTHING, use: str = READS) -> Callable[[F], F]:
    """Have the lifter emit a call of this function as one operation. With no `fact` it CHANGES."""

    def enter(function: F) -> F:
        ROUTINES[function] = RuntimeRoutine(function, symbol, fact, use if fact.types else CHANGES)
        return function

    return enter


class Intrinsic(Op):
    def __init__(self, routine: RuntimeRoutine, *args: Value) -> None:
        self.routine = routine
        self.symbol = routine.symbol
        self.fact = routine.fact
        self.reads, self.effect = routine.use == READS, routine.use == CHANGES
        self.args = list(args)


class PureIntrinsic(Computed):
    def __init__(self, routine: RuntimeRoutine, *args: Value) -> None:
        self.routine = routine
        self.symbol = routine.symbol
        self.evaluate, self.result = routine.evaluate, routine.fact
        self.args = list(args)
