"""Python's objects on their way to a guest and back."""

import gc
import weakref
from collections import OrderedDict, namedtuple
from enum import Enum, IntEnum
from http import HTTPStatus

import pytest

from interp import (
    F64,
    I64,
    ByteArray,
    Dialect,
    Dict,
    Dynamic,
    List,
    Opaque,
    Record,
    host,
    load_text,
)
from interp.heap.conversion import from_python
from tests.heap.scripts import CONTAINERS, ODD, in_pythons_words, spell
from translator import Runner


def identity(cell):
    """Calls a guest function that gives back its argument."""
    dialect = Dialect("identity", cell=cell)

    @dialect.instruction("return")
    def leave(vm):
        vm.ret()

    runner = Runner(load_text(".routine same 1\nreturn", dialect), engine="interp")
    return lambda value: runner.call("same", value)


through_a_call = identity(Dynamic(I64))


def through_the_host(value):
    return host(returns=Dynamic(I64))(lambda: value)()


each_way_in = pytest.mark.parametrize("convert", [through_a_call, through_the_host])


@each_way_in
def test_containers_keep_their_contents_sharing_and_cycles(convert):
    shared, loop, knot = bytearray(b"a"), {}, ([],)
    loop["self"] = loop
    knot[0].append(knot)
    original = [ODD, CONTAINERS, shared, loop, (shared, knot), knot]
    converted = convert(original)
    assert type(converted) is List
    assert in_pythons_words(spell([converted])) == spell([original])


def test_equal_bytes_become_separate_arrays():
    one, other = through_a_call([b"", b""])
    one.append(1)
    assert (one, other) == (b"\1", b"")


@each_way_in
def test_depth_needs_no_recursion(convert):
    nested = None
    for _ in range(1500):
        nested = [({"next": nested},)]
    converted, depth = convert(nested), 0
    while converted is not None:
        converted, depth = converted[0][0]["next"], depth + 1
    assert depth == 1500


@each_way_in
def test_tuples_that_are_too_deep_are_refused(convert):
    nested = ()
    for _ in range(99):
        nested = (nested,)
    assert convert(nested) == nested
    for deeper in (nested,), (nested[0], (nested,)):
        with pytest.raises(ValueError, match="only 100 deep"):
            convert(deeper)


def test_items_that_are_made_as_they_are_read_stay_apart():
    class Lazy(list):
        def __iter__(self):
            return (bytearray([number]) for number in range(50))

    assert [each[0] for each in through_a_call(Lazy())] == [*range(50)]


@each_way_in
def test_subclasses_become_their_plain_values(convert):
    colour = Enum("Colour", {"RED": "red"}, type=str).RED
    half = type("Ratio", (float,), {})(0.5)
    pair = namedtuple("Pair", "left right")(IntEnum("Size", "ONE").ONE, [])
    converted = convert([HTTPStatus.OK, colour, half, pair, OrderedDict(a=2**64)])
    assert spell(converted) == ["200", "'red'", "0.5", "(1, List[])", "Dict[('a', 0)]"]


def fake_numpy(item, shape=()):
    return type("generic", (), {"__module__": "numpy", "shape": shape, "item": lambda _: item})()


@each_way_in
def test_numpy_scalars_become_numbers_and_arrays_stay_opaque(convert):
    array, number = fake_numpy(1, shape=(1,)), fake_numpy(1j)
    converted = convert([*map(fake_numpy, (True, 3, 0.5, "a")), array, number])
    assert spell(converted[:4]) == ["True", "3", "0.5", "'a'"]
    assert converted[4:] == [Opaque(array), Opaque(number)]


def test_real_numpy_scalars_become_numbers():
    numpy = pytest.importorskip("numpy")
    scalars = numpy.bool_(1), numpy.int8(-3), numpy.float32(0.5), numpy.str_("a"), numpy.array(7)
    assert spell(through_a_call(scalars)) == ["True", "-3", "0.5", "'a'", "7"]


def test_a_machine_of_numbers_takes_scalars_and_names_anything_else():
    assert identity(I64)(fake_numpy(3)) == 3 and identity(F64)(fake_numpy(0.5)) == 0.5
    with pytest.raises(TypeError, match="I64 cannot hold a set"):
        identity(I64)({1})


def test_an_opaque_is_its_object_again_on_the_way_out():
    thing, seen = {1}, []
    assert through_a_call(thing) is thing
    host()(seen.append)(through_the_host(thing))
    assert seen[0] is thing


def test_opaques_are_equal_only_for_one_object():
    thing = {1}
    first, again, equal = through_a_call([thing, thing, {1}])
    assert first is again is Opaque(thing) and first != equal
    assert len(Dict.fromkeys([first, again, equal])) == 2


def test_an_opaque_keeps_its_object_only_while_it_is_held():
    held = through_a_call([{1}])
    watcher = weakref.ref(held[0].wrapped)
    gc.collect()
    assert watcher() == {1}
    held.clear()
    assert watcher() is None


def test_a_guests_own_values_pass_as_they_are():
    own = [List(), Dict(), ByteArray(), Record(), Opaque(len)]
    assert all(a is b for a, b in zip(from_python(own), own, strict=True))


def test_a_host_function_is_held_to_its_declared_result():
    assert type(host(returns=List)(lambda: [1])()) is List
    assert host(returns=Opaque)(lambda: [1])().wrapped == [1]
    with pytest.raises(TypeError, match="<lambda> returned a Dict, not List"):
        host(returns=List)(lambda: {})()
