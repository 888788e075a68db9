"""Registers and linear memory, declared as class attributes of a Machine:

class Chip(Machine[int]):
    v = Registers(U8, 16)
    index = Register(U16)
    ram = Memory(U8, 4096, code=True)
"""

from __future__ import annotations

from interp.machine.cells import Cell, Float, Generic, Int, T, check_cell
from interp.machine.faults import BadAddress, BadRegister

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterable, Iterator
    from mmap import mmap
    from typing import Any, Literal, TypeAlias

    from interp.machine.state import Machine

    Order: TypeAlias = Literal["little", "big"]

INSTEAD_OF_SLICES = "use read(address, count) or fill(address, values), or else load or store"

_LARGE = 1 << 20
"""From this many bytes, clearing a buffer costs more than importing `mmap`."""


class Storage:
    """A declaration. Each machine gets its own contents from `create`."""

    name = ""

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    def create(self, vm: Machine[Any]) -> None:
        raise NotImplementedError


class Register(Storage, Generic[T]):
    """One register or flag, read and assigned as an attribute of the machine."""

    def __init__(self, cell: Cell[T], initial: T | None = None) -> None:
        check_cell(cell)
        self.cell = cell
        self.initial = cell.zero if initial is None else cell.fit(initial)

    def create(self, vm: Machine[Any]) -> None:
        vm.registers[self.name] = [self.initial]

    def __get__(self, vm: Machine[Any], owner: type) -> T:
        value: T = vm.registers[self.name][0]
        return value

    def __set__(self, vm: Machine[Any], value: T) -> None:
        vm.registers[self.name][0] = self.cell.fit(value)


class Registers(Storage, Generic[T]):
    """A numbered bank of registers. A number outside it is a fault."""

    def __init__(self, cell: Cell[T], count: int) -> None:
        check_cell(cell)
        self.cell = cell
        self.count = count
        self.values: list[T] = []

    def create(self, vm: Machine[Any]) -> None:
        bank = Registers(self.cell, self.count)
        bank.name = self.name
        bank.values = vm.registers[self.name] = [self.cell.zero] * self.count
        setattr(vm, self.name, bank)

    def __len__(self) -> int:
        return self.count

    def __iter__(self) -> Iterator[T]:
        return iter(self.values)

    def __getitem__(self, number: int) -> T:
        if not 0 <= number < self.count:
            raise self.missing(number)
        return self.values[number]

    def __setitem__(self, number: int, value: T) -> None:
        if not 0 <= number < self.count:
            raise self.missing(number)
        self.values[number] = self.cell.fit(value)

    def missing(self, number: int) -> BadRegister:
        return BadRegister(f"no register {self.name}{number:d}")


