"""The machine's primitives: cells, the stack, registers, memory, control, input and output."""

from __future__ import annotations

from interp.cells import Cell, Dynamic, Float, Int
from interp.machine import Machine
from interp.storage import Memory, Register, Registers
from translator.ir import machine_ops as ops
from translator.ir.builder import Builder
from translator.ir.facts import (
    ANY_BOOL,
    ANY_TEXT,
    BOOL,
    FLOAT,
    INT,
    MISSING,
    NULL,
    OBJECT,
    STORABLE,
    TEXT,
    Fact,
    held_by,
)
from translator.ir.graph import Block, Branch, Edge, Terminator, Value
from translator.ir.ops import (
    Arithmetic,
    GetField,
    IsWatched,
    LoadMemory,
    SetField,
    StoreMemory,
    Wrap,
    WriteByte,
)
from translator.ir.variables import BASE, DEPTH, SIZE, STALE, Variable
from translator.lift import containers, operators, text
from translator.lift.assumptions import KEEP_IN_MACHINE
from translator.lift.declined import Declined
from translator.lift.merging import leaves, merge_outcomes
from translator.lift.path import TRANSFER, WRAP_IT, fits_word, fold
from translator.lift.symbols import LocalList, Pending, Table, describe, is_plain, is_scalar

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from interp.host import HostFunction
    from translator.lift.numbers import Primitive
    from translator.lift.path import Outcomes, Path
    from translator.lift.symbols import Arguments, Keywords


def integer(path: Path, value: object, role: str) -> Value:
    """Something that has to be an integer already."""
    if not isinstance(value, Value) and isinstance(value, int):
        value = operators.scalar(value)
    if not (is_scalar(value) and path.fact(value).types in (INT, BOOL)):
        raise Declined(f"{role} may not be an integer", "check its type first: `type(x) is int`")
    return operators.as_int(path, value)


def _word(path: Path, value: object, role: str) -> Value:
    number = integer(path, value, role)
    if not fits_word(path.fact(number)):
        raise Declined(f"{role} may not fit in 64 signed bits", WRAP_IT)
    return number


def _name(name: object) -> str:
    if type(name) is not str:
        raise Declined("the name of a global or a field must be a constant", "make it an operand")
    return name


# Cells


def fit(path: Path, /, self: object, value: object) -> Outcomes:
    cell = self
    if not isinstance(cell, Cell) or type(cell).fit not in (Int.fit, Float.fit, Dynamic.fit):
        raise Declined("this cell type has its own `fit`", "use Int, F64 or Dynamic")
    value = path.settle(value)
    if is_plain(value):
        return fold(path, cell.fit, value)
    if not isinstance(value, Value):
        raise Declined(f"a cell cannot hold {describe(value)} here", "store a number or text")
    if isinstance(cell, Dynamic):
        is_held = path.fact(value).only(INT).within(held_by(cell))
        groups: tuple[int, ...] = (STORABLE,) if is_held else (INT, STORABLE)
    else:
        groups = (INT, BOOL) if isinstance(cell, Int) else (FLOAT, INT, BOOL)
    outcomes: Outcomes = []
    for side, kind in path.split(value, *groups):
        if not kind:
            side.redo(cell.fit, value)
        elif kind == STORABLE:
            outcomes.append((side, value))
        elif isinstance(cell, Int | Dynamic):
            wrap = cell if isinstance(cell, Int) else cell.integer
            outcomes.append((side, side.emit(Wrap(wrap, operators.as_int(side, value)))))
        else:
            outcomes.append((side, operators.as_float(side, value)))
    return outcomes


def _store(path: Path, cell: object, value: object, make: Callable[[Value], Any]) -> Outcomes:
    fitted = fit(path, cell, value)
    for side, held in fitted:
        side.perform(make(side.ir(held)))
    return [(side, None) for side, _ in fitted]


def _cell(path: Path, vm: object) -> object:
    """The cell type of the machine, which must be the one that is being compiled for."""
    if vm is not path.lifting.vm:
        raise Declined("this is not the machine that is running", "use the handler's own")
    return path.lifting.vm.program.dialect.cell


