"""Loop predication: checks once, before a loop, what it would check on every turn.

If a loop is counted, the last address that each of its pointers will reach is known at its start.
When those are in bounds, it needs no check of its own, and no poll if it will soon be over.
Otherwise it takes the restart that the specialiser has left at its head, after a `BeforeLoop`.
"""

from __future__ import annotations

from interp.machine.cells import U8, U16, U32, U64
from translator.ir import ranges
from translator.ir.builder import Builder
from translator.ir.dominance import Dominance
from translator.ir.facts import BOOL, FLOAT, INT
from translator.ir.graph import Block, Branch, Const, Edge, FunctionIR, Jump, Value
from translator.ir.ops import Compare
from translator.ir.unit_ops import BeforeLoop, Load, Poll
from translator.optimise.loops import Evolution, Loop, Series

MOST_WORK = 1 << 28
"""Operations in all the turns of a loop that does not poll: some tens of milliseconds."""


def predicate_loops(function: FunctionIR) -> bool:
    """Says whether there was any `BeforeLoop`. None is left."""
    marked = [it for it in function.blocks if any(type(op) is BeforeLoop for op in it.ops)]
    if not marked:
        return False
    incoming, dominates = function.incoming(), Dominance(function)
    for loop in [Loop(head, incoming, dominates) for head in marked]:
        head = loop.head
        restart, onward = head.end.edges
        is_bare = len(head.ops) == 1 and not (restart.args or restart.block.successors())
        head.ops, head.end = head.ops[:-1], Jump(onward)
        if is_bare and loop.latches and loop.is_innermost:
            _Predicate(loop, restart.block).apply()
    function.order_blocks()
    return True


def _staying(loop: Loop, block: Block) -> tuple[str, Compare, Edge, Edge] | None:
    """If a block may leave by comparing integers: the relation that stays, and the two edges."""
    end = block.end
    test = end.args[0] if isinstance(end, Branch) else None
    if not (isinstance(test, Compare) and test.types == INT and test.may_be_hoisted):
        return None
    if_true, if_false = end.edges
    if if_true.block not in loop.body:
        return ranges.OPPOSITE[test.relation], test, if_false, if_true
    return None if if_false.block in loop.body else (test.relation, test, if_true, if_false)


