"""Floats, text, functions, and tests of types."""

import itertools
import math

import pytest

from interp import I8, I32, I64, U32, U64, UNSET, Function, Object, float_to_bits
from tests.backends.units import (
    ANYTHING,
    FLOATS,
    HOSTILE,
    TEXTS,
    WORD,
    Batch,
    Compiled,
    Writer,
    boundaries,
    same,
)
from translator.ir import ops
from translator.ir.facts import (
    ANY_BOOL,
    ANY_FLOAT,
    ANY_TEXT,
    BOOL,
    FLOAT,
    FUNCTION,
    INT,
    MISSING,
    NULL,
    OBJECT,
    STORABLE,
    TEXT,
    TYPE_OF,
    Fact,
    held_by,
    integer,
)
from translator.ir.graph import Const

FUNCTIONS = [Function("f", 1, 2), Function("f", 1, 2), Function("\ud800\0", 0, 1 << 40)]
NUMBERS = [False, True, 0, 1, I64.min, I64.max, (1 << 53) + 1, -0.0, 1.0, 2.0**53, 2.0**63]
TYPE_SETS = [INT | NULL, BOOL | INT, INT | FLOAT, TEXT | OBJECT, FUNCTION | MISSING, STORABLE]


def samples():
    """Objects belong to one machine, so each test has its own."""
    return [None, UNSET, *NUMBERS, math.nan, "", "1", *FUNCTIONS[:2], Object(), Object()]


def of_types(types):
    return Fact(types, I64.min, I64.max)


def having(types, values):
    return [value for value in values if TYPE_OF[type(value)] & types]


def add_computed(batch, make, facts, rows):
    """Hold an operation to its own `evaluate`."""
    meaning = make(*[Const(None)] * len(facts))
    batch.case(
        type(meaning).__name__,
        facts,
        rows,
        lambda *values: [batch.root.add(make(*values))],
        lambda *row: [meaning.evaluate(*row)],
    )


def add_test(batch, make, facts, rows, meaning):
    """Check a test as a value and as a branch."""
    root = batch.root
    batch.case(
        vars(make(*[Const(None)] * len(facts))),
        facts,
        rows,
        lambda *values: [root.add(make(*values)), root.choose(root.add(make(*values)))],
        lambda *row: [meaning(*row), int(meaning(*row))],
    )


@pytest.mark.parametrize("operator", ops.FLOAT_OPERATORS)
def test_float_arithmetic(backend, operator):
    def make(*values):
        return ops.FloatArithmetic(operator, *values)

    batch = Batch()
    if operator in ("neg", "abs", "sqrt", "floor", "ceil"):
        add_computed(batch, make, [ANY_FLOAT], zip(FLOATS))
    else:
        add_computed(batch, make, [ANY_FLOAT, ANYTHING], itertools.product(FLOATS, FLOATS))
        for constant in 0.0, -0.0, 0.5, 2.0, math.nan:
            add_computed(batch, make, [ANY_FLOAT, Const(constant)], [(x, constant) for x in FLOATS])
    batch.check(backend)


def test_conversions(backend):
    batch = Batch()
    for fact in *map(held_by, (I8, U32, I64, U64)), ANYTHING:
        for make in ops.IntToFloat, ops.IntToText:
            add_computed(batch, make, [fact], zip(boundaries(fact)))
    for fact in map(held_by, (I32, I64, U64)):
        numbers = [*FLOATS, -(2.0**63), 2.0**63, 2.0**64 - 2048, -2147483648.9]
        rows = [(x,) for x in numbers if math.isfinite(x) and fact.low <= int(x) <= fact.high]
        add_computed(batch, lambda x, fact=fact: ops.FloatToInt(fact, x), [ANY_FLOAT], rows)
    patterns = [*map(float_to_bits, FLOATS), *boundaries(WORD), 0x7FF0_0000_0000_0001]
    add_computed(batch, ops.FloatFromBits, [WORD], zip(patterns))
    add_computed(batch, ops.FloatToBits, [ANY_FLOAT], zip([*FLOATS, -math.nan]))
    for make in ops.BoolToInt, ops.Not:
        for fact in ANY_BOOL, ANYTHING:
            add_computed(batch, make, [fact], [(False,), (True,)])
    batch.check(backend)


