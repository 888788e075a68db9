"""Python's standard library, and the built-ins that few handlers call.

None of this is imported until a handler calls something that `builtins/table.py` does not have.
"""

from __future__ import annotations

from translator.lift.builtins.numbers import Primitive
from translator.lift.library import byte_strings, collections, integers, structs

_BY_NAME = {
    **byte_strings.PRIMITIVES,
    **collections.PRIMITIVES,
    **integers.PRIMITIVES,
    **structs.PRIMITIVES,
}
"""Names, unlike the functions themselves, need no module that the dialect has not imported."""


def find(function: object) -> Primitive | None:
    owner = getattr(function, "__objclass__", function)
    module = getattr(owner, "__module__", None) or "builtins"
    if module == "ctypes" and isinstance(function, type):
        return structs.c_number(function)
    name = f"{module.lstrip('_')}.{getattr(function, '__qualname__', '')}"
    return _BY_NAME.get(name.removeprefix("builtins."))
