"""Each range rule and each rewrite, for every value of every range of a few bits."""

import ast
import inspect
import sys
from itertools import combinations_with_replacement, product

import pytest

from interp import Int
from translator.ir import ranges, rewrites
from translator.ir.builder import Builder
from translator.ir.facts import FLOAT, INT, exactly, integer
from translator.ir.graph import Block, Const, Value
from translator.ir.ops import RELATIONS, Arithmetic, BoolToInt, Compare, IntToFloat, Not, Wrap

RANGES = [integer(*ends) for ends in combinations_with_replacement(range(-5, 6), 2)]
CELLS = I2, U2, I3, U3 = [Int(bits, signed) for bits in (2, 3) for signed in (True, False)]


def members(fact):
    return range(fact.low, fact.high + 1) if fact.types else range(0)


def is_defined(name, right):
    return right != 0 if name in ranges.DIVISIONS else right >= 0 or name not in ("shl", "shr")


@pytest.mark.parametrize("name", ranges.EVALUATE)
def test_bounds_hold_every_result(name):
    evaluate = ranges.EVALUATE[name]
    for right in RANGES:
        rights = [b for b in members(right) if is_defined(name, b)]
        results = {a: [evaluate(a, b) for b in rights] for a in range(-5, 6)}
        for left in RANGES if rights else ():
            reached = [each for a in members(left) for each in results[a]]
            assert integer(min(reached), max(reached)).within(ranges.bounds(name, left, right))


@pytest.mark.parametrize("relation", RELATIONS)
def test_a_comparison_rules_out_only_what_cannot_be(relation):
    holds = RELATIONS[relation]
    for left, right in product(RANGES, repeat=2):
        answers = {(a, holds(a, b)) for a in members(left) for b in members(right)}
        narrowed = members(ranges.satisfying(relation, left, right))
        assert all(a in narrowed for a, answer in answers if answer)
        fact = Compare(relation, INT, Value(left), Value(right)).infer(left, right)
        assert all(exactly(answer).within(fact) for answer in {answer for _, answer in answers})


def test_the_range_of_a_wrap_holds_every_result():
    for cell, (low, high) in product(CELLS, combinations_with_replacement(range(-17, 18), 2)):
        fact = integer(low, high)
        inferred = members(Wrap(cell, Value(fact)).infer(fact))
        assert all(cell.fit(each) in inferred for each in members(fact))


def test_facts_combine_as_sets_do():
    for left, right in product(RANGES, repeat=2):
        ones, others = set(members(left)), set(members(right))
        assert set(members(left.meet(right))) == ones & others
        assert left.within(right) == (ones <= others)
        for both in left.join(right), left.widen(right, integer(-8, 7)):
            assert ones | others <= set(members(both))


# An expression is "a", "b", a number, or a tuple of an operator and its arguments.

STEPS = [("add", "a", 1), ("sub", "a", 2), ("add", "b", -1)]
SIMPLE = [
    (name, left, right)
    for name in ranges.EVALUATE
    for left, right in product(["a", *STEPS[:2], 1], ["a", "b", STEPS[2], -1, 0, 1, 2, 3])
]
TESTS = [(name, *pair) for name in RELATIONS for pair in product(["a", *STEPS], ["a", "b", 0, 2])]


def _divided_back():
    for name, cell in product(["quotient", "floordiv", "mod"], [None, I2, U2, I3]):
        for dividend, divisor, factor in ("a", "b", "b"), ("a", -2, -2), ("a", 2, 3), ("b", 2, 2):
            for outer in None, cell, I3:
                division = (cell, (name, dividend, divisor)) if cell else (name, dividend, divisor)
                for multiplied in ("mul", division, factor), ("mul", factor, division):
                    yield "sub", "a", (outer, multiplied) if outer else multiplied


def _flag(relation, left="a", right="b"):
    return "int", (relation, left, right)


