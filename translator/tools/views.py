"""A machine's values and state as text, short enough for a line whatever their size."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import islice
from typing import Any

from interp import ByteArray, Dialect, Dict, List, Record
from interp.assembly.source import printable
from interp.heap.graphs import contents
from interp.machine.state import Machine
from interp.machine.storage import Registers
from interp.machine.values import Function, Object

MOST_SLOTS = 8
MOST_FIELDS = 6
LONGEST_STRING = 60


def show_value(value: object, depth: int = 1, dialect: Dialect | None = None) -> str:
    """`depth` is how many levels of objects have their fields shown.

    With a `dialect`, integers are in its base.
    """

    def parts(pairs: list[tuple[str, Any]], label: str) -> str:
        shown = pairs[:MOST_FIELDS] if depth else []
        texts = [label.format(printable(n)) + show_value(it, depth - 1, dialect) for n, it in shown]
        return ", ".join(texts + ["..."] * (len(pairs) > len(shown)))

    if dialect and type(value) is int:
        return dialect.show_number(value)
    if value is None or isinstance(value, bool):
        return {None: "null", True: "true", False: "false"}[value]
    if isinstance(value, str):
        text = value[:LONGEST_STRING].replace("\\", "\\\\").replace('"', '\\"')
        return f'"{printable(text)}"' + "..." * (len(value) > LONGEST_STRING)
    if isinstance(value, Function):
        return printable(value.name if value.name.startswith("<") else f"<fn {value.name}>")
    if isinstance(value, Object):
        return "{" + parts(list(value.fields().items()), "{}: ") + "}"
    if isinstance(value, Record):
        return f"{type(value).__name__}({parts(contents(value), '{}=')})"
    if isinstance(value, Dict):
        first = islice(value.items(), MOST_FIELDS + 1)
        return "{" + parts([(show_value(k, 0, dialect), v) for k, v in first], "{}: ") + "}"
    if isinstance(value, (List, ByteArray, tuple)):
        inside = parts([("", item) for item in value[: MOST_FIELDS + 1]], "")
        return f"({inside})" if isinstance(value, tuple) else f"[{inside}]"
    return printable(repr(value))


def show_stack(vm: Machine[Any]) -> str:
    """The top of the stack, which is on the right."""
    stack, dialect = vm.stack, vm.program.dialect
    hidden = max(len(stack) - MOST_SLOTS, 0)
    values = [show_value(stack[at], 0, dialect) for at in range(hidden, len(stack))]
    return "[" + ", ".join([f"({hidden:,} more)"] * bool(hidden) + values) + "]"


def register_places(vm: Machine[Any]) -> dict[str, tuple[str, int]]:
    """The bank and the number of every register, by its name, such as `flag` or `r3`."""
    return {
        declared.name_of(number) if isinstance(declared, Registers) else bank: (bank, number)
        for bank, declared in vm.declarations().items()
        for number in range(len(vm.registers.get(bank, ())))
    }


def registers(vm: Machine[Any]) -> dict[str, object]:
    return {name: vm.registers[bank][at] for name, (bank, at) in register_places(vm).items()}


def assignments(vm: Machine[Any], values: Mapping[str, object], depth: int = 1) -> list[str]:
    dialect = vm.program.dialect
    return [f"{printable(name)} = {show_value(it, depth, dialect)}" for name, it in values.items()]


def columns(cells: Sequence[str], width: int = 80) -> list[str]:
    """Lines that hold as many of the cells as fit, in aligned columns."""
    size = max(map(len, cells), default=0) + 3
    count = max(width // size, 1)
    rows = (cells[start : start + count] for start in range(0, len(cells), count))
    return ["".join(cell.ljust(size) for cell in row).rstrip() for row in rows]


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"