class _Predicate:
    def __init__(self, loop: Loop, restart: Block) -> None:
        self._loop = loop
        self._restart = restart
        self._entry = Block(cold=loop.head.cold)
        self._entry.params = [Value(param.fact, param.name) for param in loop.head.params]
        self._builder = Builder(self._entry)
        self._values = Evolution(loop, self._builder, self._entry.params)
        self._last_turn: Value | None = None
        """The number of a turn that the loop does not go beyond."""

    def apply(self) -> None:
        loop, builder = self._loop, self._builder
        needed = self._count() or []
        hoisted: dict[Block, Edge] = {}
        for block in loop.blocks:
            guard = _staying(loop, block)
            if guard and guard[3].block.cold and not block.cold:
                relation, test, onward, _ = guard
                if (tests := self._always(relation, *test.args)) is not None:
                    hoisted[block] = onward
                    needed += tests
        needs_no_poll = self._last_turn is not None and _is_quick(loop)
        if not ((hoisted or needs_no_poll) and self._require(needed)):
            return

        builder.block.end = Jump(Edge(loop.head, *self._entry.params))
        for edge in loop.ways_in:
            edge.block = self._entry
        initial = dict(zip(loop.head.params, self._entry.params, strict=True))
        for user in self._restart.users():
            user.args = [initial.get(arg, arg) for arg in user.args]
        for block, onward in hoisted.items():
            block.end = Jump(onward)
        if needs_no_poll:
            for latch in loop.latches:
                if isinstance(latch.end, Jump):  # so no other loop relies on its poll
                    latch.ops = [op for op in latch.ops if not isinstance(op, Poll)]

    def _require(self, tests: list[tuple[str, Value, Value]]) -> bool:
        """Restart unless all hold. False if they cannot. The strictest may settle the others."""

        def slack(test: tuple[str, Value, Value]) -> int:
            relation, _, bound = test
            return bound.fact.high if relation in ("lt", "le") else -bound.fact.low

        builder, passed = self._builder, set()
        for relation, value, bound in sorted(tests, key=slack):
            test = builder.compare(relation, value, bound)
            if test.fact.constant is False:
                return False
            if not isinstance(test, Const) and (relation, value, bound) not in passed:
                passed.add((relation, value, bound))
                builder.divert(test, False, self._restart)
        return True

    # How many turns.

    def _count(self) -> list[tuple[str, Value, Value]] | None:
        """Find the last turn, from a test that every turn makes. Gives what that depends on."""
        for block in self._loop.on_every_turn:
            exit = _staying(self._loop, block)
            if exit is None or exit[3].block.cold:
                continue
            relation, test, _, _ = exit
            left, right = map(self._values.of, test.args)
            if relation == "eq" or not (left and right) or left.spread or right.spread:
                continue
            if left.stride < right.stride:
                left, right, relation = right, left, ranges.MIRRORED[relation]
            if left.stride != right.stride and relation in ("ne", "lt", "le"):
                return self._count_up(relation, test, self._values.add(right, left, -1))
        return None

    def _count_up(
        self, relation: str, test: Compare, gap: Series
    ) -> list[tuple[str, Value, Value]] | None:
        """The gap between the two sides shrinks, and the loop ends when it has closed."""
        compute, step = self._values.compute, -gap.stride
        tests: list[tuple[str, Value, Value]] = []
        if relation == "ne":
            # Two values in one cell are equal if their difference wraps to zero.
            both = test.args[0].fact.join(test.args[1].fact)
            cell = next((it for it in (U8, U16, U32, U64) if both.high - both.low <= it.max), None)
            if cell is None:
                return None
            gap = self._values.wrap(cell, gap)
            gap = gap._replace(unwrapped=gap.unwrapped[:-1])
            tests.append(("eq", compute("mod", gap.start, step), Const(0)))
            distance = gap.start
        else:
            distance = compute("max", compute("add", gap.start, step - (relation == "lt")), 0)
        last = compute("floordiv", distance, step)
        most = Const(MOST_WORK // (len(self._loop.ops) + 1))
        if not self._require([("ge", last, Const(0)), ("le", last, most)]):
            return None
        self._last_turn = last
        return tests + (self._unwrapped(gap) or [])

    # What holds on all of them.

    def _always(
        self, relation: str, value: Value, bound: Value
    ) -> list[tuple[str, Value, Value]] | None:
        """Tests that show a value to stay on one side of a limit, such as a memory's end."""
        if relation in ("eq", "ne") or not isinstance(bound, (Const, Load)):
            return None
        series, limit = self._values.of(value), self._values.of(bound)
        if not (series and limit) or limit.spread:
            return None
        if series.spread and isinstance(series.start, Const):
            return None
        extreme, unwrapped = self._extreme(series, relation), self._unwrapped(series)
        if extreme is None or unwrapped is None:
            return None
        return [(relation, extreme, limit.start), *unwrapped]

    def _unwrapped(self, whole: Series) -> list[tuple[str, Value, Value]] | None:
        tests: list[tuple[str, Value, Value]] = []
        for series, fact, _ in whole.unwrapped:
            for relation, bound in ("ge", fact.low), ("le", fact.high):
                if (extreme := self._extreme(series, relation)) is None:
                    return None
                tests.append((relation, extreme, Const(bound)))
        return tests

    def _extreme(self, series: Series, relation: str) -> Value | None:
        """The value that comes nearest to breaking an upper or a lower limit."""
        compute, is_upper, extreme = self._values.compute, relation in ("lt", "le"), series.start
        if series.stride and (series.stride > 0) == is_upper:
            if self._last_turn is None:
                return None
            extreme = compute("add", extreme, compute("mul", self._last_turn, series.stride))
        return compute("add", extreme, series.spread * is_upper)


def _is_quick(loop: Loop) -> bool:
    """Does each of its operations take only a moment?"""
    numbers = BOOL | INT | FLOAT
    values = [value for op in loop.ops for value in (op, *op.args)]
    return not loop.calls and not any(value.fact.types & ~numbers for value in values)
