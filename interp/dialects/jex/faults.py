"""The wording of Jex's faults, which is the original machine's wherever that has any."""

from __future__ import annotations

from interp import (
    BadPosition,
    CallDepthExceeded,
    DivisionByZero,
    DivisionOverflow,
    Fault,
    Function,
    StackOverflow,
    StackUnderflow,
    Value,
)
from interp.dialects.jex.chunks import ChunkNumber
from interp.dialects.jex.values import SCRIPT, text, type_name
from interp.formats import quote

WORDING: dict[type[Fault], str] = {
    StackUnderflow: "[Runtime] EmptyOperandStack: Operand stack was empty",
    StackOverflow: "[Runtime] OperandStackOverflow: Operand stack was full",
    BadPosition: "[Runtime] SlotOutOfBounds: Stack slot is out of bounds",
    DivisionByZero: "[Runtime] DivisionByZero: Attempted division by zero",
    DivisionOverflow: "[Runtime] DivisionOverflow: The division of -2147483648 by -1 overflows",
    CallDepthExceeded: "[Runtime] CallStackOverflow: The call stack reached its depth limit",
}


def runtime(kind: str, message: str) -> str:
    return f"[Runtime] {kind}: {message}"


def type_error(message: str) -> str:
    return runtime("TypeException", message)


def bad_operands(operator: str, left: Value, right: Value) -> str:
    return runtime(
        "OperatorUndefined",
        f"Binary operator {operator} is not defined for types "
        f"{type_name(left)} and {type_name(right)}",
    )


def bad_operand(operator: str, value: Value) -> str:
    return runtime(
        "UnaryOperatorNotDefined",
        f"Unary operator {operator} is not defined for type {type_name(value)}",
    )


def not_an_object(value: Value) -> str:
    return runtime(
        "NotObjectException",
        f"Tried to get or set field of {type_name(value)} but only objects have fields",
    )


def bad_call(callee: Value, count: int) -> str:
    if callee is SCRIPT:
        return type_error("Cannot call <script>")
    if type(callee) is not Function:
        return type_error("Value was not callable")
    return type_error(f"Function {text(callee)} has {callee.arity} parameters but received {count}")


def wrong_constant(constant: int | str | ChunkNumber, expected: str) -> str:
    if isinstance(constant, ChunkNumber):
        shown = f"Function {{ chunk_id: {constant.number} }}"
    else:
        shown = f"Int({constant})" if isinstance(constant, int) else f"String({quote(constant)})"
    return type_error(f"Expected chunk constant {shown} to be {expected}")
