"""Runs a template on a real machine, checking every promise that the IR makes on the way."""

import math

from interp import I64, U64, UNSET, Dict, Machine, Object
from translator.ir import heap_ops, machine_ops, ops, ranges
from translator.ir.facts import FLOAT, INT, TEXT, exactly, held_by
from translator.ir.graph import Branch, Const, Jump, Raise, Switch
from translator.ir.variables import BASE, DEPTH, SIZE, GlobalVariable
from translator.lift.operands import follows_from

MAX_BLOCKS = 1_000_000
CHOSEN = (
    machine_ops.ReadChosen,
    machine_ops.WriteChosen,
    machine_ops.GetChosenField,
    machine_ops.SetChosenField,
)


def evaluate(template, vm, *operands):
    """Do as the handler would, given a value for each of the template's parameters."""
    values = {}

    def get(value):
        return value.value if isinstance(value, Const) else values[value]

    def define(value, result):
        if value.fact.types:
            assert exactly(result).within(value.fact), f"{result!r} is outside {value.fact}"
        values[value] = result

    block = template.blocks[0]
    for param, operand in zip(block.params, operands, strict=True):
        define(param, operand)
    for _ in range(MAX_BLOCKS):
        for op in block.ops:
            if isinstance(op, CHOSEN):
                assert follows_from(op.args[0], template.params)
            define(op, _operation(op)(vm, op, *map(get, op.args)))
        end, args = block.end, [get(arg) for arg in block.end.args]
        if not end.edges:
            assert block.cold == isinstance(end, Raise)
            ENDINGS[type(end)](vm, end, *args)
            return
        edge = end.edges[CHOICES[type(end)](end, *args)]
        for param, value in zip(edge.block.params, [get(arg) for arg in edge.args], strict=True):
            define(param, value)
        block = edge.block
    raise AssertionError("the template does not end")


def _operation(op):
    return OPERATIONS.get(type(op), _computed)


def _typed(kind, *values):
    assert all(type(value) is kind for value in values), f"{values} are not all {kind}"
    return values


def _held(cell, value):
    assert exactly(value).within(held_by(cell)), f"{value!r} does not fit {cell}"
    return value


def _stored(vm, value):
    return _held(vm.program.dialect.cell, value)


def _computed(vm, op, *args):
    _typed(ARGUMENT_TYPES[type(op)], *args)
    if isinstance(op, ops.IntToText):
        assert I64.min <= args[0] <= U64.max
    if isinstance(op, ops.FloatToInt):
        assert math.isfinite(args[0])
    return op.evaluate(*args)


def _arithmetic(vm, op, left, right):
    _typed(int, left, right)
    assert op.operator not in ranges.DIVISIONS or right != 0
    assert op.operator not in ("shl", "shr") or right >= 0
    assert op.operator != "shl" or right <= ranges.MAX_SHIFT
    return ranges.EVALUATE[op.operator](left, right)


def _compare(vm, op, left, right):
    assert exactly(left).types & op.types and exactly(right).types & op.types
    assert op.relation in ("eq", "ne") or op.types in (INT, FLOAT, TEXT)
    return ops.RELATIONS[op.relation](left, right)


def _read(vm, op):
    if isinstance(op.variable, GlobalVariable):
        return vm.get_global(op.variable.name)
    if op.variable in (SIZE, BASE, DEPTH):
        return getattr(vm, op.variable.name)
    return vm.registers[op.variable.bank][op.variable.number]


def _write(vm, op, value):
    assert exactly(value).within(op.variable.fact)
    if isinstance(op.variable, GlobalVariable):
        vm.globals[op.variable.name] = _stored(vm, value)
    else:
        vm.registers[op.variable.bank][op.variable.number] = value


def _register(vm, op, number):
    assert type(number) is int and 0 <= number < len(vm.registers[op.bank])
    return number


def _read_chosen(vm, op, which):
    if op.bank is None:
        return vm.get_global(*_typed(str, which))
    return vm.registers[op.bank][_register(vm, op, which)]


def _write_chosen(vm, op, which, value):
    if op.bank is None:
        vm.globals[_typed(str, which)[0]] = _stored(vm, value)
    else:
        cell = vm.declarations()[op.bank].cell
        vm.registers[op.bank][_register(vm, op, which)] = _held(cell, value)


def _get_field(vm, op, name, target):
    if op.in_dict:
        return _typed(Dict, target)[0].get(name, UNSET)
    return vm.get_field(*_typed(Object, target), *_typed(str, name))


def _set_field(vm, op, name, target, value):
    if op.in_dict:
        _typed(Dict, target)[0][name] = value
    else:
        vm.set_field(*_typed(Object, target), *_typed(str, name), _stored(vm, value))


def _notice_store(vm, op, address):
    _address(op, address + op.width - 1)
    op.memory.notice_stores(op.width, _address(op, address))


