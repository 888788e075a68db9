"""Helpers under `functools.cache` or `lru_cache`. Compiled code calls the function inside.

That is the same only if the function is pure, and if equal arguments cannot be told apart.
"""

from __future__ import annotations

from typing import Any

from interp.machine.storage import Memory
from translator.ir.facts import BOOL, FLOAT, INT, NULL, TEXT
from translator.ir.graph import Value
from translator.lift.declined import Declined
from translator.lift.merging import leaves
from translator.lift.path import TRANSFER, Outcomes, Path
from translator.lift.python_calls import is_fixed
from translator.lift.symbols import Arguments, Flags, Keywords, Modelled, describe, is_plain

_KEYS = INT | BOOL | TEXT | NULL
_UNCACHED = "take the cache away: compiled code has no need of it"


def is_cached(function: object) -> bool:
    return type(function).__module__ == "functools" and hasattr(function, "cache_parameters")


def is_cached_property(member: object) -> bool:
    return type(member).__module__ == "functools" and hasattr(member, "attrname")


def read_property(path: Path, member: Any, owner: object) -> Outcomes:
    path.lifting.assumptions.check_not_assigned(owner, member.attrname, None)
    outcomes = call_cached(path, member.func, (owner,), {})
    if len(outcomes) != 1 or not is_plain(outcomes[0][1]):
        raise Declined("a cached property must give a constant", "use `property`")
    # Python's own copy may have been made earlier, or assigned by the machine's owner.
    stored = path.lifting.assumptions.attribute(owner, member.attrname)
    if not is_plain(stored):
        raise Declined("a cached property must give a constant", "use `property`")
    return [(path, stored) for path, _ in outcomes]


def call_cached(path: Path, function: object, args: Arguments, keywords: Keywords) -> Outcomes:
    """`function` is the one inside the cache."""
    lifting = path.lifting
    arguments = leaves((*args, *keywords.values()))
    takes_machine = any(each is lifting.vm for each in arguments)
    for argument in arguments:
        if argument is not lifting.vm:
            _check_argument(path, argument)
    is_known = is_plain(args) and not keywords
    key = (function, args, *map(type, leaves(args))) if is_known else None
    if key in lifting.cached_results:  # or a recursion that relies on its cache would never end
        return [(path, lifting.cached_results[key])]
    hosts, performed, transfer = lifting.host_calls, lifting.performed, path.state.get(TRANSFER)
    outcomes = path.call(function, *args, **keywords)
    jumps = any(side.state.get(TRANSFER) is not transfer for side, _ in outcomes)
    if takes_machine and (jumps or lifting.performed != performed):
        raise Declined("this cached function uses the machine's state, which changes", _UNCACHED)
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
