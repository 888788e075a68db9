"""Work on a block of memory, in the Python that the lifter follows. These are lifted, never run.

The block has been checked, and is not empty. Native code does a short one itself. Anything else
is one call of Python, whose slices go at the C library's speed.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from interp.machine.cells import U8
from interp.machine.state import Machine
from interp.machine.storage import Memory
from translator.ir.intrinsics.numbers import is_native

MOST_STEPS = 4096
"""Turns of a loop that take about as long as a call from native code to Python."""

WORD = 8
"""Bytes that are moved at a time."""

# The lifter has primitives for these three.


def in_python(function: Callable[..., None], *args: object) -> None:
    """Call a function for real. It may store into memory."""
    function(*args)


def get_cell(memory: Memory[Any], address: int) -> Any:
    return memory.data[address]


def put_cell(memory: Memory[Any], address: int, value: object) -> None:
    memory.notice_stores(1, address)
    memory.data[address] = value


def _put_word(memory: Memory[Any], address: int, word: int) -> None:
    memory.notice_stores(WORD, address)
    memory.write_bytes(WORD, "little", address, word)


def copy_cells(
    memory: Memory[Any], target: int, source: Memory[Any], start: int, count: int
) -> None:
    if not is_native() or count > MOST_STEPS * (WORD if memory.holds_bytes else 1):
        in_python(memory.copy_cells, target, source, start, count)
    elif source is memory and start < target < start + count:
        for offset in range(count - 1, -1, -1):
            put_cell(memory, target + offset, get_cell(source, start + offset))
    else:
        whole = count & -WORD if memory.holds_bytes else 0
        for offset in range(0, whole, WORD):
            _put_word(memory, target + offset, source.read_bytes(WORD, "little", start + offset))
        for offset in range(whole, count):
            put_cell(memory, target + offset, get_cell(source, start + offset))


def set_cells(memory: Memory[Any], target: int, count: int, value: Any) -> None:
    if not is_native() or count > MOST_STEPS * (WORD if memory.holds_bytes else 1):
        in_python(memory.set_cells, target, count, value)
    else:
        whole = count & -WORD if memory.holds_bytes else 0
        for offset in range(0, whole, WORD):
            _put_word(memory, target + offset, U8(value) * 0x0101_0101_0101_0101)
        for offset in range(whole, count):
            put_cell(memory, target + offset, value)


def write_cells(
    write_all: Callable[..., None], vm: Machine[Any], memory: Memory[int], start: int, count: int
) -> None:
    if not is_native() or count > MOST_STEPS:
        in_python(write_all, memory, start, count)
    else:
        for offset in range(count):
            Machine.write_byte(vm, get_cell(memory, start + offset))
