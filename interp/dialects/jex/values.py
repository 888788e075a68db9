"""How Jex values are named and shown.

null is None, a Boolean is a bool, an Int is an int and a String is a str. A function is a Function,
of which a program has one for each chunk, and an object is an Object.
"""

from __future__ import annotations

from interp import Function, Object, Value

SCRIPT = Function("<script>", -1, 0)
"""The marker in stack slot 0. No call has that many arguments, so every call of it faults."""

TYPE_NAMES = {
    type(None): "null",
    bool: "Boolean",
    int: "Int",
    str: "String",
    Function: "fn",
    Object: "object",
}


def text(value: Value) -> str:
    """What Print shows."""
    if type(value) is int:
        return str(value)
    if type(value) is str:
        return value
    if type(value) is bool:
        return "true" if value else "false"
    if value is None:
        return "null"
    if value is SCRIPT:
        return "<script>"
    if type(value) is Function:
        return f"function {value.name}({value.arity} params)"
    return "object"


def type_name(value: Value) -> str:
    """What a fault calls the value's type. A Python caller can pass in one that Jex lacks."""
    return "<script>" if value is SCRIPT else TYPE_NAMES.get(type(value), type(value).__name__)
