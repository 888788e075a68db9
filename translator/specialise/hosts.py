"""Where Python looks at the machine in the middle of compiled code, or must be told to.

That is in a host function, after a fault, and when something that is watched may have changed.
"""

from __future__ import annotations

from collections.abc import Callable

from interp.machine.cells import I64, U64
from translator.ir.graph import Block, Branch, Const, Edge, Jump, Value
from translator.ir.ops import Arithmetic, Wrap
from translator.ir.unit_ops import Load, Save
from translator.ir.variables import ATTENTION, BASE, DIVERSION, SIZE
from translator.specialise.path import RegionPath
from translator.specialise.places import ANCHOR, STALE

MOST_RANGES = 6
"""Tests at each store into a watched memory. Beyond these, near ranges share one."""


class Raised:
    """Calls a thrower and keeps its exception, so that compiled code can leave in good order."""

    def __init__(self, thrower: Callable[..., object], raised: list[BaseException]) -> None:
        self.__name__ = FAULT
        self._thrower = thrower
        self._raised = raised

    def __call__(self, *values: object) -> None:
        try:
            self._thrower(*values)
        except Exception as error:
            self._raised[:] = [error]


FAULT = "<fault>"


def put_everything_home(path: RegionPath) -> None:
    """In the root, before a host call."""
    path.flush()
    path.builder.emit(Save(SIZE, path.stack.size()))
    path.builder.emit(Save(BASE, path.read(BASE)))


def forget_everything(path: RegionPath) -> None:
    """After it. The host may have changed any of the machine, and had more code decoded."""
    stack, builder = path.stack, path.builder
    path.forget(lambda place: not isinstance(place, Value))
    path.values.update({ANCHOR: builder.emit(Load(BASE)), STALE: Const(True)})
    stack.floor, stack.top, stack.pending, stack.in_memory = None, builder.emit(Load(SIZE)), [], {}
    path.dirty, path.spans, path.has_lost_shape = set(), {}, True


def diverted(path: RegionPath, next: Value) -> Value:
    """`vm.pc`, which a host function may have set."""
    total = path.builder.emit(Arithmetic("add", next, path.builder.emit(Load(DIVERSION))))
    return path.builder.emit(Wrap(I64, total))


def ask_for_attention(path: RegionPath, condition: Value | None = None) -> None:
    """Have Python look once the instruction is done, if a bool is true or none is given."""
    builder = path.builder
    if isinstance(condition, Const) and not condition.value:
        return
    path.values[STALE] = Const(True)
    if condition is None or isinstance(condition, Const):
        builder.emit(Save(ATTENTION, Const(1)))
        return
    asking, rest = Block(cold=True), Block(cold=builder.block.cold)
    asking.ops.append(Save(ATTENTION, Const(1)))
    asking.end, builder.block.end = Jump(Edge(rest)), Branch(condition, Edge(asking), Edge(rest))
    builder.block = rest


def watch_store(path: RegionPath, watched: list[range], address: Value, width: int | Value) -> None:
    """Ask for attention if a store reaches any of some cells. Python sees if it changed one."""
    builder = path.builder
    for cells in _few_ranges(watched):
        if isinstance(width, Value):
            last = builder.add(builder.emit(Arithmetic("add", address, width)), -1)
            span = builder.add(width, len(cells) - 1)
        else:
            last, span = builder.add(address, width - 1), Const(len(cells) + width - 1)
        distance = builder.emit(Wrap(U64, builder.add(last, -cells.start)))
        ask_for_attention(path, builder.compare("lt", distance, span))


def _few_ranges(watched: list[range]) -> list[range]:
    """Ranges that cover these, with the widest of the gaps left out."""
    ordered = sorted(watched, key=lambda cells: cells.start)
    gaps, end = [], ordered[0].stop
    for cells in ordered[1:]:
        if cells.start > end:
            gaps.append((end, cells.start))
        end = max(end, cells.stop)
    widest = sorted(sorted(gaps, key=lambda gap: gap[0] - gap[1])[: MOST_RANGES - 1])
    bounds = [ordered[0].start, *(bound for gap in widest for bound in gap), end]
    return [*map(range, bounds[::2], bounds[1::2])]
