"""`bytes`. Where its length is known, each byte is a value of its own and nothing is made.

Otherwise Python makes it, and a ByteArray holds it.
"""

from __future__ import annotations

import operator
from collections.abc import Callable
from functools import partial
from typing import Any

from interp.heap.sequences import ByteArray
from interp.machine.cells import Int
from translator.ir.facts import ANY_BOOL, ANY_BYTES, ANY_TEXT, BOOL, INT, integer
from translator.ir.graph import Block, Value
from translator.ir.ops import Arithmetic, Wrap
from translator.lift.branching import within
from translator.lift.builtins import iteration, text
from translator.lift.builtins.models import contents
from translator.lift.builtins.numbers import Primitive
from translator.lift.declined import Declined
from translator.lift.library.integers import as_integers
from translator.lift.path import Outcomes, Path
from translator.lift.symbols import Arguments, Modelled, Numbers, is_plain, is_scalar

_WIDEST = 32
"""Bytes in an integer. Twice as many would pass the lifter's bound with the sign."""


class Methods:
    """Of bytes of either kind. They are lifted, and call the primitives of those names."""

    def __len__(self) -> int:
        return len(contents(self))

    def __iter__(self) -> Any:
        return iter(contents(self))

    def __getitem__(self: Any, index: Any) -> Any:
        return bytes.__getitem__(self, index)

    def __contains__(self: Any, part: Any) -> bool:
        return bytes.__contains__(self, part)

    def __add__(self: Any, other: object) -> Any:
        return bytes.__add__(self, other) if type(other) is bytes else NotImplemented

    def __radd__(self: Any, other: object) -> Any:
        return bytes.__add__(other, self) if type(other) is bytes else NotImplemented

    def __eq__(self: Any, other: Any) -> bool:
        return bytes.__eq__(self, other)


def of_items(path: Path, items: Arguments) -> object:
    items = tuple(map(path.settle, items))
    return bytes(items) if is_plain(items) else Modelled(bytes, Methods, items, bytes, items)  # type: ignore[arg-type]


def known_items(value: object) -> Arguments | None:
    """Of bytes or a byte array, if it is known how many there are."""
    if isinstance(value, Modelled) and value.kind is bytes:
        return value.items
    if isinstance(value, Numbers) and type(value.original) is bytearray:
        return value.items
    return tuple(value) if type(value) is bytes else None


def _made_by(python: Callable[..., bytes]) -> Primitive:
    def held(*args: object, **keywords: object) -> ByteArray:
        return ByteArray(python(*args, **keywords))

    held.__name__ = python.__name__

    def make(path: Path, /, *args: object, **keywords: object) -> Outcomes:
        made = text.in_python(path, held, ANY_BYTES, *args, **keywords)
        return [(it, Modelled(bytes, Methods, array, bytes)) for it, array in made]

    return make


def _checked(path: Path, items: Arguments) -> list[tuple[Path, Arguments]]:
    """The paths on which each is a byte."""
    found = []
    for side, row in as_integers(path, items, bytes, items):
        if all(within(side, side.ir(it), 0, 256, bytes, items) for it in row):
            found.append((side, row))
    return found


def _bytes(path: Path, /, *args: object, **keywords: object) -> Outcomes:
    if len(args) == 1 and not keywords and not is_scalar(args[0]):
        if isinstance(args[0], Modelled) and args[0].kind is bytes:
            return [(path, args[0])]
        if not isinstance(args[0], Numbers) or known_items(args[0]) is not None:
            return _from_iterable(path, args[0])
    return _made_by(bytes)(path, *args, **keywords)


def _from_iterable(path: Path, iterable: object) -> Outcomes:
    if not isinstance(iterable, iteration.IN_HEAP):
        start = Block()
        try:
            rows: Any = iteration.collect(path.at(start), iterable)
        except Declined:
            pass
        else:
            path.go_to(start)
            checked = [each for after, row in rows for each in _checked(after, row)]
            return [(after, of_items(after, row)) for after, row in checked]
    lists = path.call(list, iterable)
    return [each for after, items in lists for each in _made_by(bytes)(after, items)]


def _get_item(path: Path, data: Modelled, index: object, /) -> Outcomes:
    if isinstance(index, slice):
        if data.items is None or not is_plain(index):
            return _made_by(operator.getitem)(path, data, index)
        parts: Any = path.call(operator.getitem, data.items, index)
        return [(after, of_items(after, items)) for after, items in parts]
    outcomes: Outcomes = []
    for whole, (at,) in as_integers(path, (index,), operator.getitem, b"", index):
        ((_, count),) = whole.call(len, data.contents)
        end = whole.ir(count)
        start = whole.emit(Arithmetic("sub", whole.ir(0), end))
        if within(whole, whole.ir(at), start, end, operator.getitem, b"", at):
            outcomes += whole.call(operator.getitem, data.contents, at)
    return outcomes


