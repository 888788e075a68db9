import itertools

import pytest

from interp import I8, I16, I32, I64, U8, U32, U64, Int
from tests.backends.units import Batch, boundaries
from translator.ir import ranges
from translator.ir.facts import INT, NULL, TEXT, Fact, held_by, integer
from translator.ir.graph import Const
from translator.ir.ops import RELATIONS, Arithmetic, BoolToInt, Compare, Not, Wrap

FACTS = [*map(held_by, (I8, U8, I32, U32, I64, U64)), Fact(INT | TEXT | NULL, I64.min, I64.max)]
CONSTANTS = [Const(n) for n in (-1, 2, -8, 10, I64.min, U64.max)]
PAIRS = [
    *itertools.product(FACTS, FACTS),
    *itertools.product([held_by(I64), held_by(U32)], CONSTANTS),
    *itertools.product(CONSTANTS, [held_by(I64)]),
]
CELLS = [Int(1), Int(1, signed=False), I8, U8, Int(12, False), I16, Int(31), I32, U32, I64, U64]


def rows(*facts):
    return list(itertools.product(*map(boundaries, facts)))


def words(root, value):
    """A result of any width, as 64-bit pieces."""
    return [root.arithmetic("shr", value, shift) for shift in shifts(value.fact)]


def shifts(fact):
    return range(0, max(fact.low.bit_length(), fact.high.bit_length()) + 1, 64)


def add_exact_case(batch, operator, facts, allowed):
    made = []

    def build(left, right):
        made.append(batch.root.add(Arithmetic(operator, left, right)))
        return words(batch.root, made[0])

    def expect(left, right):
        return [I64(ranges.EVALUATE[operator](left, right) >> n) for n in shifts(made[0].fact)]

    batch.case(operator, facts, allowed, build, expect)


@pytest.mark.parametrize("operator", sorted(ranges.EVALUATE.keys() - {"shl", "shr"}))
def test_arithmetic_is_exact(backend, operator):
    batch = Batch()
    for facts in PAIRS:
        allowed = [row for row in rows(*facts) if row[1] or operator not in ranges.DIVISIONS]
        add_exact_case(batch, operator, facts, allowed)
    batch.check(backend)


@pytest.mark.parametrize("operator", ["shl", "shr"])
def test_shifts_are_exact(backend, operator):
    counts = [integer(0, 7), integer(0, 64), integer(0, ranges.MAX_SHIFT), Const(63), Const(64)]
    counts += [held_by(I64), held_by(U64)] if operator == "shr" else []
    batch = Batch()
    for facts in itertools.product(FACTS, counts):
        add_exact_case(batch, operator, facts, [row for row in rows(*facts) if row[1] >= 0])
    batch.check(backend)


@pytest.mark.parametrize("operator", sorted(ranges.EVALUATE.keys() - {"shl", "shr"}))
def test_operands_wider_than_a_word(backend, operator):
    batch = Batch()
    root, facts = batch.root, [held_by(I64), held_by(U64), held_by(I64)]

    def build(a, b, c):
        product = root.add(Arithmetic("mul", a, b))
        result = root.add(Arithmetic(operator, product, root.add(Arithmetic("add", c, 1 << 63))))
        return [root.arithmetic("shr", result, n) for n in (0, 64, 128)]

    def expect(a, b, c):
        return [I64(ranges.EVALUATE[operator](a * b, c + (1 << 63)) >> n) for n in (0, 64, 128)]

    batch.case(operator, facts, [row for row in rows(*facts) if row[2] > I64.min], build, expect)
    batch.check(backend)


def test_wrap(backend):
    batch = Batch()
    for cell, fact in itertools.product(CELLS, [*FACTS, integer(-200, 5), integer(100, 300)]):
        edges = [n + step for n in (cell.min, cell.max) for step in (-1, 0, 1)]
        batch.case(
            cell,
            [fact],
            [(n,) for n in boundaries(fact) + edges if fact.low <= n <= fact.high],
            lambda value, cell=cell: [batch.root.add(Wrap(cell, value))],
            lambda number, cell=cell: [cell.fit(number)],
        )
    batch.check(backend)


@pytest.mark.parametrize("low_bits_only", [False, True])
@pytest.mark.parametrize("operator", ["add", "sub", "mul", "and", "or", "xor", "shl"])
def test_wrapped_arithmetic(backend, operator, low_bits_only):
    batch = Batch()
    for cell in CELLS:
        rights = [integer(0, 70), Const(1)] + [held_by(cell)] * (operator != "shl")
        for right in rights:

            def build(left, right, cell=cell):
                wrapped = batch.root.arithmetic(operator, left, right, cell)
                wrapped.args[0].bits = cell.bits if low_bits_only else None
                return [wrapped]

            def expect(left, right, cell=cell):
                return [cell.fit(ranges.EVALUATE[operator](left, right))]

            batch.case(cell, [held_by(cell), right], rows(held_by(cell), right), build, expect)
    batch.check(backend)


@pytest.mark.parametrize("relation", RELATIONS)
def test_comparison_as_a_value_and_as_a_branch(backend, relation):
    batch = Batch()
    root = batch.root

    def build(left, right):
        def test():
            return root.add(Compare(relation, INT, left, right))

        return [test(), root.add(BoolToInt(test())), root.choose(root.add(Not(test())))]

    def expect(left, right):
        truth = RELATIONS[relation](left, right)
        return [truth, int(truth), int(not truth)]

    for facts in PAIRS:
        batch.case(relation, facts, rows(*facts), build, expect)
    batch.check(backend)