def _address(op, address):
    assert type(address) is int and 0 <= address < op.memory.size
    return address


def _store(vm, op, address, value):
    op.memory.data[_address(op, address)] = _held(op.memory.cell, value)


def _write_byte(vm, op, byte):
    assert 0 <= byte <= 0xFF
    vm.write_byte(*_typed(int, byte))


def _raise(vm, end, *args):
    end.thrower(*args)
    raise AssertionError("the thrower returned")


def _words(*values):
    return [_held(I64, value) for value in values]


ARGUMENT_TYPES = {
    **dict.fromkeys([ops.BoolToInt, ops.Not], bool),
    **dict.fromkeys([ops.IntToFloat, ops.FloatFromBits, ops.IntToText, ops.CharToText], int),
    **dict.fromkeys([ops.FloatArithmetic, ops.FloatToInt, ops.FloatToBits], float),
    **dict.fromkeys([ops.Concat, ops.TextLength, ops.ParseInt], str),
}
OPERATIONS = {
    ops.Arithmetic: _arithmetic,
    ops.Compare: _compare,
    ops.Wrap: lambda vm, op, value: op.cell.fit(*_typed(int, value)),
    ops.IsType: lambda vm, op, value: bool(exactly(value).types & op.types),
    ops.SameType: lambda vm, op, left, right: type(left) is type(right),
    ops.FunctionAttribute: lambda vm, op, function: op.evaluate(function),
    heap_ops.NewObject: lambda vm, op: op.make(),
    heap_ops.GetField: lambda vm, op, target: _get_field(vm, op, op.field, target),
    heap_ops.SetField: lambda vm, op, *args: _set_field(vm, op, op.field, *args),
    heap_ops.NewRecord: lambda vm, op, *values: op.make(*values),
    heap_ops.NewSequence: lambda vm, op, *values: op.make(*values),
    heap_ops.GetMember: lambda vm, op, record: getattr(record, op.member.slot, UNSET),
    heap_ops.SetMember: lambda vm, op, record, value: setattr(record, op.member.slot, value),
    heap_ops.Intrinsic: lambda vm, op, *args: op.routine.evaluate(*args),
    heap_ops.PureIntrinsic: lambda vm, op, *args: op.routine.evaluate(*args),
    ops.LoadMemory: lambda vm, op, address: op.memory.data[_address(op, address)],
    ops.Lookup: lambda vm, op, index: dict(enumerate(op.table))[index],
    ops.StoreMemory: _store,
    ops.LoadBytes: lambda vm, op, address: op.memory.read_bytes(op.width, op.order, address),
    ops.StoreBytes: lambda vm, op, *args: op.memory.write_bytes(op.width, op.order, *args),
    ops.IsWatched: lambda vm, op, address: op.memory.is_watched(op.width, address),
    ops.WriteText: lambda vm, op, text: vm.console.write(*_typed(str, text)),
    ops.WriteInt: lambda vm, op, number: vm.console.write(str(*_typed(int, number))),
    ops.WriteChar: lambda vm, op, code: vm.console.write(chr(*_typed(int, code))),
    ops.WriteByte: _write_byte,
    ops.CallPython: lambda vm, op, *args: op.function(*args),
    machine_ops.Push: lambda vm, op, value: Machine.push(vm, _stored(vm, value)),
    machine_ops.Pop: lambda vm, op: Machine.pop(vm),
    machine_ops.Peek: lambda vm, op: Machine.peek(vm),
    machine_ops.GetSlot: lambda vm, op, position: vm.get(*_typed(int, position)),
    machine_ops.SetSlot: lambda vm, op, at, value: vm.set(*_typed(int, at), _stored(vm, value)),
    machine_ops.Truncate: lambda vm, op, size: vm.truncate(*_typed(int, size)),
    machine_ops.Read: _read,
    machine_ops.Write: _write,
    machine_ops.ReadChosen: _read_chosen,
    machine_ops.WriteChosen: _write_chosen,
    machine_ops.GetChosenField: _get_field,
    machine_ops.SetChosenField: _set_field,
    machine_ops.NoticeStore: _notice_store,
}
CHOICES = {
    Jump: lambda end: 0,
    Branch: lambda end, condition: 0 if _typed(bool, condition)[0] else 1,
    Switch: lambda end, value: [*end.cases, value].index(*_typed(int, value)),
}
ENDINGS = {
    Raise: _raise,
    machine_ops.Continue: lambda vm, end: None,
    machine_ops.Halt: lambda vm, end: vm.halt(),
    machine_ops.GuestJump: lambda vm, end, target: vm.jump(*_words(target)),
    machine_ops.GuestCall: lambda vm, end, *args: vm.call(*_words(*args)),
    machine_ops.GuestUnwind: lambda vm, end, *args: vm.unwind(*_words(*args)),
    machine_ops.GuestReturn: lambda vm, end, *args: vm.ret(*_words(*args)),
}