def _add(path: Path, left: object, right: object, /) -> Outcomes:
    first, second = known_items(left), known_items(right)
    if first is None or second is None:
        return _made_by(operator.add)(path, left, right)
    return [(path, of_items(path, first + second))]


def _equal(path: Path, left: object, right: object, /) -> Outcomes:
    first, second = known_items(left), known_items(right)
    if first is None or second is None:
        return text.in_python(path, operator.eq, ANY_BOOL, left, right)
    return path.call(operator.eq, first, second)


def split(path: Path, number: Value, length: int, order: str) -> Arguments:
    """An integer's lowest bytes."""
    shifted = [path.emit(Arithmetic("shr", number, path.ir(8 * at))) for at in range(length)]
    items = tuple(path.emit(Arithmetic("and", each, path.ir(0xFF))) for each in shifted)
    return items if order == "little" else items[::-1]


def join(path: Path, items: Arguments, order: str, is_signed: bool) -> Value:
    number = path.ir(0)
    for item in items if order == "big" else items[::-1]:
        shifted = path.emit(Arithmetic("shl", number, path.ir(8)))
        number = path.emit(Arithmetic("or", shifted, path.ir(item)))
    if not (is_signed and items):
        return number
    if len(items) <= 8:
        return path.emit(Wrap(Int(8 * len(items), True), number))
    sign = 1 << 8 * len(items) - 1
    return path.builder.add(path.emit(Arithmetic("xor", number, path.ir(sign))), -sign)


def fits(
    path: Path, number: Value, length: int, is_signed: bool, python: Any, *args: object
) -> bool:
    """Go on where it has room in so many bytes, and say if there is any such path."""
    low = -(1 << 8 * length - 1) if is_signed else 0
    return bool(within(path, number, low, low + (1 << 8 * length), python, *args))


def _layout(length: object, order: object, is_signed: object) -> tuple[int, str, bool]:
    if type(length) is not int or order not in ("little", "big") or not is_plain(is_signed):
        reason = 'the length, the order ("little" or "big") and `signed` must be constants'
        raise Declined(reason, "make them operands, or choose with `if`")
    if not 0 < length <= _WIDEST:
        raise Declined(f"this needs from 1 to {_WIDEST} bytes", "convert it in parts")
    return length, str(order), bool(is_signed)


def _to_bytes(
    path: Path,
    self: object,
    /,
    length: object = 1,
    byteorder: object = "big",
    *,
    signed: object = False,
) -> Outcomes:
    count, order, is_signed = _layout(length, byteorder, signed)
    python = partial(int.to_bytes, length=count, byteorder=order, signed=is_signed)  # type: ignore[arg-type]
    return [
        (side, of_items(side, split(side, side.ir(number), count, order)))
        for side, (number,) in as_integers(path, (self,), python, self)
        if fits(side, side.ir(number), count, is_signed, python, number)
    ]


def _from_bytes(
    path: Path, /, bytes: object, byteorder: object = "big", *, signed: object = False
) -> Outcomes:
    if is_scalar(bytes) and not path.fact(bytes).types & ~(INT | BOOL):
        return path.redo(int.from_bytes, bytes)
    outcomes: Outcomes = []
    for side, data in [(path, bytes)] if is_scalar(bytes) else _bytes(path, bytes):
        items = known_items(data)
        if items is None:
            reason = "the number of these bytes must be known, or the integer could be any size"
            raise Declined(reason, "use a memory's `load`, or give the bytes one by one")
        _, order, is_signed = _layout(max(len(items), 1), byteorder, signed)
        outcomes.append((side, join(side, items, order, is_signed)))
    return outcomes


def _in_python(python: Callable[..., object], fact: Any) -> Primitive:
    return lambda path, /, *args, **keywords: text.in_python(path, python, fact, *args, **keywords)


_POSITION = integer(-1, 1 << 62)
_GIVE_BYTES = "strip lstrip rstrip ljust rjust upper lower replace removeprefix removesuffix join"
_OTHERS = {
    **dict.fromkeys(["decode", "hex"], ANY_TEXT),
    **dict.fromkeys(["startswith", "endswith", "__contains__", "isdigit", "isascii"], ANY_BOOL),
    **dict.fromkeys(["find", "rfind", "index", "count"], _POSITION),
}

PRIMITIVES: dict[str, Primitive] = {
    "bytes": _bytes,
    "bytes.__getitem__": _get_item,
    "bytes.__add__": _add,
    "bytes.__eq__": _equal,
    **{f"bytes.{name}": _made_by(getattr(bytes, name)) for name in _GIVE_BYTES.split()},
    **{f"bytes.{name}": _in_python(getattr(bytes, name), fact) for name, fact in _OTHERS.items()},
    "str.encode": _made_by(str.encode),
    "int.to_bytes": _to_bytes,
    "int.from_bytes": _from_bytes,
}
