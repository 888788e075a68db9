"""Sequences of operations on a few variables, and the subjects that carry them out alike.

A script is written with Python's own containers. Each subject builds its own from them.
"""

import math
import re
from itertools import product
from random import Random
from typing import NamedTuple

from hypothesis import HealthCheck, settings
from hypothesis import strategies as st

from interp import ByteArray, Dict, List, Record
from interp.heap.graphs import contents
from tests.heap.operations import OPERATIONS, in_plain_python

KINDS = List, Dict, ByteArray, tuple
PLAIN = {List: list, Dict: dict, ByteArray: bytearray, tuple: tuple}


class Variable(NamedTuple):
    """There are two of each kind. A result of that kind becomes the first."""

    number: int


class Step(NamedTuple):
    name: str
    arguments: tuple


def examples(count):
    return settings(
        max_examples=count, deadline=None, database=None, suppress_health_check=list(HealthCheck)
    )


def parameters(function):
    return function.__code__.co_varnames[: function.__code__.co_argcount]


def variables_of(*kinds):
    return [Variable(2 * KINDS.index(kind) + second) for kind in kinds for second in (0, 1)]


SMALL = [0, 1, 2, 3, -1, -2, -4, 7]
ODD = [
    *(True, False, None, 1.0, 0.0, -0.0, 0.5, math.nan, math.inf, 1e308, 255, 256),
    *(2**53 + 1, 2.0**53, 2**63 - 1, 2.0**63, -(2**63), -(2.0**63), "", "a", "ab", "1", "é😀"),
    *((), (1,), (1.0,), (1, 2), ("a", (math.nan, -0.0)), ("a", (math.nan, False))),
]
CONTAINERS = [
    *([], [1, 2], [3, 1.0, 2, True], ["b", "a", ""], [(1, 2), ["a", 3], "xy"], [math.nan, [None]]),
    *({}, {1: 2}, {"a": [], 1.0: "b", (1, 2): math.nan, math.nan: 0, 0: -0.0}),
    *(bytearray(), bytearray(b"\1\2"), bytearray(b"\3\1\xff\1'"), (2, [1], 1.0), (255, 0, 1)),
]
VARIABLES = variables_of(*KINDS)
BOUNDS = [*SMALL, None, None, True, 2**63 - 1, -(2**63), 1.0]
ARGUMENTS = {
    "key": [*SMALL * 4, *ODD, [], ([],), VARIABLES[0]],
    "item": [*SMALL * 3, *ODD, *CONTAINERS, *VARIABLES],
    "other": [*CONTAINERS * 2, *VARIABLES * 3, 1, None, "ab", 0.5],
    "count": [0, 1, 2, 3, -1, True, None, 2.0, "a", (), [1], bytearray(b"a")],
    "start": BOUNDS,
    "stop": BOUNDS,
    "step": BOUNDS,
}

_scalars = st.sampled_from(SMALL * 3 + ODD) | st.floats() | st.integers(-(2**63), 2**63 - 1)
_values = _scalars | st.sampled_from(CONTAINERS)
_of_each_kind = (
    st.lists(_values, max_size=6) | st.lists(st.sampled_from(SMALL), max_size=12),
    st.dictionaries(_scalars, _values, max_size=10),
    st.binary(max_size=6).map(bytearray),
    st.lists(_values, max_size=4).map(tuple),
)
starts = st.tuples(*(each for each in _of_each_kind for _ in range(2)))


def steps(*kinds):
    def of(name):
        function, takes = OPERATIONS[name]
        targets = variables_of(*(kind for kind in kinds if kind in takes))
        rest = [ARGUMENTS[each] for each in parameters(function)[1:]]
        return st.tuples(*map(st.sampled_from, [targets, *rest])).map(lambda it: Step(name, it))

    return st.one_of([of(name) for name, (_, takes) in OPERATIONS.items() if {*takes} & {*kinds}])


START = tuple(CONTAINERS[at] for at in (2, 4, 8, 7, 11, 10, 12, 13))


def grid(name, most, targets=None):
    """Steps from `START`, with all of an operation's arguments or else a fair sample."""
    function, takes = OPERATIONS[name]
    if targets is None:
        plain = [PLAIN[kind] for kind in takes]
        targets = variables_of(*takes) + [each for each in CONTAINERS if type(each) in plain]
    choices = [targets, *(ARGUMENTS[each] for each in parameters(function)[1:])]
    if math.prod(map(len, choices)) <= most:
        return [Step(name, each) for each in product(*choices)]
    random = Random(0)
    return [Step(name, tuple(map(random.choice, choices))) for _ in range(most)]


class Subject:
    """Has the variables, and does the operations in Python, on a guest's containers."""

    classes = dict(zip(PLAIN.values(), PLAIN, strict=True))  # noqa: RUF012

    def begin(self, start):
        self.variables = self.build(list(start))

    def build(self, written):
        kind = type(written)
        if kind is Variable:
            return self.variables[written.number]
        if kind is float and math.isnan(written):
            return self.nan()
        if kind is dict:
            return self.classes[dict](map(self.build, written.items()))
        if kind is tuple:
            return self.classes[list]([tuple(map(self.build, written))])[0]  # as it is stored
        return self.classes[kind](map(self.build, written)) if kind in self.classes else written

    def nan(self):
        return float("nan")

    def apply(self, name, arguments):
        return OPERATIONS[name][0](*arguments)

    def take(self, step):
        """All that can be seen after a step, as text."""
        arguments = [self.build(each) for each in step.arguments]
        try:
            result = self.apply(step.name, arguments)
        except RecursionError:
            result = "RecursionError"  # whose message says where the stack happened to run out
        except Exception as error:
            result = f"{type(error).__name__}: {error}"
        for number, kind in enumerate(PLAIN.values()):
            if type(result) is self.classes[kind]:
                self.variables[2 * number] = result
        return spell([result, *arguments, *self.variables])


class Model(Subject):
    """Has Python's own containers, and one NaN."""

    classes = {kind: kind for kind in PLAIN.values()}  # noqa: RUF012
    functions = {name: in_plain_python(name) for name in OPERATIONS}  # noqa: RUF012

    def nan(self):
        return math.nan

    def apply(self, name, arguments):
        return self.functions[name](*arguments)


def spell(values):
    """Text that tells 1 from 1.0, and shows order, sharing and cycles."""
    numbers, kept = {}, []

    def text(value):
        if type(value) is tuple:
            return f"({', '.join(map(text, value))})"
        if not isinstance(value, (*PLAIN, *PLAIN.values(), Record)):
            return repr(value)
        if id(value) in numbers:
            return f"#{numbers[id(value)]}"
        numbers[id(value)] = len(numbers)
        kept.append(value)  # a proxy that was freed could lend its identity to the next
        if isinstance(value, Record):
            items = contents(value)
        else:
            items = value.items() if isinstance(value, (Dict, dict)) else value
        return f"{type(value).__name__}[{', '.join(map(text, items))}]"

    return list(map(text, values))


def in_pythons_words(texts):
    return [re.sub(r"\b(List|Dict|ByteArray)\b", lambda it: it[0].lower(), each) for each in texts]


def check(start, script, subject):
    model = Model()
    model.begin(start)
    subject.begin(start)
    for step in script:
        assert in_pythons_words(subject.take(step)) == model.take(step), step
