"""Code for floats: Python's operators, with a detour wherever they would raise or differ from C."""

from __future__ import annotations

import math
from collections.abc import Callable

from bytecode import BinaryOp, Compare, Label

from translator.cpython.emitter import BytecodeEmitter, Rules
from translator.ir.graph import Const
from translator.ir.ops import FloatArithmetic, FloatFromBits, FloatToBits, FloatToInt, IntToFloat

_OPERATORS = {"add": BinaryOp.ADD, "sub": BinaryOp.SUBTRACT, "mul": BinaryOp.MULTIPLY}


def _plain(code: BytecodeEmitter, op: FloatArithmetic) -> None:
    code.push(*op.args)
    code.binary(_OPERATORS[op.operator])


def _negate(code: BytecodeEmitter, op: FloatArithmetic) -> None:
    code.push(*op.args)
    code.emit("UNARY_NEGATIVE")


def _divide(code: BytecodeEmitter, op: FloatArithmetic) -> None:
    divisor = op.args[1]
    code.push(*op.args)
    if isinstance(divisor, Const) and divisor.value:
        code.binary(BinaryOp.TRUE_DIVIDE)
        return
    by_zero = Label()
    code.branch_if_top(Compare.EQ, 0.0, by_zero)
    code.binary(BinaryOp.TRUE_DIVIDE)
    code.slow_call(by_zero, op.evaluate, 2)


def _square_root(code: BytecodeEmitter, op: FloatArithmetic) -> None:
    negative = Label()
    code.push(*op.args)
    code.branch_if_top(Compare.LT, 0.0, negative)
    code.call(math.sqrt, code.pop())
    code.slow_call(negative, op.evaluate, 1)


def _round(code: BytecodeEmitter, op: FloatArithmetic) -> None:
    """`x // 1.0` is C's floor, but for making NaN of an infinity. Ceiling is its mirror image."""
    number = code.hold(op.args[0])
    not_finite, done = Label(), Label()
    code.push(number)
    if op.operator == "ceil":
        code.binary(BinaryOp.FLOOR_DIVIDE, -1.0)
        code.emit("UNARY_NEGATIVE")
    else:
        code.binary(BinaryOp.FLOOR_DIVIDE, 1.0)
    _branch_if_nan(code, not_finite)
    with code.aside(not_finite):
        code.emit("POP_TOP")
        code.push(number)
        code.jump(done)
    code.place(done)


def _by_definition(code: BytecodeEmitter, op: FloatArithmetic) -> None:
    code.call(op.evaluate, *op.args)


_FLOAT_RULES: dict[str, Callable[[BytecodeEmitter, FloatArithmetic], None]] = {
    **dict.fromkeys(_OPERATORS, _plain),
    "neg": _negate,
    "div": _divide,
    "sqrt": _square_root,
    "floor": _round,
    "ceil": _round,
}


def _float_arithmetic(code: BytecodeEmitter, op: FloatArithmetic) -> None:
    _FLOAT_RULES.get(op.operator, _by_definition)(code, op)


def _branch_if_nan(code: BytecodeEmitter, target: Label) -> None:
    code.emit("COPY", 1)
    code.emit("COPY", 1)
    code.emit("COMPARE_OP", Compare.NE)
    code.branch("TRUE", target)


def _reinterpret(code: BytecodeEmitter, written_as: str, read_as: str) -> None:
    """Pass the top value through eight bytes that have a view of each type."""
    code.load_global(written_as)
    code.constant(0)
    code.emit("STORE_SUBSCR")
    code.load_global(read_as)
    code.constant(0)
    code.emit("BINARY_SUBSCR")


def _from_bits(code: BytecodeEmitter, op: FloatFromBits) -> None:
    code.push(*op.args)
    _reinterpret(code, "as_integer", "as_float")


def _to_bits(code: BytecodeEmitter, op: FloatToBits) -> None:
    nan = Label()
    code.push(*op.args)
    _branch_if_nan(code, nan)
    _reinterpret(code, "as_float", "as_integer")
    code.slow_call(nan, op.evaluate, 1)


RULES: Rules = {
    FloatArithmetic: _float_arithmetic,
    IntToFloat: lambda code, op: code.call(float, *op.args),
    FloatToInt: lambda code, op: code.call(float.__trunc__, *op.args),  # int() is slow on 3.11
    FloatFromBits: _from_bits,
    FloatToBits: _to_bits,
}
