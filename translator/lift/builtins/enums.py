"""Members of enums that are not known until the program runs."""

from __future__ import annotations

from translator.lift.builtins import flags, lookups
from translator.lift.declined import Declined
from translator.lift.path import Outcomes, Path
from translator.lift.symbols import (
    Flags,
    Table,
    is_plain,
)


def construct(path: Path, kind: type, value: object) -> Outcomes:
    """`kind(value)`: a path for each member, or for an IntFlag the integer under another name."""
    if flags.is_int_flag(kind):
        return [(path, Flags(kind, flags.bits_of(path, value)))]
    members = {each._value_: each for each in vars(kind)["_member_map_"].values()}
    missing = getattr(kind, "_missing_", None)
    is_ordinary = getattr(missing, "__qualname__", "") == "Enum._missing_"
    if not (is_ordinary and is_plain(tuple(members.values()))):
        remedy = "compare the value with each member's"
        raise Declined(f"{kind.__name__} has its own way to find a member", remedy)
    return lookups.look_up(path, Table(members), value, lambda path: path.redo(kind, value))
