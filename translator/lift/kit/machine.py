"""The machine's primitives: the stack, globals, fields, control, input and output."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from types import MethodType
from typing import Any

from interp.heap.records import RecordClass
from interp.machine import console
from interp.machine.cells import U64, Cell
from interp.machine.faults import CallStackUnderflow
from interp.machine.host import HostFunction
from interp.machine.state import Machine
from interp.machine.values import Opaque
from translator.ir import machine_ops as ops
from translator.ir.facts import (
    ANY_TEXT,
    BOOL,
    INT,
    MISSING,
    NULL,
    OBJECT,
    OPAQUE,
    TEXT,
    Fact,
    held_by,
)
from translator.ir.graph import Op, Terminator, Value
from translator.ir.heap_ops import ROUTINES, GetField, SetField
from translator.ir.intrinsics import tables
from translator.ir.ops import (
    Arithmetic,
    CallPython,
    Wrap,
    WriteByte,
)
from translator.ir.variables import BASE, DEPTH, DIVERSION, SIZE, Variable
from translator.lift.builtins import scalars, text
from translator.lift.builtins.numbers import Primitive
from translator.lift.declined import KEEP_IN_MACHINE, Declined
from translator.lift.kit import block_models, storage
from translator.lift.merging import leaves
from translator.lift.path import TRANSFER, WRAP_IT, Outcomes, Path, fits_word
from translator.lift.symbols import (
    Arguments,
    Grown,
    Keywords,
    LocalList,
    Members,
    Numbers,
    Pending,
    Table,
)
from translator.lift.syntax import catching


def _word(path: Path, value: object, role: str) -> Value:
    number = scalars.known_integer(path, value, role)
    if not fits_word(path.fact(number)):
        raise Declined(f"{role} may not fit in 64 signed bits", WRAP_IT)
    return number


def _name(path: Path, name: object) -> str | Value:
    name = path.settle(name)
    if isinstance(name, Value) and name.fact.types == TEXT and path.lifting.is_given(name):
        return name
    if isinstance(name, str) and type(name) is not str:
        reason = f"the name of a global or a field is a {type(name).__name__}, not a plain str"
        raise Declined(reason, "convert it with `str` when the program is loaded")
    if type(name) is not str:
        raise Declined("the name of a global must be a constant", "make it an operand")
    return name


def _cell(path: Path, vm: object) -> object:
    """The cell type of the machine, which must be the one that is being compiled for."""
    if vm is not path.lifting.vm:
        raise Declined("this is not the machine that is running", "use the handler's own")
    return path.lifting.vm.program.dialect.cell


def _perform(path: Path, vm: object, op: Op) -> Outcomes:
    _cell(path, vm)
    result = path.perform(op)
    return [(path, result if result.fact.types else None)]


# The stack, globals and fields


def get_attribute(path: Path, name: str) -> object:
    """One of the attributes that the machine itself stores."""
    vm = path.lifting.vm
    if name == "base":
        return path.perform(ops.Read(BASE))
    if name == "pc":
        path.check_not_transferred()
        next = path.lifting.next_address()
        if not path.lifting.has_called_host:
            return next
        return path.emit(Arithmetic("add", path.ir(next), path.perform(ops.Read(DIVERSION))))
    if name in ("stack_size", "max_depth", "program", "code_memory", *vm.registers, *vm.memories):
        return path.lifting.assumptions.attribute(vm, name)
    raise Declined(f"`{name}` is Python state that compiled code does not keep", KEEP_IN_MACHINE)


def _reader(variable: Variable) -> Primitive:
    return lambda path, self, /: _perform(path, self, ops.Read(variable))


def _push(path: Path, self: object, /, value: object) -> Outcomes:
    return storage.store(path, _cell(path, self), value, ops.Push)


def _get(path: Path, self: object, /, position: object) -> Outcomes:
    slot = scalars.known_integer(path, position, "a stack position")
    return _perform(path, self, ops.GetSlot(path.lifting.lifter.cell, slot))


def _set(path: Path, self: object, /, position: object, value: object) -> Outcomes:
    slot = scalars.known_integer(path, position, "a stack position")
    return storage.store(path, _cell(path, self), value, lambda held: ops.SetSlot(slot, held))


def _truncate(path: Path, self: object, /, size: object) -> Outcomes:
    return _perform(path, self, ops.Truncate(scalars.known_integer(path, size, "a stack size")))


def _optional(path: Path) -> Fact:
    """What a global or a field holds."""
    cell = path.lifting.lifter.cell
    if not fits_word(cell):
        raise Declined("globals and fields cannot be compiled for U64 cells", "use Registers")
    return cell.join(Fact(MISSING))


def _get_global(path: Path, self: object, /, name: object) -> Outcomes:
    fact, which = _optional(path), _name(path, name)
    if isinstance(which, Value):
        return _perform(path, self, ops.ReadChosen(None, fact, which))
    return _perform(path, self, ops.Read(path.lifting.lifter.global_variable(which)))


def _set_global(path: Path, self: object, /, name: object, value: object) -> Outcomes:
    _optional(path)
    which = _name(path, name)

    def write(held: Value) -> Op:
        if isinstance(which, Value):
            return ops.WriteChosen(None, which, held)
        return ops.Write(path.lifting.lifter.global_variable(which), held)

    return storage.store(path, _cell(path, self), value, write)


def _is_in_code(path: Path, name: object) -> bool:
    if not isinstance(name, Value) or name.fact.is_constant:
        return True
    return name.fact.types == TEXT and path.lifting.is_given(name)


def _with_object(
    path: Path, target: object, name: object, python: Callable[..., object], *rest: object
) -> list[Path]:
    """The paths on which the target is an Object and the name is text."""
    paths = []
    for side, is_object in path.split(path.ir(target), OBJECT):
        is_open = is_object and not _is_in_code(side, name)
        for it, is_right in side.split(name, TEXT) if is_open else [(side, is_object)]:
            if is_right:
                paths.append(it)
            else:
                it.redo(python, target, name, *rest)
    return paths


def _get_field(path: Path, self: object, /, target: object, name: object) -> Outcomes:
    outcomes: Outcomes = []
    for side in _with_object(path, target, name, path.lifting.vm.get_field):
        fact, owner = _optional(side), side.ir(target)
        if not _is_in_code(side, name):
            ((_, found),) = side.call(tables.get_field, owner, name)
            side.ir(found).fact = fact
            outcomes.append((side, found))
        elif isinstance(field := _name(side, name), Value):
            outcomes += _perform(side, self, ops.GetChosenField(fact, field, owner))
        else:
            outcomes += _perform(side, self, GetField(field, fact, owner))
    return outcomes


def _set_field(
    path: Path, self: object, /, target: object, name: object, value: object
) -> Outcomes:
    _optional(path)
    owner = path.ir(target)

    def write(held: Value) -> Op:
        if not _is_in_code(path, name):
            return ROUTINES[tables.set_field].apply(owner, path.ir(name), held)
        field = _name(path, name)
        if isinstance(field, Value):
            return ops.SetChosenField(field, owner, held)
        return SetField(field, owner, held)

    sides = _with_object(path, target, name, path.lifting.vm.set_field, None)
    return [each for it in sides for each in storage.store(it, _cell(it, self), value, write)]


def _field_names(path: Path, self: object, /, target: object) -> Outcomes:
    outcomes: Outcomes = []
    for side, is_object in path.split(path.ir(target), OBJECT):
        if is_object:
            outcomes += side.call(tables.field_names, target)
        else:
            side.redo(partial(Machine.field_names, path.lifting.vm), target)
    return outcomes


# Control


def _transfer(path: Path, vm: object, terminator: Terminator) -> Outcomes:
    _cell(path, vm)
    path.check_not_transferred()
    path.lifting.catchers.guard(path, terminator)
    path.lifting.effects += 1
    path.state[TRANSFER] = Transfer(terminator)
    return [(path, None)]


class Transfer:
    """A jump, call or return, to be made when the handler is done."""

    def __init__(self, terminator: Terminator) -> None:
        self._terminator = terminator

    def terminator(self) -> Terminator:
        return type(self._terminator)(*self._terminator.args)


def jump(path: Path, self: object, /, target: object) -> Outcomes:
    return _transfer(path, self, ops.GuestJump(_word(path, target, "a jump's target")))


def _call(path: Path, self: object, /, target: object, slots: object = 0) -> Outcomes:
    args = _word(path, target, "a call's target"), _word(path, slots, "a number of slots")
    return _transfer(path, self, ops.GuestCall(*args))


def _ret(path: Path, self: object, /, target: object = None, base: object = None) -> Outcomes:
    given = [target, base] if base is not None else [] if target is None else [target]
    if given and target is None:
        raise Declined("a return with a base needs a target too", "give the target")
    args = [_word(path, each, "a return's target or base") for each in given]
    return _transfer(path, self, ops.GuestReturn(*args))


def _unwind(path: Path, self: object, /, depth: object, target: object, base: object) -> Outcomes:
    args = [_word(path, it, "a depth, a target or a base") for it in (depth, target, base)]
    now = path.perform(ops.Read(DEPTH))
    outcomes: Outcomes = []
    for side, is_depth in path.sides(path.compare("le", path.emit(Wrap(U64, args[0])), now)):
        if is_depth:
            outcomes += _transfer(side, self, ops.GuestUnwind(*args))
        else:
            catching.throw(side, Pending(CallStackUnderflow, (), {}))
    return outcomes


def _pause(path: Path, self: object, /) -> Outcomes:
    """It cannot raise, and changes nothing that a handler sees, so it may come after a jump."""
    _cell(path, self)
    call = CallPython(Machine.control(path.lifting.vm).pause, Fact(NULL))
    call.is_host = True
    path.lifting.effects += 1
    path.builder.emit(call)
    return [(path, None)]


def _halt(path: Path, self: object, /, status: object = 0) -> Outcomes:
    if type(status) is not int or status:
        path.call_python(Machine.control(path.lifting.vm).set_status, Fact(NULL), status)
    _transfer(path, self, ops.Halt())
    path.end(ops.Halt())
    return []


# The world outside


def _write(path: Path, self: object, /, text: object) -> Outcomes:
    _cell(path, self)
    return _write_text(path, text)


def _write_text(path: Path, value: object) -> Outcomes:
    outcomes: Outcomes = []
    plain = scalars.scalar(value) if isinstance(value, str) else path.ir(value)
    for side, kind in path.split(plain, TEXT):
        if kind:
            text.write(side, side.ir(plain))
            outcomes.append((side, None))
        else:
            side.redo(path.lifting.vm.console.write, value)
    return outcomes


def _write_byte(path: Path, self: object, /, byte: object) -> Outcomes:
    outcomes: Outcomes = []
    plain = scalars.scalar(byte, "and")
    for side, kind in path.split(plain, INT, BOOL):
        if kind:
            low = side.emit(Arithmetic("and", scalars.as_int(side, plain), side.ir(0xFF)))
            outcomes += _perform(side, self, WriteByte(low))
        else:
            side.redo(path.lifting.vm.console.write_byte, byte)
    return outcomes


def _input(name: str, fact: Fact) -> Primitive:
    def read(path: Path, self: object, /) -> Outcomes:
        _cell(path, self)
        vm = path.lifting.vm

        def read_console() -> object:
            return getattr(vm.console, name)()

        read_console.__name__ = name
        return [(path, path.call_python(read_console, fact))]

    return read


def _write_error(path: Path, self: object, /, text: object) -> Outcomes:
    _cell(path, self)
    return [
        (path, path.settle(path.call_python(_for(path, Machine.write_error), Fact(NULL), text)))
    ]


def _arguments(path: Path, self: object, /) -> Outcomes:
    _cell(path, self)
    return [(path, path.lifting.assumptions.attribute(path.lifting.vm.console, "arguments"))]


def _for(path: Path, function: Callable[..., object]) -> Callable[..., object]:
    """A function of the kit, with the machine as its first argument."""
    return MethodType(function, path.lifting.vm)


def _write_cells(path: Path, self: object, /, *block: object) -> Outcomes:
    _cell(path, self)
    write_all = _for(path, console.write_cells)
    return storage.on_block(block_models.write_cells)(path, write_all, self, *block)


def _block_in_python(function: Callable[..., object], fact: Fact) -> Primitive:
    def call(path: Path, self: object, /, *block: object) -> Outcomes:
        _cell(path, self)
        return storage.in_python(path, _for(path, function), *block, fact=fact)

    return call


def call_host(path: Path, host: HostFunction[Any], args: Arguments, keywords: Keywords) -> Outcomes:
    if any(
        isinstance(leaf, (LocalList, Table, Members, Numbers, Grown))
        for leaf in leaves((*args, *keywords.values()))
    ):
        raise Declined("a host function could change this list or dict", "pass a tuple")
    returns, classes = host.returns, path.lifting.lifter.classes
    fact = held_by(returns) if isinstance(returns, Cell) else classes.fact(host.declared)
    constants = path.lifting.assumptions.tables

    is_plain = not keywords and not any(
        isinstance(it, Opaque) or (isinstance(it, Value) and it.fact.types & OPAQUE) for it in args
    )
    function, convert, gives_nothing = host.function, host.convert, returns is None
    originals, copies = constants.originals, constants.copies

    def call_with_anything(*args: object, **keywords: object) -> object:
        result = host(*args, **keywords)
        constants.check_after(host.__name__)
        classes.check()
        return result

    def call_plainly(*args: object) -> object:
        """The same, in as few steps as can be: they are most of what a host call costs."""
        return finish(function(*args))

    def finish(result: object) -> object:
        if result is not None or not gives_nothing:
            result = convert(result)
        if originals != copies or classes.seen != RecordClass.made:
            constants.check_after(host.__name__)
            classes.check()
        return result

    vars(call_plainly)["halves"] = function, finish
    call = call_plainly if is_plain else call_with_anything
    call.__name__ = host.__name__
    result = path.call_python(call, fact, *args, **keywords)
    assert isinstance(result, CallPython)
    result.is_host = path.lifting.has_called_host = True
    path.lifting.host_calls += 1
    return [(path, result)]


PRIMITIVES: dict[object, Primitive] = {
    vars(Machine)["size"].fget: _reader(SIZE),
    vars(Machine)["depth"].fget: _reader(DEPTH),
    Machine.push: _push,
    Machine.pop: lambda path, self, /: _perform(path, self, ops.Pop(path.lifting.lifter.cell)),
    Machine.peek: lambda path, self, /: _perform(path, self, ops.Peek(path.lifting.lifter.cell)),
    Machine.get: _get,
    Machine.set: _set,
    Machine.truncate: _truncate,
    Machine.get_global: _get_global,
    Machine.set_global: _set_global,
    Machine.get_field: _get_field,
    Machine.set_field: _set_field,
    Machine.field_names: _field_names,
    Machine.jump: jump,
    Machine.call: _call,
    Machine.ret: _ret,
    Machine.unwind: _unwind,
    Machine.halt: _halt,
    Machine.pause: _pause,
    Machine.write: _write,
    Machine.write_byte: _write_byte,
    Machine.read_line: _input("read_line", ANY_TEXT),
    Machine.read_byte: _input("read_byte", Fact(INT, -1, 0xFF)),
    Machine.input_ready: _input("input_ready", Fact(BOOL)),
    Machine.write_error: _write_error,
    Machine.arguments: _arguments,
    console.write_cells: _write_cells,
    console.write_error_cells: _block_in_python(console.write_error_cells, Fact(NULL)),
    console.read_cells: _block_in_python(console.read_cells, Fact(INT, 0, console.BUFFER_SIZE)),
}
