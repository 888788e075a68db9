"""Cells, and the registers and memories that are made of them."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from interp.machine.banks import Bank
from interp.machine.cells import I64, Cell, Dynamic, Float, Int, Single
from interp.machine.faults import BadAddress, BadRegister, ReadOnlyAddress
from interp.machine.holding import hold, remedy_for
from interp.machine.storage import INSTEAD_OF_SLICES, Memory, Register, Registers
from interp.machine.values import Collected, Opaque
from translator.ir import machine_ops as ops
from translator.ir.facts import (
    ANY_VALUE,
    BOOL,
    FLOAT,
    INT,
    NULL,
    STORABLE,
    TUPLE,
    Fact,
    held_by,
)
from translator.ir.graph import Op, Value
from translator.ir.heap_ops import NewSequence
from translator.ir.ops import (
    CallPython,
    LoadBytes,
    LoadMemory,
    StoreBytes,
    StoreMemory,
    Wrap,
)
from translator.lift.branching import SHORT_LOOP, each_of, switch
from translator.lift.builtins import kinds, models, scalars
from translator.lift.declined import Declined
from translator.lift.kit import block_models, sequence_models
from translator.lift.merging import merge_outcomes
from translator.lift.path import Outcomes, Path, fold
from translator.lift.symbols import (
    Bound,
    Caught,
    Flags,
    Grown,
    LocalList,
    Members,
    Pending,
    Table,
    Unbounded,
    describe,
    is_plain,
    is_scalar,
)
from translator.lift.syntax import catching

if TYPE_CHECKING:
    from interp.machine.storage import Order
    from translator.lift.builtins.numbers import Primitive


_ORDERS: dict[str, Order] = {"little": "little", "big": "big"}
_ANY = Dynamic(I64)
_NONE = Fact(NULL)
_ANY_ADDRESS = Fact(INT, -(1 << 96), 1 << 96)


def fit(path: Path, /, self: object, value: object) -> Outcomes:
    if type(self) is Single:
        return path.call(Single.fit, self, value)
    if not isinstance(self, Cell) or type(self).fit not in (Int.fit, Float.fit, Dynamic.fit):
        raise Declined("this cell type has its own `fit`", "use Int, F32, F64 or Dynamic")
    return _fit(path, self, self.fit, value)


def hold_value(path: Path, value: object, /) -> Outcomes:
    """`hold`."""
    if path.lifting.holds_exactly and not is_exact(path, value):
        reason = f"a list whose length varies holds only values, which {describe(value)} may not be"
        raise Declined(reason, "wrap a number with I64, or use a List")
    return _fit(path, _ANY, hold, value)


def is_exact(path: Path, value: object) -> bool:
    """Is it a value that storing would leave as it is?"""
    if type(value) is tuple:
        return all(is_exact(path, item) for item in value)
    return is_scalar(value) and path.fact(value).within(ANY_VALUE)


def make_tuple(path: Path, items: tuple[object, ...]) -> Outcomes:
    outcomes: Outcomes = []
    for side, row in each_of(path, items, hold_value):
        made = side.emit(NewSequence(True, *map(side.ir, row)))
        if any(side.fact(item).types & TUPLE for item in row):
            outcomes += side.call(sequence_models.checked_tuple, made)
        else:
            outcomes.append((side, made))
    return outcomes


def refuse(path: Path, python: Callable[[Any], object], value: object) -> Outcomes:
    """End with the TypeError for storing what is no value, or else decline."""
    if isinstance(value, (Collected, Opaque)):
        path.ir(value)
    is_sure = isinstance(value, (LocalList, Table, Grown, Members, tuple))
    if not (is_sure or (isinstance(value, Bound) and isinstance(value.receiver, Value))):
        raise Declined(f"a cell cannot hold {describe(value)} here", "store a number or text")
    if not isinstance(value, Bound):
        remedy = remedy_for(kinds.class_of(value))
        path.lifting.unstorable = Declined(f"it stores {describe(value)}", remedy)
    return path.redo_raising(TypeError, python, value)


def _fit(path: Path, cell: Cell[Any], python: Callable[[Any], object], value: object) -> Outcomes:
    value = path.settle(value)
    if type(value) is tuple and isinstance(cell, Dynamic):
        return make_tuple(path, value)
    if is_plain(value):
        if not is_scalar(value) and isinstance(cell, Dynamic):
            remedy = remedy_for(type(value))
            path.lifting.unstorable = Declined(f"it stores {describe(value)}", remedy)
        return fold(path, python, value)
    if isinstance(value, Unbounded):
        fact = held_by(cell.integer if isinstance(cell, Dynamic) else cell)
        return [(path, path.call_python(python, fact, value))]
    if isinstance(value, Flags) and not isinstance(cell, Dynamic):
        value = value.bits
    if not isinstance(value, Value):
        return refuse(path, python, value)
    if isinstance(cell, Dynamic):
        is_held = path.fact(value).only(INT).within(held_by(cell))
        groups: tuple[int, ...] = (STORABLE,) if is_held else (INT, STORABLE)
    else:
        groups = (INT, BOOL) if isinstance(cell, Int) else (FLOAT, INT, BOOL)
    outcomes: Outcomes = []
    for side, kind in path.split(value, *groups):
        if not kind:
            side.redo_raising(TypeError, python, value)
        elif kind == STORABLE:
            outcomes.append((side, value))
        elif isinstance(cell, Int | Dynamic):
            wrap = cell if isinstance(cell, Int) else cell.integer
            outcomes.append((side, side.emit(Wrap(wrap, scalars.as_int(side, value)))))
        else:
            outcomes.append((side, scalars.as_float(side, value)))
    return outcomes


def store(path: Path, cell: object, value: object, make: Callable[[Value], Op]) -> Outcomes:
    """Fit a value to a cell, and perform the operation that `make` gives for the result."""
    fitted = fit(path, cell, value)
    for side, held in fitted:
        side.perform(make(side.ir(held)))
    return [(side, None) for side, _ in fitted]


# Registers and memory


def _own(path: Path, storage: object) -> Any:
    vm = path.lifting.vm
    name = getattr(storage, "name", "")
    if not (isinstance(storage, Register) or getattr(vm, name, None) is storage):
        raise Declined("this storage is not the running machine's", "reach it through `vm`")
    return storage


def read_register(path: Path, bank: object, number: int | Value) -> Value:
    storage = _own(path, bank)
    if isinstance(number, Value):
        return path.perform(ops.ReadChosen(storage.name, held_by(storage.cell), number))
    return path.perform(ops.Read(path.lifting.lifter.registers[storage.name, number]))


def write_register(path: Path, bank: object, number: int | Value, value: object) -> Outcomes:
    storage = _own(path, bank)
    path.lifting.has_set_bank |= isinstance(storage, Bank)

    def write(held: Value) -> Op:
        if isinstance(number, Value):
            return ops.WriteChosen(storage.name, number, held)
        return ops.Write(path.lifting.lifter.registers[storage.name, number], held)

    return store(path, storage.cell, value, write)


def _inside(path: Path, storage: Any, index: object, role: str) -> list[tuple[Path, Value]]:
    """Check a register's number or an address."""
    if isinstance(index, slice):
        remedy = INSTEAD_OF_SLICES if isinstance(storage, Memory) else "loop over their numbers"
        raise Declined(f"`{storage.name}` cannot be sliced", remedy)
    number = scalars.known_integer(path, index, role)
    for relation, bound in ("ge", 0), ("lt", len(storage)):
        sides = path.sides(path.compare(relation, number, bound))
        if not sides[-1][1]:
            ((outside, fault),) = _missing(sides[-1][0], storage, number)
            catching.throw(outside, fault)
        if not sides[0][1]:
            return []
    return [(path, number)]


