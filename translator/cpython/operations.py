"""The table from operation to code, and the entries for text, objects, memory and the stack."""

from __future__ import annotations

import sys
from collections.abc import Callable
from functools import cache
from struct import Struct

from bytecode import BinaryOp, Compare, Label

from interp.machine.values import UNSET
from translator.cpython import conditions, floats, heap, integers, versions
from translator.cpython.emitter import BytecodeEmitter, Rules
from translator.ir import ops, unit_ops
from translator.ir.facts import MISSING
from translator.ir.graph import Const, Op, Value
from translator.ir.variables import GlobalVariable, RegisterVariable

_LETTERS = {1: "B", 2: "H", 4: "I", 8: "Q"}


def _by_definition(code: BytecodeEmitter, op: ops.Computed) -> None:
    code.call(op.evaluate, *op.args)


# Text


def _concat(code: BytecodeEmitter, op: ops.Concat) -> None:
    def pieces(value: Value) -> list[Value]:
        if isinstance(value, ops.Concat) and (value is op or value in code.forest.inlined):
            return [piece for arg in value.args for piece in pieces(arg)]
        return [value]

    flat = pieces(op)
    code.push(*flat)
    if len(flat) == 2:
        code.binary(BinaryOp.ADD)
    else:
        code.emit("BUILD_STRING", len(flat))


def _int_to_text(code: BytecodeEmitter, op: ops.IntToText) -> None:
    code.push(*op.args)
    code.emit(*versions.format_value())


# Functions


def _function_attribute(code: BytecodeEmitter, op: ops.FunctionAttribute) -> None:
    code.push(*op.args)
    code.emit(*versions.load_attribute(op.attribute))


# Linear memory and the stack in memory


def _load_item(code: BytecodeEmitter, sequence: str, index: Value) -> None:
    code.load_global(sequence)
    code.push(index)
    code.emit("BINARY_SUBSCR")


def _store_item(code: BytecodeEmitter, sequence: str, index: Value, value: Value) -> None:
    code.push(value)
    code.load_global(sequence)
    code.push(index)
    code.emit("STORE_SUBSCR")


def _lookup(code: BytecodeEmitter, op: ops.Lookup) -> None:
    code.constant(op.table)
    code.push(*op.args)
    code.emit("BINARY_SUBSCR")


@cache
def _packing(width: int, order: str) -> tuple[Callable[..., object], Callable[..., object]] | None:
    """How `struct` reads and writes an integer, which is several times quicker than slicing."""
    letter = _LETTERS.get(width)
    layout = Struct(("<" if order == "little" else ">") + letter) if letter else None
    return (layout.unpack_from, layout.pack_into) if layout else None


def _word_view(code: BytecodeEmitter, op: ops.LoadBytes | ops.StoreBytes) -> str | None:
    """The global that an access can simply index, if there is one."""
    if op.width == 1:
        return code.runtime.view(op.memory) if op.memory.typecode == "B" else None
    if op.order == sys.byteorder and op.width in _LETTERS:
        return code.runtime.words(op.memory.data, op.width, op.memory.name)
    return None


def _load_bytes(code: BytecodeEmitter, op: ops.LoadBytes) -> None:
    if view := _word_view(code, op):
        _load_item(code, view, *op.args)
    elif packing := _packing(op.width, op.order):
        code.begin_call(packing[0])
        code.load_global(code.runtime.view(op.memory))
        code.push(*op.args)
        code.end_call(2)
        code.constant(0)
        code.emit("BINARY_SUBSCR")
    else:
        code.call(op.memory.read_bytes, Const(op.width), Const(op.order), *op.args)


def _store_bytes(code: BytecodeEmitter, op: ops.StoreBytes) -> None:
    if view := _word_view(code, op):
        _store_item(code, view, *op.args)
    elif packing := _packing(op.width, op.order):
        code.begin_call(packing[1])
        code.load_global(code.runtime.view(op.memory))
        code.push(*op.args)
        code.end_call(3)
        code.emit("POP_TOP")
    else:
        write = code.runtime.share(op.memory.write_bytes)
        _call_for_effect(code, write, Const(op.width), Const(op.order), *op.args)


