"""One guard for all that a region does to memory through one pointer.

Code that saves registers, or is unrolled, reaches many cells at fixed distances from one pointer.
A guard before the first covers them all: each later access widens it, where it stands.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from interp.machine.cells import U64
from interp.machine.storage import Memory
from translator.ir.facts import ANY_BOOL, INT, held_by, integer
from translator.ir.graph import Const, Op, Value
from translator.ir.ops import Arithmetic, Compare, Wrap
from translator.ir.rewrites import affine
from translator.ir.unit_ops import Load
from translator.ir.variables import CODE_END
from translator.specialise.exits import WRONG_GUESS

if TYPE_CHECKING:
    from translator.specialise.path import RegionPath


LONGEST = 4096
"""Cells from the pointer. A wider guard would more often fail for code that does no wrong."""
_POINTER = integer(0, (1 << 32) - 1)
_SUM = integer(-(1 << 40), 1 << 40)


class Span:
    """A guard on the cells from `pointer + start` to `pointer + stop`."""

    def __init__(self, path: RegionPath, pointer: Value, start: int) -> None:
        self.start = self.stop = start
        self._first = Arithmetic("add", pointer, Const(start))
        self._first.fact = _SUM
        path.builder.block.ops.append(self._first)

    def _guard(self, path: RegionPath, *ops: Op) -> None:
        """Restart if the last operation is true. Nothing is learnt from it, since it may change."""
        ops[-1].fact = ANY_BOOL
        path.builder.block.ops += ops
        known = dict(path.builder.known)
        path.restart_if(ops[-1], True, WRONG_GUESS)
        path.builder.known = known

    def widen(self, start: int, stop: int) -> None:
        self.start, self.stop = min(self.start, start), max(self.stop, stop)
        self._first.args[1] = Const(self.start)


class InsideMemory(Span):
    def __init__(self, path: RegionPath, pointer: Value, start: int, size: int) -> None:
        super().__init__(path, pointer, start)
        self._size = size
        self.floor = 0
        """The lowest address that passes."""
        unsigned = Wrap(U64, self._first)
        unsigned.fact = held_by(U64)
        self._test = Compare("gt", INT, unsigned, Const(size))
        self._guard(path, unsigned, self._test)

    def widen(self, start: int, stop: int) -> None:
        super().widen(start, stop)
        self._first.args[1] = Const(self.start - self.floor)
        self._test.args[1] = Const(self._size - self.floor - (self.stop - self.start))


class BeyondCode(Span):
    def __init__(self, path: RegionPath, pointer: Value, start: int) -> None:
        super().__init__(path, pointer, start)
        end = Load(CODE_END)
        self._guard(path, end, Compare("lt", INT, self._first, end))


def _split(path: RegionPath, address: Value) -> tuple[Value, int] | None:
    pointer, offset = affine(address)
    is_usual = abs(offset) <= LONGEST and path.builder.fact(pointer).within(_POINTER)
    return (pointer, offset) if is_usual and not isinstance(pointer, Const) else None


def inside_memory(
    path: RegionPath, total: Value, memory: Memory[Any], width: int, stores: bool
) -> bool:
    """Is a sum sure to be the address of some cells? It may be made so by a guard.

    A pointer that has only been loaded through once is left to the handler's own check, which is
    less code than a restart.
    """
    if path.builder.fact(total).within(integer(0, memory.size - width)):
        return True
    if memory.size < 4 * LONGEST or (split := _split(path, total)) is None:
        return False
    (pointer, offset), key = split, (memory, split[0])
    span = path.spans.get(key)
    if span is None:
        if path.checkpoint is None or not (stores or key in path.spans):
            path.spans = {**path.spans, key: None}
            return False
        span = InsideMemory(path, pointer, offset, memory.size)
        path.spans = {**path.spans, key: span}
    assert isinstance(span, InsideMemory)
    if stores:
        span.floor = _above_read_only(memory)
    span.widen(offset, offset + width)
    path.builder.learn(total, integer(span.floor, memory.size - width))
    return True


def _above_read_only(memory: Memory[Any]) -> int:
    """Where the writable cells start, if a memory begins with some that are not."""
    start, stop = memory.read_only[0] if memory.read_only else (0, 0)
    return stop if start == 0 and stop <= memory.size - 4 * LONGEST else 0


def beyond_code(path: RegionPath, address: Value) -> bool:
    """Is an address sure to be above all the code that has been decoded? Likewise."""
    if (split := _split(path, address)) is None:
        return False
    (pointer, offset), key = split, (CODE_END, split[0])
    span = path.spans.get(key)
    if span is None:
        if path.checkpoint is None:
            return False
        span = BeyondCode(path, pointer, offset)
        path.spans = {**path.spans, key: span}
    span.widen(offset, offset)
    return True