EXPRESSIONS = [
    *SIMPLE,
    ("not", ("not", ("positive", "a"))),
    *TESTS,
    *dict.fromkeys(_divided_back()),
    *((cell, each) for cell in CELLS for each in ("a", *STEPS, ("mul", "a", "b"))),
    *((one, ("add", (two, step), 1)) for one, two in product(CELLS, repeat=2) for step in STEPS),
    *((name, _flag("lt"), number) for name in RELATIONS for number in range(-1, 3)),
    *(("not", test) for name in RELATIONS for test in ((name, "a", "b"), ("not", (name, "a", 0)))),
    *(
        (name, ("sub", _flag(first), second), number)
        for name, first, number in product(RELATIONS, ("gt", "ge"), (0, 1))
        for second in (_flag("lt"), _flag("lt", "b", "a"), "b")
    ),
]
OPERANDS = [(integer(-4, 3), integer(-4, 3)), (integer(0, 3), integer(0, 5))]
OPERANDS += [(integer(-2, 1), integer(1, 3)), (integer(0, 4), integer(-3, -1))]


def meaning(expression, given):
    if not isinstance(expression, tuple):
        return given.get(expression, expression)
    name, *args = expression
    args = [meaning(each, given) for each in args]
    if name == "positive":
        return args[0] > 0
    if isinstance(name, Int):
        return name.fit(*args)
    return ({"not": lambda it: not it, "int": int} | RELATIONS | ranges.EVALUATE)[name](*args)


def build(builder, expression, params):
    if not isinstance(expression, tuple):
        return params.get(expression) or Const(expression)
    name, *args = expression
    args = [build(builder, each, params) for each in args]
    if name == "positive":  # a test that has no opposite
        return builder.emit(Compare("gt", FLOAT, builder.emit(IntToFloat(*args)), Const(0.0)))
    if name in RELATIONS:
        return builder.compare(name, *args)
    if name in ranges.EVALUATE:
        return builder.emit(Arithmetic(name, *args))
    return builder.emit(
        Wrap(name, *args) if name in CELLS else {"not": Not, "int": BoolToInt}[name](*args)
    )


def run(value, given):
    """What the builder made comes to, with each fact on the way checked."""
    if isinstance(value, Const) or value in given:
        return given.get(value) if value in given else value.value
    args = [run(each, given) for each in value.args]
    if isinstance(value, Wrap):
        result = value.cell.fit(*args)
    elif isinstance(value, Arithmetic):
        result = ranges.EVALUATE[value.operator](*args)
    else:
        result = (RELATIONS[value.relation] if isinstance(value, Compare) else value.evaluate)(
            *args
        )
    assert exactly(result).within(value.fact)
    return result


def defined_cases(expression, facts):
    for pair in product(*map(members, facts)):
        try:
            yield pair, meaning(expression, dict(zip("ab", pair, strict=True)))
        except (ZeroDivisionError, ValueError):
            continue


def test_the_builder_keeps_the_meaning_of_every_expression():
    for expression, facts in product(EXPRESSIONS, OPERANDS):
        if not (cases := list(defined_cases(expression, facts))):
            continue
        builder, params = Builder(Block()), [Value(fact) for fact in facts]
        value = build(builder, expression, dict(zip("ab", params, strict=True)))
        is_test = type(cases[0][1]) is bool
        sides = dict(zip((True, False), builder.fork(value), strict=True)) if is_test else {}
        for pair, expected in cases:
            given = dict(zip(params, pair, strict=True))
            assert repr(run(value, given)) == repr(expected), (expression, facts, pair)
            for known, fact in (sides[expected] if is_test else builder).known.items():
                assert exactly(run(known, given)).within(fact), (expression, facts, pair)


def test_those_expressions_reach_every_rule_for_integers():
    reached, outer = set(), sys.gettrace()

    def note(frame, event, argument):
        if frame.f_code.co_filename != rewrites.__file__:
            return None
        reached.add(frame.f_lineno)
        return note

    sys.settrace(note)
    try:
        for expression, facts in product(EXPRESSIONS, OPERANDS[:2]):
            if any(defined_cases(expression, facts)):
                build(Builder(Block()), expression, {"a": Value(facts[0]), "b": Value(facts[1])})
    finally:
        sys.settrace(outer)
    rules = [
        it for it in ast.parse(inspect.getsource(rewrites)).body if type(it) is ast.FunctionDef
    ]
    nodes = [node for it in rules if "float" not in it.name for node in ast.walk(it)]
    results = [
        it for it in nodes if isinstance(it, ast.Return) and ast.unparse(it) != "return None"
    ]
    assert [it.lineno for it in results if it.lineno not in reached] == []
