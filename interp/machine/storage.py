"""Registers and linear memory, declared as class attributes of a Machine:

class Chip(Machine[int]):
    v = Registers(U8, 16)
    index = Register(U16)
    ram = Memory(U8, 4096, code=True)
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence

from interp import hints
from interp.hints import Generic, T
from interp.machine.cells import Cell, Float, Int, Single, check_cell
from interp.machine.faults import BadAddress, BadRegister, ReadOnlyAddress
from interp.machine.pages import LARGE, clear_pages, used_pages, zeros

Order: hints.TypeAlias = "hints.Literal['little', 'big']"

INSTEAD_OF_SLICES = "use read(address, count) or fill(address, values), or else load or store"


class Storage:
    """A declaration. Each machine gets its own contents from `create`."""

    name = ""

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    def create(self, vm: hints.Machine[hints.Any]) -> None:
        raise NotImplementedError


class Register(Storage, Generic[T]):
    """One register or flag, read and assigned as an attribute of the machine."""

    def __init__(self, cell: Cell[T], initial: T | None = None) -> None:
        check_cell(cell)
        self.cell = cell
        self.initial = cell.zero if initial is None else cell.fit(initial)

    def create(self, vm: hints.Machine[hints.Any]) -> None:
        vm.registers[self.name] = [self.initial]

    def __get__(self, vm: hints.Machine[hints.Any], owner: type) -> T:
        value: T = vm.registers[self.name][0]
        return value

    def __set__(self, vm: hints.Machine[hints.Any], value: T) -> None:
        vm.registers[self.name][0] = self.cell.fit(value)


class Registers(Storage, Generic[T]):
    """A numbered bank of registers. A number outside it is a fault.

    `names`, if given, are what the tools call them, and serve in place of numbers.
    """

    def __init__(self, cell: Cell[T], count: int, *, names: Sequence[str] = ()) -> None:
        check_cell(cell)
        self.names = check_names(names, count)
        self.cell = cell
        self.count = count
        self.values: list[T] = []

    def create(self, vm: hints.Machine[hints.Any]) -> None:
        bank = Registers(self.cell, self.count, names=self.names)
        bank.name = self.name
        bank.values = vm.registers[self.name] = [self.cell.zero] * self.count
        setattr(vm, self.name, bank)

    def __len__(self) -> int:
        return self.count

    def __iter__(self) -> Iterator[T]:
        return iter(self.values)

    def __getitem__(self, number: int | str) -> T:
        if type(number) is not int or not 0 <= number < self.count:
            number = self.number_of(number)
        return self.values[number]

    def __setitem__(self, number: int | str, value: T) -> None:
        if type(number) is not int or not 0 <= number < self.count:
            number = self.number_of(number)
        self.values[number] = self.cell.fit(value)

    def number_of(self, name: hints.Any) -> int:
        if hasattr(name, "__index__"):
            if not 0 <= name < self.count:
                raise self.missing(name)
            return int(name)
        if name in self.names:
            return self.names.index(name)
        if isinstance(name, slice):
            raise TypeError(f"registers cannot be sliced: use list(vm.{self.name})")
        known = f", or one of {' '.join(self.names)}" * bool(self.names)
        raise TypeError(f"a register of {self.name} is a number{known}, not {name!r}")

    def missing(self, number: int) -> BadRegister:
        return BadRegister(f"no register {self.name}{number:d}")

    def name_of(self, number: int) -> str:
        return self.names[number] if self.names else f"{self.name}{number}"


def check_names(names: Sequence[str], count: int) -> tuple[str, ...]:
    """The names of a bank's registers: none, or a different one for each."""
    if isinstance(names, str):
        raise TypeError("give the registers' names as a list, and not as one string")
    if names and not len(names) == len({name.lower() for name in names}) == count:
        raise ValueError(f"expected {count} different names of registers, not {' '.join(names)}")
    return tuple(names)


