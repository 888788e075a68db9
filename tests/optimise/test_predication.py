"""A loop whose checks have been hoisted does just what it did, or restarts before it begins."""

import random
from collections import Counter
from itertools import product

import pytest

from interp import I8, U8, U16, U64, Int
from translator.ir import ranges
from translator.ir.builder import Builder
from translator.ir.facts import exactly, held_by
from translator.ir.graph import Block, Branch, Const, Edge, FunctionIR, Jump, Value
from translator.ir.ops import RELATIONS, Arithmetic, Compare, Wrap, WriteInt
from translator.ir.unit_ops import BeforeLoop, Poll, Return
from translator.ir.verifier import verify_function
from translator.optimise import predicate
from translator.optimise.simplify_cfg import simplify_cfg

RESTARTED, FAULTED, FINISHED = range(3)
MOST_WRITES = 600


def way_out(how, *values):
    block = Block(cold=how != FINISHED)
    block.ops, block.end = [*map(WriteInt, values)], Return(Const(how))
    return block


def random_loop(seed):
    """It has a counter, a pointer and a limit, and checks a few addresses made from them."""
    pick = random.Random(seed).choice
    cell = pick([U8, U8, I8, U16])
    entry, head = Block(), Block()
    entry.params = counter, pointer, limit = [Value(held_by(cell)) for _ in range(3)]
    entry.end = Jump(Edge(head, counter, pointer))
    head.params = counter, pointer = [Value(held_by(cell)) for _ in range(2)]
    builder = Builder(head)
    builder.divert(builder.emit(BeforeLoop()), True, way_out(RESTARTED, counter, pointer))

    def compute(operator, left, right, into=None):
        right = Const(right) if isinstance(right, int) else right
        result = builder.emit(Arithmetic(operator, left, right))
        return builder.emit(Wrap(into, result)) if into else result

    def address(depth):
        if not depth:
            return pick([counter, pointer, pointer, limit, compute("and", counter, 3)])
        into = pick([None, cell, cell, U8, U16, U64, Int(5, signed=False)])
        if operator := pick(["mul", "shl", "add", "add", "", ""]):
            amounts = [1, 2] if operator == "shl" else [-2, -1, 2, 3, 255]
            return compute(operator, address(depth - 1), pick(amounts), into)
        return compute(pick(["add", "sub"]), address(depth - 1), address(depth - 1), into)

    def check():
        value = address(pick([0, 1, 1, 2]))
        relation, bound = pick([("gt", 100), ("ge", 200), ("lt", 10), ("le", -1)])
        if not isinstance(test := builder.compare(relation, value, bound), Const):
            builder.divert(test, True, way_out(FAULTED, counter))
        builder.emit(WriteInt(value))

    def step(value):
        return compute("add", value, pick([1, 1, 2, 3, -1, -1, -4, 255, 0]), cell)

    check()
    following = step(counter), step(pointer)
    tested = pick([counter, pointer, *following, *following])
    if pick([False, False, True]):
        tested = builder.emit(Wrap(pick([I8, U8]), tested))
    sides = [tested, pick([limit, limit, limit, Const(20), pointer])][:: pick([1, -1])]
    test = builder.compare(pick(["eq", "eq", *RELATIONS]), *sides)
    if not isinstance(test, Const):
        builder.divert(test, pick([True, True, False]), way_out(FINISHED, pointer))
    for _ in range(pick([0, 0, 1])):
        check()
    if pick([False, False, True]):
        latch, other = Block(), Block()
        is_odd = builder.compare("eq", compute("and", counter, 1), 1)
        builder.block.end = Branch(is_odd, Edge(latch), Edge(other))
        builder.block = other
        builder.emit(Poll())
        other.end = Jump(Edge(head, following[0], pick([following[1], step(pointer)])))
        builder.block = latch
    builder.emit(Poll())
    builder.block.end = Jump(Edge(head, *following))
    function = FunctionIR("loop", entry)
    function.results = [held_by(U8)]
    function.order_blocks()
    simplify_cfg(function)
    return function, cell