class Memory(Storage, Generic[T]):
    """`size` integer or float cells, all zero at first. An address outside them is a fault.

    With `code=True` the program runs from this memory, and a store into an instruction takes
    effect at once, on every engine.
    """

    def __init__(self, cell: Cell[T], size: int, code: bool = False) -> None:
        self.cell = cell
        if not isinstance(cell, (Int, Float)):
            raise TypeError(f"a memory holds integers or floats, not {cell}")
        self.size = size
        self.code = code

    def create(self, vm: Machine[Any]) -> None:
        memory = Memory(self.cell, self.size, self.code)
        memory.name = self.name
        memory._allocate(vm.forget_code)
        vm.memories[self.name] = memory
        setattr(vm, self.name, memory)

    def _allocate(self, forget_code: Callable[[int], None]) -> None:
        from array import array

        # Native code works on these buffers in place, so they are never resized or replaced.
        self.data: array[Any] = array(_typecode(self.cell), [0]) * self.size
        self._raw = memoryview(self.data).cast("B")
        self.watched = _zeros(self.size + 1 if self.code else 0)
        """Is each address part of a decoded instruction? The last byte: has one been changed?"""
        self._forget_code = forget_code if self.code else None

    def __len__(self) -> int:
        return self.size

    def __iter__(self) -> Iterator[T]:
        return iter(self.data)

    def __getitem__(self, address: int) -> T:
        try:
            if not 0 <= address < self.size:
                raise self.missing(address)
        except TypeError:
            raise _not_an_address(address) from None
        value: T = self.data[address]
        return value

    def __setitem__(self, address: int, value: T) -> None:
        try:
            if not 0 <= address < self.size:
                raise self.missing(address)
        except TypeError:
            raise _not_an_address(address) from None
        self.data[address] = self.cell.fit(value)
        if self.code and self.watched[address]:
            self.notice_stores(1, address)

    def missing(self, address: int) -> BadAddress:
        return BadAddress(f"address {address:d} is outside {self.name}")

    def fill(self, address: int, values: Iterable[T]) -> None:
        """Store the values one after another, as a loader does."""
        if not self._copy(address, values):
            for offset, value in enumerate(values):
                self[address + offset] = value

    def _copy(self, address: int, values: Iterable[Any]) -> bool:
        """Fill in one step, unless a store would fault or must be noticed."""
        from array import array

        # A tool that records stores puts a subclass in the place of `data`.
        if type(self.data) is not array or not isinstance(values, (list, tuple, bytes, bytearray)):
            return False
        cell, stop = self.cell, address + len(values)
        if not (isinstance(cell, Int) and 0 <= address < stop <= self.size):
            return False
        if self.code and self.is_watched(len(values), address):
            return False
        try:
            if (cell.min, cell.max) == (0, 0xFF):
                self._raw[address:stop] = bytes(values)
            else:
                self.data[address:stop] = array(self.data.typecode, cell.fit_all(values))
        except (TypeError, ValueError):
            return False
        return True

    def read(self, address: int, count: int) -> list[T]:
        """The values of `count` cells, one after another."""
        return [self[address + offset] for offset in range(count)]

    def load(self, address: int, cell: Int, order: Order = "little") -> int:
        """Read a wider integer from a memory of bytes."""
        return cell(self.read_bytes(self._width(address, cell), order, address))

    def store(self, address: int, cell: Int, value: int, order: Order = "little") -> None:
        """Write a wider integer to a memory of bytes: all of it or, on a fault, none."""
        width = self._width(address, cell)
        stored = value & (1 << 8 * width) - 1
        self.notice_stores(width, address)
        self.write_bytes(width, order, address, stored)

    def _width(self, address: int, cell: Int) -> int:
        if not (isinstance(self.cell, Int) and self.cell.bits == 8):
            raise TypeError(f"load and store are for a memory of bytes, not of {self.cell}")
        width = (cell.bits + 7) // 8
        if address < 0 or address > self.size - width:
            raise self.missing(address)
        return width

    # For engines. Each stands for one IR operation, and takes an address that has been checked.

    def read_bytes(self, width: int, order: Order, address: int) -> int:
        return int.from_bytes(self.data[address : address + width], order)

    def write_bytes(self, width: int, order: Order, address: int, value: int) -> None:
        self._raw[address : address + width] = value.to_bytes(width, order)

    def is_watched(self, width: int, address: int) -> bool:
        return 1 in self.watched[address : address + width]

    def notice_stores(self, width: int, address: int) -> None:
        if self._forget_code and self.is_watched(width, address):
            self.watched[-1] = True
            for part in range(address, address + width):
                self.watched[part] = False
                self._forget_code(part)


def _zeros(count: int) -> bytearray | mmap:
    """Writable bytes. The pages of a large buffer take no memory until they are written."""
    if count < _LARGE:
        return bytearray(count)
    import mmap

    try:
        return mmap.mmap(-1, count, access=mmap.ACCESS_COPY)
    except OSError:
        raise MemoryError from None


def _not_an_address(address: object) -> TypeError:
    if isinstance(address, slice):
        return TypeError(f"a memory cannot be sliced: {INSTEAD_OF_SLICES}")
    return TypeError(f"an address is an integer, not a {type(address).__name__}")


def _typecode(cell: object) -> str:
    if not isinstance(cell, Int):
        return "d"
    code = "b" if cell.bits <= 8 else "h" if cell.bits <= 16 else "i" if cell.bits <= 32 else "q"
    return code if cell.signed else code.upper()
