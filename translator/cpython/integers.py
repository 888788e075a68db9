"""Code for integer arithmetic. Python's is exact, so the work is in wrapping and truncating."""

from __future__ import annotations

from bytecode import BinaryOp, Compare, Label

from interp.machine.cells import Int
from translator.cpython.emitter import BytecodeEmitter, Rules
from translator.ir import ranges
from translator.ir.graph import Const, Value
from translator.ir.ops import Arithmetic, Wrap

ONE_DIGIT = (1 << 30) - 1
"""CPython compares integers up to this size about twice as fast as larger ones."""
LARGE_FACTOR = 1 << 12
"""Multiplying by a constant above this is taken as a sign of a hash or a random generator."""

_OPERATORS = {
    "add": BinaryOp.ADD,
    "sub": BinaryOp.SUBTRACT,
    "mul": BinaryOp.MULTIPLY,
    "and": BinaryOp.AND,
    "or": BinaryOp.OR,
    "xor": BinaryOp.XOR,
    "shl": BinaryOp.LSHIFT,
    "shr": BinaryOp.RSHIFT,
    "floordiv": BinaryOp.FLOOR_DIVIDE,
    "mod": BinaryOp.REMAINDER,
}
_FLOORED = {"quotient": BinaryOp.FLOOR_DIVIDE, "remainder": BinaryOp.REMAINDER}


def _arithmetic(code: BytecodeEmitter, op: Arithmetic) -> None:
    if op.operator in _OPERATORS:
        code.push(*op.args)
        code.binary(_OPERATORS[op.operator])
    elif op.operator in _FLOORED:
        _truncating_division(code, op)
    else:
        _extreme(code, op)


def _truncating_division(code: BytecodeEmitter, op: Arithmetic) -> None:
    """Flooring gives the same unless an operand is negative."""
    left, right = op.args
    floored = _FLOORED[op.operator]
    negative_left, negative_right, done = Label(), Label(), Label()
    right = code.hold(right)
    code.push(left)
    if right.fact.low < 0:
        code.push(right)
        code.constant(0)
        code.emit("COMPARE_OP", Compare.LT)
        code.branch("TRUE", negative_right)
        with code.aside(negative_right):
            code.call(ranges.EVALUATE[op.operator], code.pop(), right)
            code.jump(done)
    if left.fact.low < 0:
        code.branch_if_top(Compare.LT, 0, negative_left)
        with code.aside(negative_left):
            code.emit("UNARY_NEGATIVE")
            code.push(right)
            code.binary(floored)
            code.emit("UNARY_NEGATIVE")
            code.jump(done)
    code.push(right)
    code.binary(floored)
    code.place(done)


def _extreme(code: BytecodeEmitter, op: Arithmetic) -> None:
    """The lesser or the greater of two."""
    keep_left = Label()
    code.push(*op.args)
    code.emit("COPY", 2)
    code.emit("COPY", 2)
    code.emit("COMPARE_OP", {"min": Compare.LT, "max": Compare.GT}[op.operator])
    code.branch("TRUE", keep_left)
    code.emit("SWAP", 2)
    code.place(keep_left)
    code.emit("POP_TOP")


def _wrap(code: BytecodeEmitter, op: Wrap) -> None:
    (value,) = op.args
    cell, fact = op.cell, value.fact
    bounds = [(Compare.GT, cell.max)] if fact.high > cell.max else []
    bounds += [(Compare.LT, cell.min)] if fact.low < cell.min else []
    try_one_digit = cell.max > ONE_DIGIT and not _looks_like_a_hash(value)
    code.push(value)
    if code.cold or not bounds or not (cell.signed or try_one_digit):
        _reduce(code, cell)
        return

    slow, outside, done = Label(), Label(), Label()
    for relation, bound in bounds:
        nearer = max(-ONE_DIGIT, min(bound, ONE_DIGIT)) if try_one_digit else bound
        code.branch_if_top(relation, nearer, slow)
    with code.aside(slow):
        # Much lies between one digit and a wide cell's bounds, and reducing it would be slower.
        if try_one_digit and cell.signed and cell.bits > 32:
            for relation, bound in bounds:
                code.branch_if_top(relation, bound, outside)
            code.jump(done)
        code.place(outside)
        _reduce(code, cell)
        code.jump(done)
    code.place(done)


def _looks_like_a_hash(value: Value) -> bool:
    """Is the value likely to be large? Most that a program computes are small."""
    if not isinstance(value, Arithmetic):
        return False
    factors = [abs(arg.fact.low) for arg in value.args if isinstance(arg, Const)]
    scaled = value.operator == "mul" and max(factors, default=0) > LARGE_FACTOR
    return scaled or value.operator in ("shl", "xor")


def _reduce(code: BytecodeEmitter, cell: Int) -> None:
    """Wrap the top value, whatever its size."""
    if cell.signed:
        code.binary(BinaryOp.SUBTRACT, cell.min)
    code.binary(BinaryOp.AND, cell.mask)
    if cell.signed:
        code.binary(BinaryOp.ADD, cell.min)


RULES: Rules = {Arithmetic: _arithmetic, Wrap: _wrap}
