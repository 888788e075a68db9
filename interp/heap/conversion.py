"""Python's objects as values and back, where a host function or `Runner.call` passes them."""

from __future__ import annotations

from interp.heap.dicts import Dict
from interp.heap.sequences import ByteArray, List
from interp.machine.holding import HELD_AS_THEY_ARE, MAX_TUPLE_NESTING, too_deep
from interp.machine.values import Collected, Opaque

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def to_python(value: object) -> object:
    return value.wrapped if type(value) is Opaque else value


def from_python(thing: object, wraps_others: bool = True) -> Any:
    """Lists, dicts and bytes are copied, with their sharing and cycles. A NumPy scalar or an
    enum's member becomes its number or text. Anything else is made Opaque, or else left."""
    if type(thing) in HELD_AS_THEY_ARE or type(thing) in (int, float):
        return thing
    copies: dict[int, tuple[object, object]] = {}
    """By identity, with the original: that of a subclass's item may otherwise be used again."""
    waiting: list[tuple[Any, Any]] = []

    def convert(each: Any, room: int = MAX_TUPLE_NESTING) -> object:
        if type(each) in HELD_AS_THEY_ARE or isinstance(each, Collected):
            return each
        if id(each) in copies:
            return copies[id(each)][1]
        if type(each).__module__ == "numpy" and getattr(each, "shape", None) == ():
            kinds = (bool, int, float, str)
            each = item if isinstance(item := each.item(), kinds) else each
        for base in bool, int, float:
            if isinstance(each, base):
                return base(each)
        if isinstance(each, str):
            return "".join(each)  # `str` would give an enum's name
        if isinstance(each, bytes):
            return ByteArray(each)  # Python shares equal bytes as it likes, since none can change
        if isinstance(each, tuple):
            if not room:
                raise too_deep()
            made: object = tuple([convert(item, room - 1) for item in each])
        elif isinstance(each, bytearray):
            made = ByteArray(each)
        elif isinstance(each, (list, dict)):
            made = List() if isinstance(each, list) else Dict()
            waiting.append((each, made))
        else:
            return Opaque(each) if wraps_others or each is not thing else each
        copies[id(each)] = each, made
        return made

    value = convert(thing)
    for original, copy in waiting:  # which grows, so that a deep structure needs no recursion
        if isinstance(original, list):
            copy.extend(map(convert, original))
        else:
            copy.update((convert(key), convert(item)) for key, item in original.items())
    return value
