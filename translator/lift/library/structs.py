"""`struct`, with a format that is a constant, and the numbers of `ctypes`."""

from __future__ import annotations

import sys
from collections.abc import Callable
from functools import partial
from typing import Any

from interp.machine.arithmetic import float_from_bits, float_to_bits
from interp.machine.cells import I64, Int
from interp.machine.floats import round_to_single
from translator.ir.facts import ANY_FLOAT, BOOL, FLOAT, INT, held_by
from translator.ir.graph import Value
from translator.ir.ops import Compare, FloatArithmetic, Wrap
from translator.lift.branching import each_of, within
from translator.lift.builtins import scalars
from translator.lift.builtins.numbers import Primitive
from translator.lift.declined import Declined
from translator.lift.library import byte_strings, models
from translator.lift.library.integers import as_integers
from translator.lift.library.slices import item_after
from translator.lift.merging import merge_outcomes
from translator.lift.path import Outcomes, Path, fold
from translator.lift.symbols import Arguments, Modelled, Pending, is_plain

_INTEGERS = "bhilqnBHILQN"
_MOST_FIELDS = 64
_REDONE = 4
"""How deep the arithmetic that made a NaN is done again by Python."""


class _PackedField:
    def __init__(self, prefix: str, code: str, end: int) -> None:
        self.format, self.code = prefix + code, code
        self.size: int = _module().calcsize(self.format)
        self.part = slice(end - self.size, end)
        self.order: Any = {"<": "little", ">": "big", "!": "big"}.get(prefix, sys.byteorder)

    def bits_of(self, number: float) -> int:
        return int.from_bytes(_module().pack(self.format, number), self.order, signed=True)

    def float_of(self, bits: int) -> float:
        data = (bits % (1 << 8 * self.size)).to_bytes(self.size, self.order)
        return float(_module().unpack(self.format, data)[0])


def _module() -> Any:
    return sys.modules["_struct"]


def _fields(format: object) -> tuple[list[_PackedField], int]:
    """And the size of the whole. The module itself says where each lies."""
    format = format.format if isinstance(format, _module().Struct) else format
    format = format.decode("latin-1") if type(format) is bytes else format
    if type(format) is not str:
        raise Declined("a format of `struct` must be a constant", "choose one with `if`")
    try:
        size = _module().calcsize(format)
    except (_module().error, ValueError) as error:
        raise Declined(f"`struct` refuses this format: {error}", "mend it") from None
    prefix = format[0] if format[:1] in tuple("<>!=@") else ""
    fields: list[_PackedField] = []
    digits, so_far = "", prefix
    for code in "".join(format.removeprefix(prefix).split()):
        if code.isdigit():
            digits += code
            continue
        count, digits = int(digits or 1), ""
        if code not in _INTEGERS + "x?fd" or (code != "x" and len(fields) + count > _MOST_FIELDS):
            reason = f"`struct` is compiled for up to {_MOST_FIELDS} integers, bools and floats"
            raise Declined(f"{reason} of 32 or 64 bits, and so not for {count}{code}")
        for number in range(count if code != "x" else 0):
            fields.append(
                _PackedField(prefix, code, _module().calcsize(f"{so_far}{number + 1}{code}"))
            )
        so_far += f"{count}{code}"
    return fields, size


def _calling(name: str, format: object) -> Callable[..., object]:
    is_compiled = isinstance(format, _module().Struct)
    return getattr(format, name) if is_compiled else partial(getattr(_module(), name), format)


def _pack(path: Path, format: object, /, *values: object) -> Outcomes:
    (fields, size), python = _fields(format), _calling("pack", format)
    if len(values) != len(fields):
        return path.redo(python, *values)

    def encode(path: Path, pair: Any) -> Outcomes:
        field, value = pair
        if field.code == "?":
            return [(it, scalars.as_int(it, held)) for it, held in path.call(bool, value)]
        if field.code in "fd":
            return _floats(path, value, partial(_float_to_bits, field), python, *values)
        return [
            (side, number)
            for side, (number,) in as_integers(path, (value,), python, *values)
            if byte_strings.fits(
                side, side.ir(number), field.size, field.code.islower(), python, *values
            )
        ]

    outcomes: Outcomes = []
    for side, numbers in each_of(path, zip(fields, values, strict=True), encode):
        items: list[object] = [0] * size
        for field, number in zip(fields, numbers, strict=True):
            items[field.part] = byte_strings.split(side, side.ir(number), field.size, field.order)
        outcomes.append((side, byte_strings.of_items(side, tuple(items))))
    return outcomes


def _floats(
    path: Path, value: object, lift: Callable[[Path, Value], Outcomes], python: Any, *args: object
) -> Outcomes:
    value = scalars.scalar(value, "float")
    outcomes: Outcomes = []
    for side, kind in path.split(value, FLOAT, INT, BOOL):
        outcomes += lift(side, scalars.as_float(side, value)) if kind else side.redo(python, *args)
    return merge_outcomes(outcomes)


