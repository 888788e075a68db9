"""Code for objects, records and containers."""

from __future__ import annotations

import math
from collections.abc import Callable

from bytecode import Compare, Label

from interp.heap.dicts import Dict
from interp.heap.sequences import List
from interp.machine.values import FIELD_PREFIX, UNSET, Object
from translator.cpython import intrinsics, versions
from translator.cpython.emitter import BytecodeEmitter, Rules
from translator.ir import heap_ops as ops
from translator.ir.facts import FLOAT, MISSING, TUPLE
from translator.ir.graph import Const, Op, Value
from translator.ir.intrinsics import sequences


def _attribute(code: BytecodeEmitter, owner: Value, name: str) -> None:
    code.push(owner)
    code.emit(*versions.load_attribute(name))


def _push_held(code: BytecodeEmitter, value: Value) -> None:
    """As `hold` would, which for a value that fits only makes all NaNs one."""
    code.push(value)
    if value.fact.types & FLOAT:
        usual = Label()
        code.call(type, held := code.pop())
        code.constant(float)
        code.emit("IS_OP", 0)
        code.push(held)
        code.emit("SWAP", 2)
        code.branch("FALSE", usual)
        code.push(held, held)
        code.emit("COMPARE_OP", Compare.NE)
        code.branch("FALSE", usual)
        code.emit("POP_TOP")
        code.load_global(code.runtime.share(math.nan, "nan"))
        code.place(usual)


def _new(code: BytecodeEmitter, kind: type) -> None:
    """An instance with nothing in its slots."""
    code.begin_call(object.__new__)
    code.load_global(code.runtime.share(kind))
    code.end_call(1)


def _set_slot(code: BytecodeEmitter, name: str) -> None:
    """Store the top value in a slot of the instance under it, which stays."""
    code.emit("COPY", 2)
    code.emit("STORE_ATTR", name)


def _new_object(code: BytecodeEmitter, op: ops.NewObject) -> None:
    if op.make is Object:
        code.call(Object)
        return
    _new(code, Dict)
    code.emit("BUILD_MAP", 0)
    _set_slot(code, "_entries")
    code.constant(0)
    _set_slot(code, "_removed")


def _field(op: ops.GetField | ops.SetField) -> tuple[Value, Value]:
    """Its name, and the attribute that an Object has for it."""
    if op.is_chosen:
        return op.args[-2], op.args[-1]
    return Const(op.field), Const(FIELD_PREFIX + op.field)


def _get_field(code: BytecodeEmitter, op: ops.GetField) -> None:
    """The general case. `control` has a quicker one for where a missing field is a fault."""
    target, (name, attribute), unset = op.args[0], _field(op), Const(UNSET)
    if code.runtime.through_views and op.in_dict:
        code.call(Dict.get, target, name, unset)
    elif code.runtime.through_views:
        code.call(Object._get, target, name)
    elif op.in_dict:
        code.begin_call(dict.get)
        _attribute(code, target, "_entries")
        code.push(name, unset)
        code.end_call(3)
    elif op.fact.types & MISSING or op.is_chosen:
        code.call(getattr, target, attribute, unset)
    else:
        _attribute(code, target, FIELD_PREFIX + op.field)


def _set_field(code: BytecodeEmitter, op: ops.SetField) -> None:
    (target, value), (name, attribute) = op.args[:2], _field(op)
    if op.in_dict:
        _push_held(code, value)
        _attribute(code, target, "_entries")
        code.push(name)
        code.emit("STORE_SUBSCR")
    elif code.runtime.through_views:
        code.call(Object._set, target, name, value)
        code.emit("POP_TOP")
    elif op.is_chosen:
        code.call(setattr, target, attribute, value)
        code.emit("POP_TOP")
    else:
        code.push(value, target)
        code.emit("STORE_ATTR", FIELD_PREFIX + op.field)


def _new_record(code: BytecodeEmitter, op: ops.NewRecord) -> None:
    _new(code, op.kind)
    for member, value in zip(op.members, op.args, strict=True):
        if value.fact.types != MISSING:
            code.push(value)
            _set_slot(code, member.slot)


def _get_member(code: BytecodeEmitter, op: ops.GetMember) -> None:
    name = op.field if code.runtime.through_views else op.member.slot
    if op.member.fact.types & MISSING:
        code.call(getattr, *op.args, Const(name), Const(UNSET))
    else:
        _attribute(code, op.args[0], name)


def _set_member(code: BytecodeEmitter, op: ops.SetMember) -> None:
    code.push(*op.args[::-1])
    code.emit("STORE_ATTR", op.field if code.runtime.through_views else op.member.slot)


def _new_sequence(code: BytecodeEmitter, op: ops.NewSequence) -> None:
    if op.fact.types != TUPLE:
        _new(code, List)
    for value in op.args:
        _push_held(code, value)
    code.emit("BUILD_TUPLE" if op.fact.types == TUPLE else "BUILD_LIST", len(op.args))
    if op.fact.types != TUPLE:
        _set_slot(code, "_items")


# Intrinsics. The commonest are written out, and the others call their definitions.


def _store_item(code: BytecodeEmitter, op: Op) -> None:
    sequence, position, value = op.args
    _push_held(code, value)
    _attribute(code, sequence, "_items")
    code.push(position)
    code.emit("STORE_SUBSCR")


def _list_length(code: BytecodeEmitter, op: Op) -> None:
    code.begin_call(len)
    _attribute(code, op.args[0], "_items")
    code.end_call(1)


def _list_item(code: BytecodeEmitter, op: Op) -> None:
    _attribute(code, op.args[0], "_items")
    code.push(op.args[1])
    code.emit("BINARY_SUBSCR")


def _tuple_item(code: BytecodeEmitter, op: Op) -> None:
    code.push(*op.args)
    code.emit("BINARY_SUBSCR")


_WRITTEN_OUT: dict[object, Callable[[BytecodeEmitter, Op], None]] = {
    **intrinsics.WRITTEN_OUT,
    sequences.length: _list_length,
    sequences.tuple_length: lambda code, op: code.call(len, *op.args),
    sequences.item: _list_item,
    sequences.byte: _list_item,
    sequences.tuple_item: _tuple_item,
    sequences.store_item: _store_item,
    sequences.store_byte: _store_item,
}


def _intrinsic(code: BytecodeEmitter, op: ops.Intrinsic | ops.PureIntrinsic) -> None:
    if rule := _WRITTEN_OUT.get(op.routine.evaluate):
        rule(code, op)
        return
    code.call(op.routine.evaluate, *op.args)
    if not op.fact.types:
        code.emit("POP_TOP")


RULES: Rules = {
    ops.NewObject: _new_object,
    ops.GetField: _get_field,
    ops.SetField: _set_field,
    ops.NewRecord: _new_record,
    ops.GetMember: _get_member,
    ops.SetMember: _set_member,
    ops.NewSequence: _new_sequence,
    ops.Intrinsic: _intrinsic,
    ops.PureIntrinsic: _intrinsic,
}
