"""Every difference between the versions of CPython that we can assemble for.

CPython does not check bytecode, and wrong bytecode crashes it. So a version is listed here only
once the back end's tests have passed on it.
"""

from __future__ import annotations

import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import TypeAlias

    Instruction: TypeAlias = tuple[str] | tuple[str, object]

SUPPORTED = ((3, 11), (3, 12), (3, 13), (3, 14), (3, 15))
VERSION = sys.version_info[:2]

FAR_BRANCH_IS_SLOW = VERSION == (3, 11)
"""3.11 specialises a comparison only if the jump after it needs no EXTENDED_ARG."""


def is_free_threaded() -> bool:
    """Such a build has objects and an interpreter of its own, even with the GIL turned on."""
    return "free-threading" in sys.version or not getattr(sys, "_is_gil_enabled", lambda: True)()


def why_unavailable() -> str:
    """What rules this Python out, or "" if nothing does."""
    name, version = sys.implementation.name, sys.version_info[:2]
    if name == "cpython" and version in SUPPORTED:
        return "the cpython back end needs a build with the GIL" * is_free_threaded()
    known = ", ".join(f"{major}.{minor}" for major, minor in SUPPORTED)
    return (
        f"the cpython back end writes the bytecode of CPython {known}, "
        f"and this is {name} {version[0]}.{version[1]}"
    )


def respell(name: str, argument: object) -> tuple[str, object]:
    """This version's form of an instruction that 3.13 and those before it have."""
    if VERSION >= (3, 14) and name == "BINARY_SUBSCR":
        from bytecode import BinaryOp

        return "BINARY_OP", BinaryOp["SUBSCR"]
    if VERSION >= (3, 14) and name == "LOAD_ASSERTION_ERROR":
        return "LOAD_CONST", AssertionError
    return name, argument


def stack_effect(name: str, reported: int) -> int:
    """From 3.14, `dis` counts the value that RETURN_VALUE pushes on its caller's stack."""
    return -1 if name == "RETURN_VALUE" else reported


def forward_branch(condition: str) -> str:
    """The jump that pops a value and tests it for TRUE, FALSE, NONE or NOT_NONE.

    From 3.13 the first two, like UNARY_NOT, are only right for a real bool.
    """
    return f"POP_JUMP_FORWARD_IF_{condition}" if VERSION < (3, 12) else f"POP_JUMP_IF_{condition}"


def load_attribute(name: str) -> Instruction:
    return ("LOAD_ATTR", name) if VERSION < (3, 12) else ("LOAD_ATTR", (False, name))


def name_step(instruction: str) -> int:
    """By how much an operand goes up for each place in `co_names`. Some have a flag below that."""
    return 1 + (instruction == "LOAD_GLOBAL" or (instruction == "LOAD_ATTR" and VERSION >= (3, 12)))


def call(count: int) -> list[Instruction]:
    """Call what LOAD_GLOBAL pushed, which puts NULL on the side that this version wants."""
    return [("PRECALL", count), ("CALL", count)] if VERSION < (3, 12) else [("CALL", count)]


def format_value() -> Instruction:
    return ("FORMAT_VALUE", 0) if VERSION < (3, 13) else ("FORMAT_SIMPLE",)
