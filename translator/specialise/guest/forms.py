"""Templates for instructions that the guest rewrites.

A form starts by checking the volatile cells that make it the instruction that it is. An operand
that lies in such cells is read from them as it runs, so patching it changes no form.
"""

from __future__ import annotations

from collections.abc import Set
from typing import TYPE_CHECKING, Any, TypeAlias
from weakref import WeakKeyDictionary

from interp.code.image import Image
from interp.code.operands import Address, Integer, Site
from interp.machine.cells import I32, Int
from interp.machine.state import Machine
from interp.machine.storage import Memory
from translator.ir import machine_ops as machine
from translator.ir.builder import Builder
from translator.ir.facts import Fact, held_by, integer
from translator.ir.graph import Block, Const, Edge, FunctionIR, Jump, Value
from translator.ir.ops import Arithmetic, LoadMemory, Wrap
from translator.lift.operands import follows_from

if TYPE_CHECKING:
    from translator.specialise.guest.code import Lifted

Runs: TypeAlias = tuple[tuple[int, int, int, int], ...]
Field: TypeAlias = tuple[int, Runs, int, bool, int]
"""A parameter's index, where its field's bits lie, their count and sign, and their scale."""
Check: TypeAlias = tuple[int, int]
"""A cell's distance from the instruction's address, and the bits of it that must match."""

_NEAR, _FAR = held_by(I32), integer(-(1 << 62), 1 << 62)
"""What a field's origin can be. Most fit the shorter kind of hole."""
_CHOOSERS = (
    machine.ReadChosen,
    machine.WriteChosen,
    machine.GetChosenField,
    machine.SetChosenField,
)
_made: WeakKeyDictionary[FunctionIR, dict[object, FunctionIR]] = WeakKeyDictionary()


def checked_form(
    vm: Machine[Any], plain: Lifted, function: FunctionIR, volatile: Set[int]
) -> tuple[FunctionIR, list[object]]:
    """A template and its operands, for the instruction as it is now and for those like it."""
    memory, address = vm.code_memory, plain.address
    assert memory is not None and isinstance(memory.cell, Int)
    cells = [at for at in range(address, plain.decoded.next) if at in volatile]
    masks = {at - address: memory.cell.mask for at in cells}
    operands, fields = list(plain.operands), []
    layout = None
    if type(vm.program).decode is Image.decode and isinstance(vm.program, Image):
        layout = vm.program.encoding.layout(vm.program.dialect, memory.data, address)
    for index, runs in enumerate(layout.fields if layout else ()):
        if any(run[0] in masks for run in runs) and (found := _field(plain, function, index)):
            assert layout is not None
            param, cell, scale, operands[param] = found
            fields.append((param, tuple(runs), cell.bits, cell.signed, scale))
            for offset, shift, count, _ in runs:
                if offset in masks:
                    masks[offset] &= ~((1 << count) - 1 << shift) | layout.decisive[offset]
    checks = tuple((offset, mask) for offset, mask in masks.items() if mask)
    key = checks, tuple(fields), plain.decoded.next - address, plain.decoded.next > I32.max
    made = _made.setdefault(function, {})
    if key not in made:
        made[key] = _with_checks(function, memory, *key)
    expected = [memory.data[address + offset] & mask for offset, mask in checks]
    return made[key], [address, *expected, *operands]


def _field(plain: Lifted, function: FunctionIR, index: int) -> tuple[int, Int, int, int] | None:
    """If an operand can be read as the code runs: its parameter, and its field's cell, scale and
    origin. Every value of the field must be one that the template was lifted for."""
    kind = plain.decoded.instruction.operands[index]
    param = next((it for it in function.params if it.name == f"operand{index}"), None)
    if param is None:
        return None
    if type(kind).decode is Address.decode:
        site = Site(plain.address, plain.decoded.next)
        origin, scale = kind.decode(0, site), kind.decode(1, site) - kind.decode(0, site)
    elif isinstance(kind, Integer) and type(kind).decode is Integer.decode:
        if not held_by(kind.cell).within(integer(kind.low, kind.high)):
            return None
        origin, scale = 0, 1
    else:
        return None
    reach = sorted(origin + scale * end for end in (kind.cell.min, kind.cell.max))
    chosen = [op.args[0] for it in function.blocks for op in it.ops if isinstance(op, _CHOOSERS)]
    others = [each for each in function.params if each is not param]
    if integer(*reach).within(param.fact) and all(follows_from(it, others) for it in chosen):
        return function.params.index(param), kind.cell, scale, origin
    return None


def _with_checks(
    function: FunctionIR,
    memory: Memory[Any],
    checks: tuple[Check, ...],
    fields: tuple[Field, ...],
    length: int,
    is_far: bool,
) -> FunctionIR:
    """A copy of a template. Its parameters are the address, what each check expects, and then the
    original's, where an operand that is read as the code runs has its field's origin."""
    entry, mismatch = Block(), Block()
    mismatch.end = machine.Mismatch()
    builder = Builder(entry)
    address = Value(integer(0, max(memory.size - length, memory.size - 1)))
    expected = [Value(integer(0, mask)) for _, mask in checks]
    read = {field[0] for field in fields}
    origin = _FAR if is_far else _NEAR
    own = [Value(origin if n in read else it.fact) for n, it in enumerate(function.params)]
    entry.params = [address, *expected, *own]

    def compute(operator: str, left: Value, right: Value | int) -> Value:
        other = Const(right) if isinstance(right, int) else right
        return builder.emit(Arithmetic(operator, left, other))

    def cell(offset: int) -> Value:
        return builder.emit(LoadMemory(memory, builder.add(address, offset)))

    differences: Value = Const(0)
    for (offset, mask), value in zip(checks, expected, strict=True):
        differences = compute(
            "or", differences, compute("xor", compute("and", cell(offset), mask), value)
        )
    matching, other = builder.fork(builder.compare("eq", differences, 0))
    assert matching is not None
    builder = matching
    if other is not None:
        other.block.end = machine.Mismatch()

    values = dict(zip(function.params, own, strict=True))
    for index, runs, bits, signed, scale in fields:
        field: Value = Const(0)
        for offset, shift, count, place in runs:
            part = compute("and", compute("shr", cell(offset), shift), (1 << count) - 1)
            field = compute("or", field, compute("shl", part, place))
        field = builder.emit(Wrap(Int(bits, signed), field))
        operand = compute("add", compute("mul", field, scale), own[index])
        _promise(operand, function.params[index].fact)
        values[function.params[index]] = operand
    builder.block.end = Jump(Edge(function.copy(function.name, values).blocks[0]))
    checked = FunctionIR(function.name, entry)
    checked.order_blocks()
    return checked


def _promise(value: Value, fact: Fact) -> None:
    value.fact = value.fact.meet(fact)
