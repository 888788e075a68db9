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

SUPPORTED = ((3, 11), (3, 12), (3, 13))
VERSION = sys.version_info[:2]

FAR_BRANCH_IS_SLOW = VERSION == (3, 11)
"""3.11 specialises a comparison only if the jump after it needs no EXTENDED_ARG."""


def why_unavailable() -> str:
    """What rules this Python out, or "" if nothing does."""
    name, version = sys.implementation.name, sys.version_info[:2]
    if name == "cpython" and version in SUPPORTED:
        return ""
    known = ", ".join(f"{major}.{minor}" for major, minor in SUPPORTED)
    return (
        f"the cpython back end writes the bytecode of CPython {known}, "
        f"and this is {name} {version[0]}.{version[1]}"
    )


def forward_branch(condition: str) -> str:
    """The jump that pops a value and tests it for TRUE, FALSE, NONE or NOT_NONE.

    From 3.13 the first two, like UNARY_NOT, are only right for a real bool.
    """
    return f"POP_JUMP_FORWARD_IF_{condition}" if VERSION < (3, 12) else f"POP_JUMP_IF_{condition}"


def load_attribute(name: str) -> Instruction:
    return ("LOAD_ATTR", name) if VERSION < (3, 12) else ("LOAD_ATTR", (False, name))


def call(count: int) -> list[Instruction]:
    """Call what LOAD_GLOBAL pushed, which puts NULL on the side that this version wants."""
    return [("PRECALL", count), ("CALL", count)] if VERSION < (3, 12) else [("CALL", count)]


def format_value() -> Instruction:
    return ("FORMAT_VALUE", 0) if VERSION < (3, 13) else ("FORMAT_SIMPLE",)