def _perform(path: Path, vm: object, op: Any) -> Outcomes:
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
        return path.lifting.next_address()
    if name in ("stack_size", "max_depth", "program", "code_memory", *vm.registers, *vm.memories):
        return path.lifting.assumptions.attribute(vm, name)
    raise Declined(f"`{name}` is Python state that compiled code does not keep", KEEP_IN_MACHINE)


def _reader(variable: Variable) -> Primitive:
    return lambda path, self, /: _perform(path, self, ops.Read(variable))


def _push(path: Path, self: object, /, value: object) -> Outcomes:
    return _store(path, _cell(path, self), value, ops.Push)


def _get(path: Path, self: object, /, position: object) -> Outcomes:
    slot = integer(path, position, "a stack position")
    return _perform(path, self, ops.GetSlot(path.lifting.lifter.cell, slot))


def _set(path: Path, self: object, /, position: object, value: object) -> Outcomes:
    slot = integer(path, position, "a stack position")
    return _store(path, _cell(path, self), value, lambda held: ops.SetSlot(slot, held))


def _truncate(path: Path, self: object, /, size: object) -> Outcomes:
    return _perform(path, self, ops.Truncate(integer(path, size, "a stack size")))


def _optional(path: Path) -> Fact:
    """What a global or a field holds."""
    cell = path.lifting.lifter.cell
    if not fits_word(cell):
        raise Declined("globals and fields cannot be compiled for U64 cells", "use Registers")
    return cell.join(Fact(MISSING))


def _get_global(path: Path, self: object, /, name: object) -> Outcomes:
    _optional(path)
    return _perform(path, self, ops.Read(path.lifting.lifter.global_variable(_name(name))))


def _set_global(path: Path, self: object, /, name: object, value: object) -> Outcomes:
    _optional(path)
    variable = path.lifting.lifter.global_variable(_name(name))
    return _store(path, _cell(path, self), value, lambda held: ops.Write(variable, held))


def _get_field(path: Path, self: object, /, target: object, name: object) -> Outcomes:
    outcomes: Outcomes = []
    for side, kind in path.split(path.ir(target), OBJECT):
        if kind:
            outcomes += _perform(
                side, self, GetField(_name(name), _optional(side), side.ir(target))
            )
        else:
            side.redo(path.lifting.vm.get_field, target, name)
    return outcomes


def _set_field(
    path: Path, self: object, /, target: object, name: object, value: object
) -> Outcomes:
    outcomes: Outcomes = []
    _optional(path)
    field, owner = _name(name), path.ir(target)
    for side, kind in path.split(owner, OBJECT):
        if kind:
            outcomes += _store(
                side, _cell(side, self), value, lambda it: SetField(field, owner, it)
            )
        else:
            side.redo(path.lifting.vm.set_field, target, name, None)
    return outcomes


# Registers and memory


def _own(path: Path, storage: object) -> Any:
    vm = path.lifting.vm
    name = getattr(storage, "name", "")
    if not (isinstance(storage, Register) or vars(vm).get(name) is storage):
        raise Declined("this storage is not the running machine's", "reach it through `vm`")
    return storage


def read_register(path: Path, bank: object, number: int) -> Value:
    return path.perform(ops.Read(path.lifting.lifter.registers[_own(path, bank).name, number]))


def write_register(path: Path, bank: object, number: int, value: object) -> Outcomes:
    storage = _own(path, bank)
    variable = path.lifting.lifter.registers[storage.name, number]
    return _store(path, storage.cell, value, lambda held: ops.Write(variable, held))


def _inside(path: Path, storage: Any, index: object, role: str) -> list[tuple[Path, Value]]:
    """Check a register's number or an address."""
    number = integer(path, index, role)

    def missing(number: int) -> None:
        raise storage.missing(number)

    checked = containers.within(path, number, 0, len(storage), missing, number)
    return [(path, number) for path, _ in checked]


def _each_register(path: Path, bank: object, index: object) -> list[tuple[Path, int]]:
    checked = _inside(path, _own(path, bank), index, "a register's number")
    return [side for path, number in checked for side in containers.switch(path, number, int)]


def _get_register(path: Path, bank: object, index: object, /) -> Outcomes:
    sides = _each_register(path, bank, index)
    return merge_outcomes([(side, read_register(side, bank, number)) for side, number in sides])


