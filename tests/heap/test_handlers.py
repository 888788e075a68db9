"""Containers and records through handlers, on every engine."""

import copy
import pickle
from random import Random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from interp import ByteArray, Dict, List, Record
from tests.heap.expressions import ENGINES, compiled
from tests.heap.operations import OPERATIONS
from tests.heap.record_operations import Holders, Link, Numbers, Partial
from tests.heap.scripts import (
    ARGUMENTS,
    CONTAINERS,
    KINDS,
    START,
    VARIABLES,
    Model,
    Step,
    Variable,
    examples,
    grid,
    in_pythons_words,
    spell,
    starts,
    steps,
)
from tests.heap.workbench import CAUGHT, FUNCTIONS, Direct, Guest


@pytest.fixture(params=["interp", "cpython", "baseline", "llvm"])
def guest(request):
    """No test passes by leaving its instructions to the interpreter."""
    guest = Guest(request.param)
    before = {*guest.runner.stats.declined}
    yield guest
    stats = guest.runner.stats
    assert {name: why for name, why in stats.declined.items() if name not in before} == {}
    assert request.param == "interp" or stats.compilations or stats.baseline.blocks


def agree(guest, step):
    """With the interpreter's own classes, to the letter."""
    direct = Direct()
    direct.begin(START)
    guest.begin(START)
    assert guest.take(step) == direct.take(step), step


@pytest.mark.parametrize("name", OPERATIONS)
def test_each_operation_with_odd_arguments(guest, name):
    strays = [1, None, 0.5, *VARIABLES[::2]]
    for step in grid(name, MOST) + grid(name, 7, strays):
        agree(guest, step)


MOST = 20


@pytest.mark.parametrize("name", [each for each in CAUGHT if each in OPERATIONS])
def test_a_handler_catches_what_an_operation_raises(guest, name):
    for step in grid(name, MOST):
        agree(guest, step._replace(name=f"try_{name}"))


def test_sequences_of_operations_are_pythons(guest):
    """Python does some of the steps itself, and the heap is collected between some."""
    ways = st.sampled_from(["handler"] * 8 + ["python"] * 3 + ["collect"])

    @examples(25)
    @given(starts, st.lists(st.tuples(steps(*KINDS), ways), min_size=8, max_size=20))
    def run(start, script):
        model = Model()
        model.begin(start)
        guest.begin(start)
        for step, way in script:
            guest.in_python = way == "python"
            if way == "collect":
                guest.collect()
            assert in_pythons_words(guest.take(step)) == model.take(step), step

    run()


@pytest.mark.parametrize("name", OPERATIONS)
@pytest.mark.parametrize("guest", ["baseline"], indirect=True)
def test_python_can_do_each_operation_on_values_that_have_moved(guest, name):
    guest.in_python = True
    for step in grid(
        name, MOST, [it for it in VARIABLES if KINDS[it[0] // 2] in OPERATIONS[name][1]]
    ):
        agree(guest, step)


def test_a_dict_keeps_its_order_as_it_grows_and_shrinks(guest):
    random, model = Random(0), Model()
    keys = [*range(60), *map(float, range(40, 80)), *map(str, range(40)), *zip(range(40))]
    model.begin(START)
    guest.begin(START)
    for number in range(600):
        names = ["set_item"] * (4 if number < 300 else 1) + ["pop_or", "set_default", "pop_or"]
        name, key = random.choice(names), random.choice(keys)
        results = [it.apply(name, [it.variables[2], key, number]) for it in (guest, model)]
        assert results[0] == results[1]
        if number % 150 == 0:
            guest.collect()
    assert in_pythons_words(spell(guest.variables)) == spell(model.variables)


def records():
    plain = Link(1)
    return List([plain, Numbers(2, plain), Holders("a", plain), Partial(3)])


def test_sequences_of_operations_on_records(guest):
    random, direct = Random(0), Direct()
    own = [Variable(number) for number in range(4)]
    values = [*ARGUMENTS["item"][:-8], *own * 10, *CONTAINERS]
    names = [name for name in FUNCTIONS if "record_" in name]
    for number, name in enumerate(random.sample(names * 15, 15 * len(names))):
        if number % 20 == 0:
            direct.variables, guest.variables = records(), records()
        if number % 100 == 10:
            guest.collect()
        guest.in_python = random.random() < 0.15
        step = Step(name, (random.choice([*own * 5, None, 1]), random.choice(values)))
        arguments = [[each.build(it) for it in step.arguments] for each in (guest, direct)]
        assert outcome(guest, name, arguments[0]) == outcome(direct, name, arguments[1]), step


def outcome(subject, name, arguments):
    """A new record takes the place of the variable of its class."""
    try:
        result = subject.apply(name, arguments)
    except (TypeError, AttributeError) as error:
        result = repr(error)
    if type(result) in (kinds := [Link, Numbers, Holders, Partial]):
        subject.variables[kinds.index(type(result))] = result
    return spell([result, *subject.variables])


@pytest.mark.parametrize("copier", [copy.deepcopy, lambda it: pickle.loads(pickle.dumps(it))])
def test_a_copy_of_values_that_have_moved_belongs_to_no_machine(guest, copier):
    values = records()
    values.extend([Dict({values[0]: values, (1, 2): ByteArray(b"ab")}), (values,)])
    before, guest.variables = spell([values]), values
    made, other = copier(guest.variables), Guest("llvm")
    other.variables = made
    other.apply("append", [made, 1])
    assert spell([values]) == before and made.pop() == 1 and spell([made]) == before


@pytest.mark.parametrize("kind", [List, ByteArray, Dict.fromkeys])
def test_iteration_in_python_goes_on_when_its_container_moves(guest, kind):
    items = kind([5, 1, 2, 3])
    del items[5 if isinstance(items, Dict) else 0]
    assert [(each, guest.apply("length", [items])) for each in items] == [(1, 3), (2, 3), (3, 3)]


def test_what_only_python_holds_survives_a_collection(guest):
    guest.begin(START)
    held = guest.apply("list_display", [guest.variables, "some text of its own " * 2])
    before = spell([held])
    guest.variables = None
    guest.collect()
    guest.collect()
    assert spell([held]) == before


@pytest.mark.parametrize("engine", ENGINES)
def test_a_subclass_that_is_newer_than_the_code_is_refused(engine):
    class Base(Record):
        pass

    def is_one(value):
        return isinstance(value, Base)

    runner = compiled(is_one, engine)
    assert runner.call("apply", Base()) is True

    class Newer(Base):
        pass

    with pytest.raises(RuntimeError, match="Newer is newer than the code"):
        runner.call("apply", Newer())
