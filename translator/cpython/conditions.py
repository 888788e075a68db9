"""Code for tests, either as bools or fused with the jump that depends on them."""

from __future__ import annotations

import bytecode
from bytecode import Label

from interp.machine.values import UNSET
from translator.cpython.emitter import BytecodeEmitter, Rules
from translator.ir.classes import classes_of
from translator.ir.facts import BOOL, MISSING, NULL, OTHER_RECORDS, REFERENCES
from translator.ir.graph import Const, Value
from translator.ir.ops import BoolToInt, Compare, IsType, Not, SameType

_ONLY_VALUE = {NULL: None, MISSING: UNSET}
_EQUAL_ONLY_TO_ITSELF = NULL | MISSING | REFERENCES


def branch_on(code: BytecodeEmitter, condition: Value, truth: bool, target: Label) -> None:
    """Jump if the condition has this truth, and otherwise fall through."""
    if condition in code.forest.inlined:
        if isinstance(condition, Not):
            return branch_on(code, condition.args[0], not truth, target)
        if test := _as_is_type(condition):
            types, wanted = _simplest_test(test)
            if types == NULL:
                code.push(*test.args)
                return code.branch("NONE" if wanted == truth else "NOT_NONE", target)
    code.push(condition)
    return code.branch("TRUE" if truth else "FALSE", target)


def _as_is_type(test: Value) -> IsType | None:
    """SameType is an IsType too, where one side's type is known."""
    if isinstance(test, SameType):
        for value, other in test.args, test.args[::-1]:
            if other.fact.types.bit_count() == 1:
                return IsType(other.fact.types, value)
    return test if isinstance(test, IsType) else None


def _simplest_test(op: IsType) -> tuple[int, bool]:
    """The types to test for, and whether finding one means true: asking for the others may be
    cheaper."""
    possible = op.args[0].fact.types
    sides = [(possible & op.types, True), (possible & ~op.types, False)]
    return min(
        sides,
        key=lambda side: (side[0] & OTHER_RECORDS, side[0].bit_count(), side[0] not in _ONLY_VALUE),
    )


def _is_type(code: BytecodeEmitter, op: IsType) -> None:
    types, wanted = _simplest_test(op)
    if types in _ONLY_VALUE:
        code.push(*op.args)
        code.constant(_ONLY_VALUE[types])
        code.emit("IS_OP", int(not wanted))
        return
    classes = classes_of(code.runtime.vm).among(types)
    code.call(type, *op.args)
    code.constant(classes[0] if len(classes) == 1 else frozenset(classes))
    code.emit("IS_OP" if len(classes) == 1 else "CONTAINS_OP", int(not wanted))


def _same_type(code: BytecodeEmitter, op: SameType) -> None:
    if test := _as_is_type(op):
        _is_type(code, test)
        return
    for value in op.args:
        code.call(type, value)
    code.emit("IS_OP", 0)


def _compare(code: BytecodeEmitter, op: Compare) -> None:
    left, right = (value.fact.types & op.types for value in op.args)
    unique = not (left & ~_EQUAL_ONLY_TO_ITSELF and right & ~_EQUAL_ONLY_TO_ITSELF)
    code.push(*op.args)
    if op.relation in ("eq", "ne") and (unique or (left | right) & ~_EQUAL_ONLY_TO_ITSELF == BOOL):
        code.emit("IS_OP", int(op.relation == "ne"))
    else:
        code.emit("COMPARE_OP", bytecode.Compare[op.relation.upper()])


def _not(code: BytecodeEmitter, op: Not) -> None:
    code.push(*op.args)
    code.emit("UNARY_NOT")


def _bool_to_int(code: BytecodeEmitter, op: BoolToInt) -> None:
    false, done = Label(), Label()
    branch_on(code, op.args[0], False, false)
    code.push(Const(1))
    code.jump(done)
    code.place(false)
    code.push(Const(0))
    code.place(done)


RULES: Rules = {
    Compare: _compare,
    IsType: _is_type,
    SameType: _same_type,
    Not: _not,
    BoolToInt: _bool_to_int,
}