def _set_register(path: Path, bank: object, index: object, value: object, /) -> Outcomes:
    sides = _each_register(path, bank, index)
    return merge_outcomes([it for side, n in sides for it in write_register(side, bank, n, value)])


def _load(path: Path, memory: object, address: object, /) -> Outcomes:
    own = _own(path, memory)
    checked = _inside(path, own, address, "an address")
    return [(path, path.perform(LoadMemory(own, at))) for path, at in checked]


def _store_memory(path: Path, memory: object, address: object, value: object, /) -> Outcomes:
    own = _own(path, memory)
    outcomes: Outcomes = []
    for inside, at in _inside(path, own, address, "an address"):
        for side, held in fit(inside, own.cell, value):
            side.perform(StoreMemory(own, at, side.ir(held)))
            if own.code:
                _notice_stale_code(side, own, at)
            outcomes.append((side, None))
    return outcomes


def _notice_stale_code(path: Path, memory: Memory[Any], address: Value) -> None:
    stale, after = Block("stale", cold=True), Block()
    path.end(Branch(path.emit(IsWatched(memory, address)), Edge(stale), Edge(after)))
    aside = path.at(stale)
    aside.perform(ops.Write(STALE, path.ir(True)))
    aside.go_to(after)
    path.builder = Builder(after, path.builder.known)


def _missing(path: Path, storage: object, index: object, /) -> Outcomes:
    return [(path, Pending(_own(path, storage).missing, (index,), {}))]


# Control


def _transfer(path: Path, vm: object, terminator: Terminator) -> Outcomes:
    _cell(path, vm)
    path.check_not_transferred()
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


def _halt(path: Path, self: object, /) -> Outcomes:
    _transfer(path, self, ops.Halt())
    path.end(ops.Halt())
    return []


# The world outside


def _write(path: Path, self: object, /, text: object) -> Outcomes:
    _cell(path, self)
    return _write_text(path, operators.scalar(text))


def _write_text(path: Path, value: object) -> Outcomes:
    outcomes: Outcomes = []
    for side, kind in path.split(value, TEXT):
        if kind:
            text.write(side, side.ir(value))
            outcomes.append((side, None))
        else:
            side.redo(path.lifting.vm.console.write, value)
    return outcomes


def _write_byte(path: Path, self: object, /, byte: object) -> Outcomes:
    outcomes: Outcomes = []
    byte = operators.scalar(byte)
    for side, kind in path.split(byte, INT, BOOL):
        if kind:
            low = side.emit(Arithmetic("and", operators.as_int(side, byte), side.ir(0xFF)))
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


def call_host(path: Path, host: HostFunction[Any], args: Arguments, keywords: Keywords) -> Outcomes:
    if any(isinstance(leaf, (LocalList, Table)) for leaf in leaves((*args, *keywords.values()))):
        raise Declined("a host function could change this list or dict", "pass a tuple")
    returns = host.returns
    if isinstance(returns, Cell):
        fact = held_by(returns)
    else:
        fact = ANY_TEXT if returns is str else ANY_BOOL if returns is bool else Fact(NULL)
    result = path.call_python(host, fact, *args, **keywords)
    for memory in path.lifting.vm.memories.values():
        if memory.code:
            _notice_stale_code(path, memory, path.ir(memory.size))
    return [(path, result)]


PRIMITIVES: dict[object, Primitive] = {
    Int.fit: fit,
    Float.fit: fit,
    Dynamic.fit: fit,
    Cell.__call__: fit,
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
    Machine.jump: jump,
    Machine.call: _call,
    Machine.ret: _ret,
    Machine.halt: _halt,
    Machine.write: _write,
    Machine.write_byte: _write_byte,
    Machine.read_line: _input("read_line", ANY_TEXT),
    Machine.read_byte: _input("read_byte", Fact(INT, -1, 0xFF)),
    Registers.__getitem__: _get_register,
    Registers.__setitem__: _set_register,
    Registers.missing: _missing,
    Memory.__getitem__: _load,
    Memory.__setitem__: _store_memory,
    Memory.missing: _missing,
}
