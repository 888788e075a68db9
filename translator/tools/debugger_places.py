"""What the debugger's `print` and `watch` are given: names, with Python's `.` and `[]`."""

from __future__ import annotations

import ast
import operator
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from interp import ByteArray, Dict, List, Record
from interp.assembly.source import suggest
from interp.heap.graphs import contents
from interp.machine.state import Machine
from interp.machine.storage import Memory
from interp.machine.values import Object
from translator.tools.dialogue import CommandError
from translator.tools.views import register_places, registers, show_value

if TYPE_CHECKING:
    from interp.machine.watchpoints import Watchpoint

_OPERATORS: dict[type[ast.operator], Callable[[Any, Any], Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.BitAnd: operator.and_,
}
_FORMS = "write a name, as in 'n', 'point.x', 'items[0]' or 'ram[r1 + 4]'"
MOST_CELLS = 4096


def named_locals(vm: Machine[Any]) -> dict[str, int]:
    """The stack position of each of the current frame's variables that has a name and a value."""
    slots = vm.program.local_names(vm.pc)
    return {name: vm.base + slot for name, slot in slots.items() if 0 <= vm.base + slot < vm.size}


def evaluate(vm: Machine[Any], text: str) -> object:
    """A name need not be one that Python would take, if it is all of the text."""
    names = _names(vm)
    return names[text] if text in names else _value(_parse(text), names)


def find_watchpoint(vm: Machine[Any], text: str) -> Watchpoint:
    if text in named_locals(vm):
        remedy = "watch a global, a register or cells of a memory"
        raise CommandError(f"'{text}' is a local variable, which cannot be watched", remedy)
    if text in (places := register_places(vm)):
        return places[text]
    if text in vm.registers:
        return text, range(len(vm.registers[text]))
    if text in vm.memories:
        raise CommandError(f"'{text}' is a whole memory", f"write '{text}[8]' or '{text}[8:12]'")
    if text in vm.globals or text in _mentioned(vm):
        return text
    match _parse(text):
        case ast.Subscript(ast.Name(name), index) if name in vm.memories or name in vm.registers:
            names = _names(vm)
            return name, _span(index, name, len(names[name]), names)
        case ast.Name():
            raise _unknown(text, {*places, *vm.globals, *_mentioned(vm)})
    remedy = "watch a global, a register, or cells as in 'ram[8]' or 'ram[8:12]'"
    raise CommandError(f"'{text}' cannot be watched", remedy)


def _mentioned(vm: Machine[Any]) -> set[str]:
    """The names among the program's operands, which has any global that is not yet set."""
    decoded = map(vm.program.at, vm.program.addresses())
    return {it for each in decoded for it in each.operands if type(it) is str}


def _names(vm: Machine[Any]) -> dict[str, Any]:
    """Where two are the same, the later wins."""
    return {
        **vm.program.functions,
        **vm.program.labels,
        **{"pc": vm.pc, "base": vm.base, "stack": vm.stack},
        **vm.memories,
        **vm.registers,
        **registers(vm),
        **vm.globals,
        **{name: vm.stack[position] for name, position in named_locals(vm).items()},
    }


def _parse(text: str) -> ast.expr:
    try:
        return ast.parse(text, mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise CommandError(f"cannot read '{text}'", _FORMS) from None


def _unknown(name: str, known: set[str]) -> CommandError:
    remedy = suggest(name, sorted(known)) or "'locals', 'globals' and 'regs' list the names"
    return CommandError(f"nothing here is called '{name}'", remedy)


def _value(node: ast.expr, names: dict[str, Any], room: int = 50) -> Any:
    def inner(part: ast.expr) -> Any:
        return _value(part, names, room - 1)

    match node if room else None:
        case ast.Constant(int() | float() | str() as constant):
            return constant
        case ast.Name(name):
            if name not in names:
                raise _unknown(name, {*names})
            return names[name]
        case ast.UnaryOp(ast.USub(), operand):
            return -_integer(inner(operand))
        case ast.BinOp(left, kind, right) if type(kind) in _OPERATORS:
            return _OPERATORS[type(kind)](_integer(inner(left)), _integer(inner(right)))
        case ast.Attribute(owner, name):
            return _field(inner(owner), name)
        case ast.Subscript(owner, index):
            return _item(inner(owner), ast.unparse(owner), index, names)
    raise CommandError("this is not an expression that can be shown", _FORMS)


def _integer(value: object) -> int:
    if type(value) is not int:
        raise CommandError(f"expected an integer, not {show_value(value, 0)}")
    return value


def _field(owner: object, name: str) -> object:
    fields = dict(contents(owner)) if isinstance(owner, (Object, Record)) else {}
    if name not in fields:
        raise CommandError(f"{show_value(owner, 0)} has no field '{name}'", suggest(name, fields))
    return fields[name]


def _item(owner: Any, name: str, index: ast.expr, names: dict[str, Any]) -> object:
    if isinstance(owner, Dict):
        key = _value(index, names)
        if not isinstance(key, (int, float, str)) or key not in owner:
            raise CommandError(f"{name} has no key {show_value(key, 0)}")
        return owner[key]
    is_row = isinstance(owner, (List, ByteArray, Memory, tuple, list, str))
    if not (is_row or owner is names["stack"]):
        raise CommandError(f"{name} is {show_value(owner, 0)}, which has no items")
    span, row = _span(index, name, len(owner), names), getattr(owner, "data", owner)
    return [row[at] for at in span] if isinstance(span, range) else row[span]


def _span(index: ast.expr, name: str, length: int, names: dict[str, Any]) -> int | range:
    if isinstance(index, ast.Slice) and index.step is None:
        start = _integer(_value(index.lower, names)) if index.lower else 0
        stop = _integer(_value(index.upper, names)) if index.upper else length
        if 0 <= start < stop <= length:
            if stop - start > MOST_CELLS:
                raise CommandError(f"that is more than {MOST_CELLS:,} items")
            return range(start, stop)
    elif -length <= (at := _integer(_value(index, names))) < length:
        return at % length
    raise CommandError(f"'{ast.unparse(index)}' is outside {name}", f"it has {length:,} items")
