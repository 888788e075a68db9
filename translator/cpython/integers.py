"""Code for integer arithmetic. Python's is exact, so the work is in wrapping and truncating."""

from __future__ import annotations

from bytecode import BinaryOp, Compare, Label

from interp.cells import Int
from translator.cpython.emitter import Emitter, Rules
from translator.ir import ranges
from translator.ir.ops import Arithmetic, Wrap

ONE_DIGIT = (1 << 30) - 1
"""CPython compares integers up to this size about twice as fast as larger ones."""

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


def _arithmetic(code: Emitter, op: Arithmetic) -> None:
    if op.operator in _OPERATORS:
        code.push(*op.args)
        code.binary(_OPERATORS[op.operator])
    elif op.operator in _FLOORED:
        _truncating_division(code, op)
    else:
        _extreme(code, op)


def _truncating_division(code: Emitter, op: Arithmetic) -> None:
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


def _extreme(code: Emitter, op: Arithmetic) -> None:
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


def _wrap(code: Emitter, op: Wrap) -> None:
    (value,) = op.args
    cell, fact = op.cell, value.fact
    # A sum is usually small. A product or a shift that may not fit is often a hash, and large.
    usually_small = isinstance(value, Arithmetic) and value.operator in ("add", "sub")
    code.push(value)
    if code.cold or not (cell.signed or (usually_small and cell.max > ONE_DIGIT)):
        _reduce(code, cell)
        return

    bounds = [(Compare.GT, cell.max)] if fact.high > cell.max else []
    bounds += [(Compare.LT, cell.min)] if fact.low < cell.min else []
    outside, done = Label(), Label()
    if usually_small and cell.max > ONE_DIGIT:
        large = Label() if cell.signed else outside
        for relation, bound in bounds:
            code.branch_if_top(relation, max(-ONE_DIGIT, min(bound, ONE_DIGIT)), large)
        if bounds and cell.signed:
            with code.aside(large):
                for relation, bound in bounds:
                    code.branch_if_top(relation, bound, outside)
                code.jump(done)
    else:
        for relation, bound in bounds:
            code.branch_if_top(relation, bound, outside)
    if bounds:
        with code.aside(outside):
            _reduce(code, cell)
            code.jump(done)
    code.place(done)


def _reduce(code: Emitter, cell: Int) -> None:
    """Wrap the top value, whatever its size."""
    if cell.signed:
        code.binary(BinaryOp.SUBTRACT, cell.min)
    code.binary(BinaryOp.AND, cell.mask)
    if cell.signed:
        code.binary(BinaryOp.ADD, cell.min)


RULES: Rules = {Arithmetic: _arithmetic, Wrap: _wrap}
