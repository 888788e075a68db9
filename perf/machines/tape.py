"""A tape of bytes with Brainfuck's loops, for `python -m perf.cliffs`."""

import zlib

from interp import I16, U8, U16, Dialect, Integer, Label, Machine, Memory, Register


class Tape(Machine[int]):
    cells = Memory(U8, 65536)
    pointer = Register(U16)


tape = Dialect("tape", machine=Tape)


@tape.instruction("add", Integer(I16), Integer(I16))
def add(vm: Tape, distance: int, amount: int) -> None:
    """Add to the cell at a distance from the pointer."""
    vm.cells[U16(vm.pointer + distance)] += amount


@tape.instruction("move", Integer(I16))
def move(vm: Tape, distance: int) -> None:
    """Move the pointer."""
    vm.pointer += distance


@tape.instruction("skip", Label)
def skip(vm: Tape, target: int) -> None:
    """Jump if the cell is zero."""
    if vm.cells[vm.pointer] == 0:
        vm.jump(target)


@tape.instruction("repeat", Label)
def repeat(vm: Tape, target: int) -> None:
    """Jump unless the cell is zero."""
    if vm.cells[vm.pointer] != 0:
        vm.jump(target)


@tape.instruction("show", Integer(I16))
def show(vm: Tape, distance: int) -> None:
    """Print the cell at a distance from the pointer."""
    vm.write(f"{vm.cells[U16(vm.pointer + distance)]}\n")


@tape.instruction("hash", Integer(I16))
def hash_cell(vm: Tape, distance: int) -> None:
    """Scramble a cell. The translator declines this, as zlib is not declared a host function."""
    at = U16(vm.pointer + distance)
    vm.cells[at] = zlib.crc32(bytes([vm.cells[at]]))