def _each_register(path: Path, bank: object, index: object) -> list[tuple[Path, int | Value]]:
    """A path for each register that the number may choose, unless the operands settle that."""
    found: list[tuple[Path, int | Value]] = []
    if type(name := path.settle(index)) is str and name in _own(path, bank).names:
        index = _own(path, bank).number_of(name)
    for inside, number in _inside(path, _own(path, bank), index, "a register's number"):
        if isinstance(inside.settle(number), Value) and path.lifting.is_given(number):
            found.append((inside, number))
        else:
            found += switch(inside, number, int)
    return found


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
        checked = inside.call(own.check_writable, at, 1) if own.read_only else [(inside, 0)]
        for writable, _ in checked:
            for side, held in fit(writable, own.cell, value):
                outcomes += _put_cell(side, own, at, held)
    return outcomes


def _get_cell(path: Path, memory: object, address: object, /) -> Outcomes:
    return [(path, path.perform(LoadMemory(_own(path, memory), path.ir(address))))]


def _put_cell(path: Path, memory: object, address: object, value: object, /) -> Outcomes:
    _notice_stores(path, memory, 1, address)
    path.perform(StoreMemory(_own(path, memory), path.ir(address), path.ir(value)))
    return [(path, None)]


def on_block(model: Callable[..., None]) -> Primitive:
    def lift(path: Path, /, *args: object) -> Outcomes:
        for memory in filter(lambda it: isinstance(it, Memory), args):
            _own(path, memory)
        return path.call(model, *args)

    return lift


