"""Helpers under `functools.cache` or `lru_cache`. Compiled code calls the function inside.

That is the same only if the function is pure, and if equal arguments cannot be told apart.
"""

from __future__ import annotations

from interp.machine.storage import Memory
from translator.ir.facts import BOOL, FLOAT, INT, NULL, TEXT
from translator.ir.graph import Value
from translator.lift import calls
from translator.lift.declined import Declined
from translator.lift.merging import leaves
from translator.lift.python_calls import is_fixed
from translator.lift.symbols import Flags, Modelled, describe, is_plain

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from translator.lift.path import Outcomes, Path
    from translator.lift.symbols import Arguments, Keywords

_KEYS = INT | BOOL | TEXT | NULL
_UNCACHED = "take the cache away: compiled code has no need of it"


def is_cached(function: object) -> bool:
    return type(function).__module__ == "functools" and hasattr(function, "cache_parameters")


def call_cached(path: Path, cached: Any, args: Arguments, keywords: Keywords) -> Outcomes:
    lifting = path.lifting
    for argument in leaves((*args, *keywords.values())):
        _check_argument(path, argument)
    is_known = is_plain(args) and not keywords
    key = (cached, args, *map(type, leaves(args))) if is_known else None
    if key in lifting.cached_results:  # or a recursion that relies on its cache would never end
        return [(path, lifting.cached_results[key])]
    hosts = lifting.host_calls
    outcomes = calls.call(path, cached.__wrapped__, *args, **keywords)
    if lifting.host_calls != hosts:
        raise Declined("this cached function calls the host, though not every time", _UNCACHED)
    for side, result in outcomes:
        for part in leaves(result):
            if isinstance(part, Value) and not side.fact(part).types & ~(_KEYS | FLOAT):
                continue
            if not (is_fixed(part) or isinstance(part, Flags) or _is_bytes(part)):
                reason = f"every caller of this cached function would share {describe(part)}"
                raise Declined(reason, "return a number, text or a tuple")
    if key and len(outcomes) == 1 and is_plain(outcomes[0][1]):
        lifting.cached_results[key] = outcomes[0][1]
    return outcomes


def _is_bytes(value: object) -> bool:
    return isinstance(value, Modelled) and value.kind is bytes


def _check_argument(path: Path, argument: object) -> None:
    if isinstance(argument, (Value, float)):
        types = path.fact(argument).types
        if types & ~_KEYS or types & (INT | BOOL) == INT | BOOL:
            reason = "a cache takes 1, 1.0 and True for one argument, as it does 0.0 and -0.0"
            raise Declined(reason, f"pass only ints and text, or {_UNCACHED}")
    elif isinstance(argument, Memory) or not (is_fixed(argument) or isinstance(argument, Flags)):
        reason = f"a cached function is given {describe(argument)}, which changes"
        raise Declined(reason, _UNCACHED)
