"""Finds a loop, and describes how its integers change from one turn to the next."""

from __future__ import annotations

from typing import NamedTuple

from interp.machine.cells import I64, U64, Int
from translator.ir.builder import Builder
from translator.ir.dominance import Dominance, loop_body
from translator.ir.facts import INT, Fact, held_by
from translator.ir.graph import Block, Const, Edge, Value
from translator.ir.ops import Arithmetic, CallPython, Wrap
from translator.ir.rewrites import affine
from translator.ir.unit_ops import Call, Load
from translator.ir.variables import CODE_END

WIDEST = 4096
"""The most that a value which follows no rule may vary by, as an index into a table does."""
_DEEPEST = 40
"""Operations to look back through."""


class Loop:
    """A natural loop: its head dominates the latches, which jump back to it."""

    def __init__(
        self, head: Block, incoming: dict[Block, list[tuple[Block, Edge]]], dominates: Dominance
    ) -> None:
        self.head = head
        self.ways_in = [edge for source, edge in incoming[head] if not dominates(head, source)]
        self.latches = {source: edge for source, edge in incoming[head] if dominates(head, source)}
        self.body = loop_body(head, self.latches, incoming)
        self.blocks = sorted(self.body, key=dominates.rank.__getitem__)
        self.on_every_turn = [
            block for block in self.blocks if all(dominates(block, it) for it in self.latches)
        ]
        self.is_innermost = all(
            dominates.rank[source] < dominates.rank[block]
            for block in self.blocks[1:]
            for source, _ in incoming[block]
        )
        self.ops = [op for block in self.blocks for op in block.ops]
        self.calls = any(isinstance(op, (Call, CallPython)) for op in self.ops)
        self.values = {it for block in self.blocks for it in (*block.params, *block.ops)}


class Series(NamedTuple):
    """On turn `n`, from zero, a value is `start + n * stride`, or up to `spread` more.

    That is so for as long as each series in `unwrapped` stays within its range. Beyond, the value
    may be out by a multiple of two to the power of the number that comes with the range.
    """

    start: Value
    stride: int = 0
    spread: int = 0
    unwrapped: tuple[tuple[Series, Fact, int], ...] = ()


class Evolution:
    """The series of an innermost loop's values. `builder` is before the loop, where the starts are
    worked out, and `initial` has what the head's parameters are given there."""

    def __init__(self, loop: Loop, builder: Builder, initial: list[Value]) -> None:
        self._loop = loop
        self._builder = builder
        self._found: dict[Value, Series | None] = {}
        self._computed: dict[object, Value] = {}
        for index, (param, start) in enumerate(zip(loop.head.params, initial, strict=True)):
            steps = {self._step(edge.args[index], param) for edge in loop.latches.values()}
            step = steps.pop() if len(steps) == 1 and param.fact.types == INT else None
            if step is None:
                continue
            stride, bits = step
            if bits is None:
                self._found[param] = Series(start, stride)
            elif param.fact.high - param.fact.low < 1 << bits:
                series = Series(start, Int(bits).fit(stride))
                self._found[param] = series._replace(unwrapped=((series, param.fact, bits),))

    def _step(self, value: Value, param: Value) -> tuple[int, int | None] | None:
        """What has been added to a parameter to make a value, and the fewest bits it wrapped to."""
        total, widths = 0, []
        while value is not param:
            value, offset = affine(value)
            total += offset
            if isinstance(value, Wrap):
                widths.append(value.cell.bits)
                (value,) = value.args
            elif not offset:
                return None
        return total, min(widths, default=None)

    def compute(self, operator: str, left: Value, right: Value | int) -> Value:
        """Arithmetic before the loop. The same gives the same value, and so shares its checks."""
        other = Const(right) if isinstance(right, int) else right
        key = operator, *(it.value if isinstance(it, Const) else it for it in (left, other))
        if key not in self._computed:
            self._computed[key] = self._builder.emit(Arithmetic(operator, left, other))
        return self._computed[key]

    def of(self, value: Value, depth: int = 0) -> Series | None:
        if value not in self._found:
            fact = value.fact
            series = self._derive(value, depth + 1) if fact.types == INT else None
            if series is None and fact.types == INT and fact.high - fact.low <= WIDEST:
                series = Series(Const(fact.low), spread=fact.high - fact.low)
            self._found[value] = series
        return self._found[value]

    def _derive(self, value: Value, depth: int) -> Series | None:
        if value not in self._loop.values:
            return Series(value)
        if isinstance(value, Load) and value.variable is CODE_END and not self._loop.calls:
            if CODE_END not in self._computed:
                self._computed[CODE_END] = self._builder.emit(Load(CODE_END))
            return Series(self._computed[CODE_END])
        if not isinstance(value, (Arithmetic, Wrap)) or depth > _DEEPEST:
            return None
        operands = [series for arg in value.args if (series := self.of(arg, depth))]
        if len(operands) < len(value.args):
            return None
        if isinstance(value, Wrap):
            return self.wrap(value.cell, *operands)
        series = self._combine(value, *operands)
        return series if series and series.spread <= WIDEST else None

    def _combine(self, op: Arithmetic, left: Series, right: Series) -> Series | None:
        if op.operator in ("add", "sub"):
            return self.add(left, right, 1 if op.operator == "add" else -1)
        factor = op.args[1]
        if op.operator in ("mul", "shl") and isinstance(factor, Const):
            times = factor.fact.low if op.operator == "mul" else 1 << factor.fact.low
            return self.add(Series(Const(0)), left, times) if abs(times) <= WIDEST else None
        return None

    def add(self, left: Series, right: Series, times: int) -> Series:
        """`left + times * right`."""
        lowest = self.compute("add", right.start, right.spread * (times < 0))
        scaled = self.compute("mul", lowest, abs(times))
        return Series(
            self.compute("sub" if times < 0 else "add", left.start, scaled),
            left.stride + times * right.stride,
            left.spread + abs(times) * right.spread,
            left.unwrapped + right.unwrapped,
        )

    def wrap(self, cell: Int, whole: Series) -> Series:
        """Earlier wraps to as many bits or more make no difference to this one."""
        narrower = tuple(it for it in whole.unwrapped if it[2] < cell.bits)
        start = whole.start
        # That wrap is how a guard tests for a negative address, and its result is awkwardly wide.
        if not (cell is U64 and self._builder.fact(start).within(held_by(I64))):
            key = cell, start
            if key not in self._computed:
                self._computed[key] = self._builder.emit(Wrap(cell, start))
            start = self._computed[key]
        series = Series(start, Int(cell.bits).fit(whole.stride), whole.spread)
        return series._replace(unwrapped=(*narrower, (series, held_by(cell), cell.bits)))