def _is_watched(code: BytecodeEmitter, op: ops.IsWatched) -> None:
    if op.width not in _LETTERS:
        code.call(op.memory.is_watched, Const(op.width), *op.args)
        return
    _load_item(code, code.runtime.words(op.memory.watched, op.width, "watched"), *op.args)
    code.constant(0)
    code.emit("COMPARE_OP", Compare.NE)


def _reserve(code: BytecodeEmitter, op: unit_ops.Reserve) -> None:
    size = code.hold(op.args[0])
    enough = Label()
    if not code.cold:
        code.push(size)
        code.load_global("room")
        code.emit("COMPARE_OP", Compare.GT)
        code.branch("FALSE", enough)
    _call_for_effect(code, "reserve", size)
    code.place(enough)


# Calls and leaving


def _call_for_effect(code: BytecodeEmitter, function: str, *args: Value) -> None:
    code.call(function, *args)
    code.emit("POP_TOP")


def _which(op: unit_ops.Load | unit_ops.Save, chosen: list[Value]) -> Value:
    """A register's number or a global's name, which in a stencil is an argument."""
    if chosen:
        return chosen[0]
    return Const(
        op.variable.number if isinstance(op.variable, RegisterVariable) else op.variable.name
    )


def _load(code: BytecodeEmitter, op: unit_ops.Load) -> None:
    variable, which = op.variable, _which(op, op.args)
    if isinstance(variable, RegisterVariable):
        _load_item(code, code.runtime.bank(variable.bank), which)
    elif isinstance(variable, GlobalVariable):
        code.begin_call(dict.get)
        code.load_global("globals")
        code.push(which, Const(UNSET))
        code.end_call(3)
    else:
        code.load_global(variable.name)


def _save(code: BytecodeEmitter, op: unit_ops.Save) -> None:
    variable, value, which = op.variable, op.args[0], _which(op, op.args[1:])
    if isinstance(variable, RegisterVariable):
        _store_item(code, code.runtime.bank(variable.bank), which, value)
    elif not isinstance(variable, GlobalVariable):
        code.push(value)
        code.emit("STORE_GLOBAL", variable.name)
    elif value.fact.types & MISSING:
        _call_for_effect(code, code.runtime.share(code.runtime.save_global), which, value)
    else:
        _store_item(code, "globals", which, value)


def _save_frame(code: BytecodeEmitter, op: Op) -> None:
    depth, address, base = op.args
    code.push(address, base)
    code.emit("BUILD_TUPLE", 2)
    code.load_global("frames")
    code.push(depth)
    code.emit("STORE_SUBSCR")


def _load_frame(code: BytecodeEmitter, op: unit_ops.LoadFrame) -> None:
    _load_item(code, "frames", *op.args)
    code.constant(op.index)
    code.emit("BINARY_SUBSCR")


RULES: Rules = {
    **conditions.RULES,
    **integers.RULES,
    **floats.RULES,
    **heap.RULES,
    ops.Concat: _concat,
    ops.IntToText: _int_to_text,
    ops.CharToText: _by_definition,
    ops.TextLength: _by_definition,
    ops.ParseInt: _by_definition,
    ops.FunctionAttribute: _function_attribute,
    ops.LoadMemory: lambda code, op: _load_item(code, code.runtime.view(op.memory), *op.args),
    ops.StoreMemory: lambda code, op: _store_item(code, code.runtime.view(op.memory), *op.args),
    ops.Lookup: _lookup,
    ops.LoadBytes: _load_bytes,
    ops.StoreBytes: _store_bytes,
    ops.IsWatched: _is_watched,
    ops.WriteText: lambda code, op: _call_for_effect(code, "write", *op.args),
    ops.WriteByte: lambda code, op: _call_for_effect(code, "write_byte", *op.args),
    ops.CallPython: lambda code, op: code.traced_call(op.function, op),
    unit_ops.Call: lambda code, op: code.traced_call(code.runtime.guest_name(op.callee.name), op),
    unit_ops.Reserve: _reserve,
    unit_ops.LoadSlot: lambda code, op: _load_item(code, "stack", *op.args),
    unit_ops.StoreSlot: lambda code, op: _store_item(code, "stack", *op.args),
    unit_ops.SaveFrame: _save_frame,
    unit_ops.LoadFrame: _load_frame,
    unit_ops.Load: _load,
    unit_ops.Save: _save,
}
"""`trees` has already dropped Poll, merged writes, and put each Result with its call."""