def test_text_and_functions(backend):
    batch = Batch()
    add_computed(batch, ops.Concat, [ANY_TEXT, ANYTHING], itertools.product(TEXTS, TEXTS))
    add_computed(batch, ops.TextLength, [ANY_TEXT], zip(TEXTS))
    points = [0, 0x7F, 0x80, 0x7FF, 0x800, 0xD800, 0xFFFF, 0x10000, 0x10FFFF]
    add_computed(batch, ops.CharToText, [integer(0, 0x10FFFF)], zip(points))
    spellings = ["", "-", "+5", "-0", "1_0", " 1", "٣", "127", "128", "-128", "0" * 30 + "7", "1\0"]
    spellings += [str(n) for n in (I64.min - 1, I64.min, I64.max, I64.max + 1, 10**25)]
    for cell in I8, U32, I64:
        add_computed(batch, lambda x, cell=cell: ops.ParseInt(cell, x), [ANY_TEXT], zip(spellings))
    for name in "name", "arity", "entry":
        for fact in Fact(FUNCTION), ANYTHING:
            add_computed(
                batch, lambda x, n=name: ops.FunctionAttribute(n, x), [fact], zip(FUNCTIONS)
            )
    batch.check(backend)


def test_a_long_chain_of_concatenations(backend):
    root = Writer(ANY_TEXT)
    text = root.params[0]
    for count in range(100):
        text = root.add(ops.Concat(text, str(count)) if count % 3 else ops.Concat("<", text))
    root.leave(text, root.add(ops.TextLength(text)))
    expected = "<" * 34 + "é" + "".join(str(count) for count in range(100) if count % 3)
    assert Compiled(backend, root)("é") == [expected, len(expected)]


@pytest.mark.parametrize("relation", ops.RELATIONS)
def test_ordering_of_floats_and_text(backend, relation):
    batch = Batch()
    for types, values in (FLOAT, FLOATS), (TEXT, TEXTS):
        add_test(
            batch,
            lambda *pair, types=types: ops.Compare(relation, types, *pair),
            [Fact(types), ANYTHING],
            itertools.product(values, values),
            ops.RELATIONS[relation],
        )
    batch.check(backend)


@pytest.mark.parametrize("relation", ["eq", "ne"])
def test_equality_across_types(backend, relation):
    batch, values = Batch(), samples()
    for left, right in itertools.product([BOOL, INT, FLOAT, OBJECT, *TYPE_SETS], repeat=2):
        add_test(
            batch,
            lambda *pair, types=left | right: ops.Compare(relation, types, *pair),
            [of_types(left), of_types(right)],
            itertools.product(having(left, values), having(right, values)),
            ops.RELATIONS[relation],
        )
    batch.check(backend)


def test_is_type(backend):
    batch, values = Batch(), samples()
    for possible, asked in itertools.product(TYPE_SETS, [*TYPE_OF.values(), *TYPE_SETS]):
        add_test(
            batch,
            lambda value, asked=asked: ops.IsType(asked, value),
            [of_types(possible)],
            zip(having(possible, values)),
            lambda value, asked=asked: bool(TYPE_OF[type(value)] & asked),
        )
    batch.check(backend)


def test_same_type(backend):
    batch, values = Batch(), samples()
    for left, right in itertools.product([BOOL, INT, INT | NULL, STORABLE], repeat=2):
        rows = itertools.product(having(left, values), having(right, values))
        facts = [of_types(left), of_types(right)]
        add_test(batch, ops.SameType, facts, rows, lambda a, b: type(a) is type(b))
    batch.check(backend)


def test_equal_constants_stay_apart(backend):
    constants = [0, 0.0, -0.0, False, 1, 1.0, True, None, UNSET, math.nan, *FUNCTIONS, *HOSTILE]
    root = Writer()
    root.leave(*constants)
    assert same(Compiled(backend, root)(), constants)