def run(function, args):
    """How it ended, what it wrote, and whether it polled. Each fact is checked on the way."""
    known, written, polled = dict(zip(function.params, args, strict=True)), [], False

    def values(user):
        return [it.value if isinstance(it, Const) else known[it] for it in user.args]

    block = function.blocks[0]
    while len(written) < MOST_WRITES:
        for op in block.ops:
            if isinstance(op, Arithmetic):
                known[op] = ranges.EVALUATE[op.operator](*values(op))
            elif isinstance(op, Wrap):
                known[op] = op.cell.fit(*values(op))
            elif isinstance(op, (Compare, BeforeLoop)):
                known[op] = isinstance(op, Compare) and RELATIONS[op.relation](*values(op))
            else:
                written += values(op)
                polled |= isinstance(op, Poll)
            assert op not in known or exactly(known[op]).within(op.fact)
        if isinstance(block.end, Return):
            return *values(block.end), written, polled
        edge = block.end.edges[isinstance(block.end, Branch) and not values(block.end)[0]]
        known.update(zip(edge.block.params, values(edge), strict=True))
        block = edge.block
    return None, written[:MOST_WRITES], polled


def checks_in(function):
    return sum(
        block.cold and block.end.args[0].value == FAULTED
        for block in function.blocks
        if isinstance(block.end, Return)
    )


@pytest.mark.parametrize("first", [0, 300])
def test_random_loops(first):
    seen = Counter()
    for seed in range(first, first + 300):
        (plain, cell), (hoisted, _) = random_loop(seed), random_loop(seed)
        predicate.predicate_loops(hoisted)
        verify_function(hoisted)
        assert not any(isinstance(op, BeforeLoop) for it in hoisted.blocks for op in it.ops)
        if checks_in(hoisted) == checks_in(plain):
            continue
        numbers = [cell.fit(it) for it in (0, 1, 9, 10, 11, 20, 33, 99, 100, 101, 128, 199, -1)]
        for args in random.Random(seed).sample([*product(numbers, repeat=3)], 40):
            how, written, polled = run(hoisted, args)
            if how == RESTARTED:
                assert written == list(args[:2]), seed
            else:
                *expected, used_to_poll = run(plain, args)
                assert [how, written] == expected, (seed, args)
                assert polled or how is not None or cell is U16, (seed, args)
                seen["without a poll"] += used_to_poll and not polled
            seen[how] += 1
    assert min(seen[RESTARTED], seen[FINISHED], seen["without a poll"]) > 50


def counted_loop(stride, relation):
    entry, head = Block(), Block()
    entry.params = start, limit = Value(held_by(U16)), Value(held_by(U16))
    entry.end = Jump(Edge(head, start))
    head.params = [pointer := Value(held_by(U16))]
    builder = Builder(head)
    builder.divert(builder.emit(BeforeLoop()), True, way_out(RESTARTED))
    builder.divert(builder.compare("gt", pointer, 100), True, way_out(FAULTED))
    builder.divert(builder.compare("lt", pointer, 10), True, way_out(FAULTED))
    following = builder.emit(Wrap(U16, builder.add(pointer, stride)))
    builder.divert(builder.compare(relation, following, limit), False, way_out(FINISHED))
    builder.emit(Poll())
    builder.block.end = Jump(Edge(head, following))
    function = FunctionIR("loop", entry)
    function.results = [held_by(U8)]
    function.order_blocks()
    return function


@pytest.mark.parametrize(
    ("stride", "relation"), [(1, "ne"), (-2, "ne"), (3, "lt"), (3, "le"), (-1, "gt"), (-4, "ge")]
)
def test_a_simple_loop_restarts_only_if_it_would_fault(stride, relation):
    plain, hoisted = counted_loop(stride, relation), counted_loop(stride, relation)
    predicate.predicate_loops(hoisted)
    assert checks_in(hoisted) == 0
    for args in product([*range(8, 15), *range(96, 106)], repeat=2):
        expected = {FAULTED: RESTARTED, FINISHED: FINISHED}[run(plain, args)[0]]
        assert run(hoisted, args) == (expected, [], False), args


def test_a_loop_that_would_be_long_without_its_poll_restarts(monkeypatch):
    monkeypatch.setattr(predicate, "MOST_WORK", 200)
    function = counted_loop(1, "ne")
    predicate.predicate_loops(function)
    assert run(function, (10, 20))[0] == FINISHED
    assert run(function, (10, 100))[0] == RESTARTED