class Memory(Storage, Generic[T]):
    """`size` integer or float cells, all zero at first. An address outside them is a fault.

    A large memory costs only the pages that are touched. With a `max_size`, the dialect has an
    option for the size, such as `ram_size`.

    With `code=True` the program runs from this memory, and a store into an instruction takes
    effect at once, on every engine.
    """

    def __init__(
        self, cell: Cell[T], size: int, code: bool = False, *, max_size: int | None = None
    ) -> None:
        self.cell = cell
        if not isinstance(cell, (Int, Float)):
            raise TypeError(f"a memory holds integers or floats, not {cell}")
        if max_size is not None and max_size < size:
            raise ValueError(f"a memory's max_size is at least its size, {size}, not {max_size}")
        self.size = size
        self.code = code
        self.max_size = max_size
        self.cell_name = repr(cell)
        self.holds_bytes = isinstance(cell, Int) and cell.bits == 8
        self.read_only: tuple[tuple[int, int], ...] = ()
        """The start and the stop of each protected range."""

    def size_in(self, dialect: hints.Dialect) -> int:
        """The size of a declared memory, as a dialect's options have it."""
        return dialect.memory_sizes.get(self.name, self.size)

    def create(self, vm: hints.Machine[hints.Any]) -> None:
        dialect = vm.program.dialect
        memory = Memory(self.cell, self.size_in(dialect), self.code)
        memory.name = self.name
        memory._allocate(vm.forget_code, dialect.show_address)
        vm.memories[self.name] = memory
        setattr(vm, self.name, memory)

    def _allocate(self, forget_code: Callable[[int], None], show: Callable[[int], str]) -> None:
        from array import array

        self.typecode = _typecode(self.cell)
        zero: hints.Any = array(self.typecode, [0])
        length = self.size * zero.itemsize
        cells = (
            zero * self.size if length < LARGE else memoryview(zeros(length)).cast(zero.typecode)
        )
        # Native code works on these buffers in place, so they are never resized or replaced.
        self._cells = memoryview(cells)
        self._raw = self._cells.cast("B")
        self._own = cells
        self._bytes: hints.Any = self._cells.obj
        """The array or the map, either of which is quicker to slice than a view."""
        self.data: hints.Any = cells
        """The cells, unchecked. A tool that records stores puts its own sequence in their place."""
        self.watched = zeros(self.size + 1 if self.code else 0)
        """Is each address part of a decoded instruction? The last byte: has one been changed?"""
        self._forget_code = forget_code if self.code else None
        self._show = show
        self.shadow: hints.Shadow | None = None
        """Its code as it was, once there is a view that could change that."""
        self._to_protect: list[tuple[int, int]] | None = []

    def __len__(self) -> int:
        return self.size

    def __iter__(self) -> Iterator[T]:
        return iter(self._own)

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
        if self.read_only:
            self.check_writable(address, 1)
        self.data[address] = self.cell.fit(value)
        if self.code and self.watched[address]:
            self.notice_stores(1, address)

    def missing(self, address: int) -> BadAddress:
        return BadAddress(f"address {self._show(address)} is outside {self.name}", address)

    def protected(self, address: int) -> ReadOnlyAddress:
        return ReadOnlyAddress(
            f"address {self._show(address)} of {self.name} is read-only", address
        )

    def protect(self, address: int, count: int) -> None:
        """Make a store into these cells a fault, once the program has been loaded."""
        if self._to_protect is None:
            raise RuntimeError("protect memory in the machine's `prepare` or the program's `start`")
        if count > 0:
            self.check_block(address, count)
            self._to_protect.append((address, address + count))

    def fill(self, address: int, values: Iterable[T]) -> None:
        """Store the values one after another, as a loader does."""
        if not self._fill_at_once(address, values):
            for offset, value in enumerate(values):
                self[address + offset] = value

    def _fill_at_once(self, address: int, values: Iterable[hints.Any]) -> bool:
        """Fill in one step, unless a store would fault or must be noticed."""
        from array import array

        if self.data is not self._own or not isinstance(values, (list, tuple, bytes, bytearray)):
            return False
        cell, stop = self.cell, address + len(values)
        if not (isinstance(cell, Int) and 0 <= address < stop <= self.size):
            return False
        if self.code and self.is_watched(len(values), address):
            return False
        try:
            self.check_writable(address, len(values))
            if (cell.min, cell.max) == (0, 0xFF):
                self._raw[address:stop] = bytes(values)
            else:
                self._cells[address:stop] = array(self.typecode, cell.fit_all(values))
        except (TypeError, ValueError, ReadOnlyAddress):
            return False
        return True

    def read(self, address: int, count: int) -> list[T]:
        """The values of `count` cells, one after another."""
        return [self[address + offset] for offset in range(count)]

    def view(self) -> memoryview:
        """The cells themselves, for Python to read and write with no copy and no checks.

        A change to code is noticed when Python next runs the guest. If the cells have room for
        what their type does not allow, the view is read-only, since compiled code trusts them.
        """
        if self.code and self.shadow is None:
            from interp.machine.shadow import Shadow

            self.shadow = Shadow(self, self._cells)
        has_room = (
            self.cell.bits < 8 * self._cells.itemsize
            if isinstance(self.cell, Int)
            else isinstance(self.cell, Single)
        )
        return self._cells.toreadonly() if has_room else self._cells[:]

    def copy(self, target: int, start: int, count: int, source: Memory[T] | None = None) -> None:
        """Copy cells from `start` in this memory or another: all of them or, on a fault, none.

        The two blocks may overlap.
        """
        origin = self if source is None else source
        if origin.cell_name != self.cell_name:
            raise TypeError(f"cannot copy cells of {origin.cell} to a memory of {self.cell}")
        if count > 0:
            origin.check_block(start, count)
            self.check_block(target, count)
            self.check_writable(target, count)
            self.copy_cells(target, origin, start, count)

    def clear(self, target: int, count: int, value: T | int = 0) -> None:
        """Give `count` cells one value: all of them or, on a fault, none."""
        fitted = self.cell.fit(value)  # type: ignore[arg-type]  # a float cell takes an int
        if count > 0:
            self.check_block(target, count)
            self.check_writable(target, count)
            self.set_cells(target, count, fitted)

    def load(self, address: int, cell: Int, order: Order = "little") -> int:
        """Read a wider integer from a memory of bytes."""
        return cell(self.read_bytes(self._width(address, cell), order, address))

    def store(self, address: int, cell: Int, value: int, order: Order = "little") -> None:
        """Write a wider integer to a memory of bytes: all of it or, on a fault, none."""
        width = self._width(address, cell)
        if self.read_only:
            self.check_writable(address, width)
        stored = value & (1 << 8 * width) - 1
        self.notice_stores(width, address)
        self.write_bytes(width, order, address, stored)

    def _width(self, address: int, cell: Int) -> int:
        if not self.holds_bytes:
            raise TypeError(f"load and store are for a memory of bytes, not of {self.cell}")
        width = (cell.bits + 7) // 8
        if address < 0 or address > self.size - width:
            _fail(self.missing(address))
        return width

    # For the rest of the kit.

    def check_block(self, address: int, count: int) -> None:
        """Fault at the first of some cells that lies outside."""
        if not 0 <= address < self.size:
            _fail(self.missing(address))
        if count > self.size - address:
            _fail(self.missing(self.size))

    def check_bytes(self, address: int, count: int) -> None:
        """The same for input or output, which may be of nothing."""
        if not self.holds_bytes:
            raise TypeError(f"input and output are for a memory of bytes, not of {self.cell}")
        if count > 0:
            self.check_block(address, count)

    def check_writable(self, address: int, count: int) -> None:
        for start, stop in self.read_only:
            if start - count < address < stop:
                _fail(self.protected(max(address, start)))

    def seal(self) -> None:
        """The program has been loaded, so protection begins. Compiled code takes it as fixed."""
        ranges: list[tuple[int, int]] = []
        for start, stop in sorted(self._to_protect or ()):
            if ranges and start <= ranges[-1][1]:
                ranges[-1] = ranges[-1][0], max(ranges[-1][1], stop)
            else:
                ranges.append((start, stop))
        self.read_only, self._to_protect = tuple(ranges), None

    def pages(self) -> dict[int, bytes]:
        """All the contents, as the pages that are not zero, by their offset in bytes."""
        return dict(used_pages(self._raw))

    def put_pages(self, pages: Mapping[int, bytes]) -> None:
        """The inverse of `pages`. Code is outdated only where a cell changes."""
        size, now = self._cells.itemsize, self.pages()
        for offset in now.keys() | pages.keys():
            new = pages.get(offset) or bytes(len(now[offset]))
            old = now.get(offset) or bytes(len(new))
            if new == old:
                continue
            first = offset // size
            if self.code and self.is_watched(len(new) // size, first):
                for at in range(len(new)):
                    if new[at] != old[at]:
                        self.notice_stores(1, first + at // size)
            self._raw[offset : offset + len(new)] = new

    def unwatch(self) -> None:
        """No address is part of a decoded instruction any more."""
        clear_pages(memoryview(self.watched))

    def block(self, address: int, count: int) -> bytes:
        """The bytes of some cells that have been checked."""
        return self._cells[address : address + count].tobytes()

    def put_block(self, address: int, data: bytes) -> None:
        """The inverse of `block`."""
        cells: hints.Any = memoryview(data).cast(self.typecode)  # type: ignore[call-overload]
        self._put(address, cells)

    def _put(self, address: int, cells: memoryview) -> None:
        stop = address + len(cells)
        if len(cells) == LARGE and cells.tobytes() == self.block(address, LARGE):
            return  # zeros are not written over zeros, so untouched pages stay so
        if self.code:
            at = address - 1
            while (at := self.watched.find(b"\1", at + 1, stop)) >= 0:
                self.notice_stores(1, at)
        if self.data is self._own:
            self._cells[address:stop] = cells
        else:
            for at, value in enumerate(cells.tolist(), address):
                self.data[at] = value

    # For engines. Each is compiled as a whole, and takes addresses that have been checked.

    def copy_cells(self, target: int, source: Memory[T], start: int, count: int) -> None:
        # It goes in pieces so that a budget can stop it, and backwards if it would overtake itself.
        for done in range(0, count, LARGE)[:: -1 if target > start else 1]:
            self._put(target + done, source._cells[start + done : start + min(done + LARGE, count)])

    def set_cells(self, target: int, count: int, value: T) -> None:
        from array import array

        one: hints.Any = array(self.typecode, [value])
        slab = memoryview(one * min(count, LARGE))
        for done in range(0, count, LARGE):
            self._put(target + done, slab[: count - done])

    def read_bytes(self, width: int, order: Order, address: int) -> int:
        return int.from_bytes(self._bytes[address : address + width], order)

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


def _fail(fault: BadAddress) -> hints.NoReturn:
    """Raising a name, and not a call, lets compiled code see which `except` it goes to."""
    raise fault


def _not_an_address(address: object) -> TypeError:
    if isinstance(address, slice):
        return TypeError(f"a memory cannot be sliced: {INSTEAD_OF_SLICES}")
    return TypeError(f"an address is an integer, not a {type(address).__name__}")


def _typecode(cell: object) -> str:
    if not isinstance(cell, Int):
        return "d"
    code = "b" if cell.bits <= 8 else "h" if cell.bits <= 16 else "i" if cell.bits <= 32 else "q"
    return code if cell.signed else code.upper()