def in_python(path: Path, function: Any, /, *args: object, fact: Fact = _NONE) -> Outcomes:
    """Call a part of the kit that may store into memory, and so into code."""
    if isinstance(function, Bound):
        function = function.function.__get__(function.receiver)  # type: ignore[attr-defined]
    call = path.call_python(function, fact, *args)
    assert isinstance(call, CallPython)
    call.stores = True
    return [(path, path.settle(call))]


def _fill(path: Path, memory: object, /, address: object, values: object) -> Outcomes:
    """Many copies of one value, as when a screen is cleared, are stored in a loop."""
    items = path.items(values) if isinstance(values, LocalList) else values
    if type(items) is tuple or type(items) is bytes:
        is_long = len(items) > SHORT_LOOP
        if is_long and all(item is items[0] for item in items):
            return path.call(models.fill_with, memory, address, items[0], len(items))
    return path.call(models.fill, memory, address, values)


def _layout(width: object, order: object) -> tuple[int, Order]:
    if type(width) is not int or not isinstance(order, str) or order not in _ORDERS:
        raise Declined('the byte order must be "little" or "big"', "give it as a constant")
    return width, _ORDERS[order]


def _read_bytes(
    path: Path, memory: object, width: object, order: object, at: object, /
) -> Outcomes:
    address = scalars.known_integer(path, at, "an address")
    return [(path, path.perform(LoadBytes(_own(path, memory), *_layout(width, order), address)))]


def _write_bytes(
    path: Path, memory: object, width: object, order: object, at: object, value: object, /
) -> Outcomes:
    args = [scalars.known_integer(path, it, "an address or a value") for it in (at, value)]
    path.perform(StoreBytes(_own(path, memory), *_layout(width, order), *args))
    return [(path, None)]


def _notice_stores(path: Path, memory: object, width: int, at: object, /) -> Outcomes:
    own = _own(path, memory)
    if own.code:
        path.perform(ops.NoticeStore(own, width, scalars.known_integer(path, at, "an address")))
    return [(path, None)]


def _missing(path: Path, storage: object, index: object, /) -> Outcomes:
    own = _own(path, storage)
    return _fault(path, own.missing, BadAddress if isinstance(own, Memory) else BadRegister, index)


def _protected(path: Path, memory: object, address: object, /) -> Outcomes:
    return _fault(path, _own(path, memory).protected, ReadOnlyAddress, address)


def _fault(path: Path, make: Callable[[int], object], kind: type, index: object) -> Outcomes:
    """A handler can catch it, and read its address, with no help from Python."""
    number = scalars.known_integer(path, index, "an address or a register's number")
    fault = Pending(make, (number,), {})
    fault.kind = kind
    return [(path, fault)]


def address_of_fault(path: Path, fault: Pending | Caught) -> Outcomes:
    maker = getattr(fault.make, "__func__", None) if isinstance(fault, Pending) else None
    if isinstance(fault, Pending) and maker in (Memory.missing, Memory.protected):
        return [(path, fault.args[0])]
    return [(path, path.call_python(_address, _ANY_ADDRESS, fault))]


def _address(fault: BadAddress) -> int:
    if type(fault.address) is not int or abs(fault.address) > _ANY_ADDRESS.high:
        raise TypeError(f"a fault's address is an integer of up to 96 bits, not {fault.address!r}")
    return fault.address


PRIMITIVES: dict[object, Primitive] = {
    Int.fit: fit,
    Float.fit: fit,
    Dynamic.fit: fit,
    Cell.__call__: fit,
    Registers.__getitem__: _get_register,
    Registers.__setitem__: _set_register,
    Registers.missing: _missing,
    Memory.__getitem__: _load,
    Memory.__setitem__: _store_memory,
    Memory.fill: _fill,
    Memory.missing: _missing,
    Memory.protected: _protected,
    Memory.copy_cells: on_block(block_models.copy_cells),
    Memory.set_cells: on_block(block_models.set_cells),
    block_models.get_cell: _get_cell,
    block_models.put_cell: _put_cell,
    block_models.in_python: in_python,
    Memory.read_bytes: _read_bytes,
    Memory.write_bytes: _write_bytes,
    Memory.notice_stores: _notice_stores,
}