def _is_ordinary(path: Path, number: Value, size: int) -> list[tuple[Path, bool]]:
    if size == 8:
        return path.sides(path.emit(Compare("eq", FLOAT, number, number)))
    magnitude = path.emit(FloatArithmetic("abs", number))
    return path.sides(path.emit(Compare("lt", FLOAT, magnitude, path.ir(models.LARGEST_SINGLE))))


def _float_to_bits(field: _PackedField, path: Path, number: Value) -> Outcomes:
    outcomes: Outcomes = []
    for side, is_ordinary in _is_ordinary(path, number, field.size):
        if is_ordinary:
            model = float_to_bits if field.size == 8 else models.single_to_bits
            outcomes += side.call(model, number)
        else:
            outcomes.append((side, side.call_python(field.bits_of, held_by(I64), _again(number))))
    return outcomes


def _again(number: Value, depth: int = _REDONE) -> object:
    """A compiler may give a NaN another sign or payload than Python's arithmetic would."""
    if not (depth and isinstance(number, FloatArithmetic)):
        return number
    return Pending(number.evaluate, tuple(_again(each, depth - 1) for each in number.args), {})


def _decode(path: Path, items: Arguments, field: _PackedField) -> Outcomes:
    is_signed = field.code in _INTEGERS and field.code.islower()
    number = byte_strings.join(path, items[field.part], field.order, is_signed)
    if field.code == "f":
        return merge_outcomes(path.call(models.single_from_bits, number, field.float_of))
    if field.code == "d":
        return path.call(float_from_bits, number)
    return [(path, path.compare("ne", number, 0) if field.code == "?" else number)]


def _decode_all(path: Path, items: Arguments, fields: list[_PackedField]) -> Outcomes:
    return [*each_of(path, fields, lambda path, field: _decode(path, items, field))]  # type: ignore[arg-type]


def _items(data: object) -> Arguments:
    items = byte_strings.known_items(data)
    if items is None:
        remedy = "use `bytes(memory.read(address, 4))`, or a memory's `load`"
        raise Declined("`struct` needs bytes whose number is known", remedy)
    return items


def _unpack(path: Path, format: object, data: object, /) -> Outcomes:
    (fields, size), items = _fields(format), _items(data)
    if len(items) != size:
        return path.redo(_calling("unpack", format), data)
    return _decode_all(path, items, fields)


def _unpack_from(path: Path, format: object, /, buffer: object, offset: object = 0) -> Outcomes:
    (fields, size), items = _fields(format), _items(buffer)
    python = _calling("unpack_from", format)
    outcomes: Outcomes = []
    for whole, (start,) in as_integers(path, (offset,), python, buffer, offset):
        for side, is_negative in whole.sides(whole.compare("lt", start, 0)):
            at = side.builder.add(side.ir(start), len(items) * is_negative)
            if within(side, at, 0, len(items) - size + 1, python, buffer, offset):
                for after, row in each_of(side, range(size), partial(item_after, items, at)):
                    outcomes += _decode_all(after, row, fields)
    return outcomes


def _constant(name: str) -> Primitive:
    def call(path: Path, format: object, /) -> Outcomes:
        if not is_plain(format):
            raise Declined("a format of `struct` must be a constant", "choose one with `if`")
        return fold(path, getattr(_module(), name), format)

    return call


def c_number(kind: type) -> Primitive | None:
    """Only its `value` can be read."""
    code = getattr(kind, "_type_", None)
    if not (isinstance(code, str) and code in _INTEGERS + "f"):
        return None
    size = sys.modules["ctypes"].sizeof(kind)

    def to_single(path: Path, number: Value) -> Outcomes:
        outcomes: Outcomes = []
        for side, is_ordinary in _is_ordinary(path, number, size):
            if not is_ordinary:
                outcomes.append((side, side.call_python(in_python, ANY_FLOAT, number)))
                continue
            outcomes += side.call(round_to_single, number)
        return outcomes

    def in_python(number: float) -> object:
        return kind(number).value

    def make(path: Path, value: object = 0, /) -> Outcomes:
        if code == "f":
            outcomes = _floats(path, value, to_single, kind, value)
        else:
            cell, rows = Int(8 * size, code.islower()), as_integers(path, (value,), kind, value)
            outcomes = [(it, it.emit(Wrap(cell, it.ir(number)))) for it, (number,) in rows]
        return [(it, Modelled(kind, models.CNumber, number, kind)) for it, number in outcomes]

    return make


_METHODS = {"pack": _pack, "unpack": _unpack, "unpack_from": _unpack_from}

PRIMITIVES: dict[str, Primitive] = {
    **{f"struct.{name}": primitive for name, primitive in _METHODS.items()},
    **{f"struct.Struct.{name}": primitive for name, primitive in _METHODS.items()},
    **{f"struct.{name}": _constant(name) for name in ("calcsize", "Struct")},
}
