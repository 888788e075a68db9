"""Guest names as LLVM names. They stay readable, but never mean anything to LLVM or the linker."""

from __future__ import annotations

from translator.ir.intrinsics.numbers import LIBM
from translator.native.state.layout import AREAS

_LONGEST = 100
"""LLVM cuts long names short, after which two might be the same."""

_C_FUNCTIONS = ["ceil", "floor", "fmod", "memcpy", "memmove", "memset", "pow", "sqrt", "trunc"]
"""What generated code may call by name. Its other helpers start with an underscore."""

_RESERVED = frozenset([*AREAS, "dispatch", *_C_FUNCTIONS, "rint", *LIBM])


def local_name(name: str) -> str:
    return name[:_LONGEST].encode("unicode_escape").decode()


def function_name(name: str) -> str:
    """All our own symbols are reserved or have a dot, and none starts with `guest.`."""
    name = local_name(name)
    plain = name[:1].isalpha() and "." not in name and name not in _RESERVED
    return name if plain else f"guest.{name}"
