"""`List`, `Dict` and `ByteArray`, held to Python's own, with no machine involved."""

import math
import os
import subprocess
import sys
import weakref
from collections.abc import MutableMapping, MutableSequence

import pytest
from hypothesis import given
from hypothesis import strategies as st

from interp import UNSET, ByteArray, Dict, Function, List, Object
from interp.heap.dicts import salted, unsalted
from tests.heap.operations import OPERATIONS
from tests.heap.scripts import KINDS, START, Subject, check, examples, grid, starts, steps


@pytest.mark.parametrize("name", OPERATIONS)
def test_each_operation_is_pythons_with_odd_arguments(name):
    for step in grid(name, 120):
        check(START, [step], Subject())


@pytest.mark.parametrize("kinds", [(List,), (Dict,), (ByteArray,), KINDS], ids=str)
def test_sequences_of_operations_are_pythons(kinds):
    @examples(40)
    @given(starts, st.lists(steps(*kinds), min_size=5, max_size=20))
    def agree(start, script):
        check(start, script, Subject())

    agree()


@pytest.mark.parametrize("view", [iter, reversed])
@pytest.mark.parametrize("kind", [List, ByteArray])
@pytest.mark.parametrize("change", ["append", "pop"])
def test_an_iterator_starts_when_it_is_made_and_stays_finished(kind, view, change):
    def seen(items):
        iterator = view(items)
        getattr(items, change)(*[0] * (change == "append"))
        first = list(iterator)
        items.extend([8, 9])
        return first, list(iterator)

    assert seen(kind([1, 2, 3])) == seen([1, 2, 3])


@pytest.mark.parametrize("view", [iter, reversed, lambda it: iter(it.values())])
@pytest.mark.parametrize("taken", [0, 1, 2])
def test_replacing_a_key_during_iteration_always_raises(view, taken):
    entries = Dict(a=1, b=2)
    iterator = view(entries)
    for _ in range(taken):
        next(iterator)
    entries["c"] = entries.pop("a")
    with pytest.raises(RuntimeError, match="keys changed during iteration"):
        next(iterator)


def test_views_follow_their_dict_and_act_as_sets():
    def seen(entries):
        keys, values, items = entries.keys(), entries.values(), entries.items()
        entries.update(b=2, c=3)
        strays = [each in items for each in (1, ["b", 2], ("b", 2, 3), ("b", 2), ("z", 2))]
        shown = [(repr(each), len(each), [*reversed(each)]) for each in (keys, values, items)]
        return strays, shown, keys & {"a", "z"}, keys == {"a", "b", "c"}, items - {("a", 1)}

    assert seen(Dict(a=1)) == seen({"a": 1})


def test_they_equal_and_join_pythons_own():
    assert List([List([1]), Dict(a=ByteArray(b"x"))]) == [[1.0], {"a": b"x"}]
    assert List([(List(),)]) == [([],)] and Dict(a=List()) == {"a": []}
    assert List([1]) != [object()] and Dict(a=1) != {b"a": 1} and List([1]) != (1,)
    joined = [0] + List([1]) + [2], b"a" + ByteArray(b"b"), {"a": 1} | Dict(b=2)  # noqa: RUF005
    assert [*map(type, joined)] == [List, ByteArray, Dict]
    assert joined == ([0, 1, 2], b"ab", {"a": 1, "b": 2})


def test_they_match_patterns_as_pythons_own_do():
    assert isinstance(List(), MutableSequence) and isinstance(Dict(), MutableMapping)
    matched = []
    for value in List([1, 2, 3]), Dict(a=4), ByteArray(b"ab"):
        match value:
            case [first, *_] | {"a": first}:
                matched.append(first)
    assert matched == [1, 4]


def test_sorting_takes_a_key_and_is_stable():
    words = List(["bb", "a", "aa", "b"])
    words.sort(key=len, reverse=True)
    assert words == ["bb", "aa", "a", "b"]


def test_ints_wrap_and_every_nan_is_one():
    items = List([2**63, (2**64 + 1, float("nan"))])
    assert items[0] == -(2**63) and items.index((1, -math.nan)) == 1
    assert List([(1,) * 20 + (2**64,)])[0][-1] == 0
    assert list(Dict.fromkeys([float("nan"), -math.nan, 2**64, 0.0])) == [math.nan, 0]


@pytest.mark.parametrize("kind", [List, Dict, ByteArray])
def test_subclasses_are_refused(kind):
    with pytest.raises(TypeError, match=f"^{kind.__name__} cannot have subclasses: keep one in"):
        type("Own", (kind,), {})


class Word(str):
    pass


@pytest.mark.parametrize(
    ("stray", "remedy"),
    [
        ([], "make a List of it"),
        (range(2), "make a List of it"),
        ({}, "make a Dict of it"),
        (frozenset(), "use the keys of a Dict"),
        (b"", "make a ByteArray of it"),
        (Word(), "convert it with `str`"),
        (sys.version_info, "convert it with `tuple`"),
        (UNSET, "test for UNSET first"),
        (object(), "derive its class from Record, or wrap it in Opaque"),
    ],
    ids=lambda it: type(it).__name__,
)
def test_what_is_no_value_is_refused_with_a_remedy(stray, remedy):
    items, entries = List([0]), Dict()
    for store in (
        lambda: List([(1, (stray,))]),
        lambda: items.append(stray),
        lambda: items.insert(0, stray),
        lambda: items.extend([stray]),
        lambda: items + [stray],  # noqa: RUF005
        lambda: items.__setitem__(0, stray),
        lambda: items.__setitem__(slice(None), [1, stray]),
        lambda: entries.setdefault(stray),
        lambda: entries.update(a=stray),
    ):
        with pytest.raises(TypeError, match=f"cannot hold a {type(stray).__name__}: {remedy}"):
            store()
    assert (items, entries) == ([0], {})


def test_tuples_nest_a_hundred_deep():
    items = List([()])
    for _ in range(99):
        items[0] = (items[0],)
    with pytest.raises(ValueError, match="only 100 deep: use a Record or a List"):
        items[0] = (items[0],)


def test_a_tuple_that_is_reached_by_many_paths_is_held_once():
    """Its 2**40 paths are too far apart for the memory of recent tuples to help."""
    nested = (2**64,)
    for level in range(40):
        nested = nested, tuple(((level, number),) for number in range(300)), nested
    held = List([nested])[0]
    for _ in range(40):
        assert held[0] is held[2]
        held = held[0]
    assert held == (0,)


def test_long_tuples_are_not_kept_for_long():
    first = Object()
    watcher = weakref.ref(first)
    List([(first,) * 5])
    del first
    for _ in range(5):
        List([(None,) * 300_000])
    assert watcher() is None


def test_values_that_are_compared_by_identity_are_keys():
    keys = [Object(), Object(), Function("f", 0, 0), Function("f", 0, 0)]
    entries = Dict((each, number) for number, each in enumerate([*keys, (keys[0],)]))
    assert [entries[each] for each in [*keys, (keys[0],)]] == [0, 1, 2, 3, 4]


PRIME = sys.hash_info.modulus


def colliding_pairs(count):
    """Pairs of ints to which CPython gives one hash, by running its tuple hash backwards."""
    mask = 2**64 - 1
    first, second, fifth = 11400714785074694791, 14029467366897019727, 2870177450012600261
    pairs, left = [], 0
    while len(pairs) < count:
        mixed = (fifth + (left := left + 1) * second) & mask
        state = ((mixed << 31 | mixed >> 33) & mask) * first
        if (right := -state * pow(second, -1, mask + 1) & mask) < PRIME:
            pairs.append((left, right))
    return pairs


@pytest.mark.parametrize(
    "keys",
    [
        [2.0 ** (61 * power) for power in range(-17, 17)],
        [tuple(-1 - (number >> bit & 1) for bit in range(10)) for number in range(1024)],
        [tuple(("", 0)[number >> bit & 1] for bit in range(10)) for number in range(1024)],
        colliding_pairs(1000),
    ],
    ids=["floats", "-1 and -2", "0 and empty text", "pairs"],
)
def test_keys_that_collide_in_python_do_not_here(keys):
    assert len({*map(hash, keys)}) == 1
    stored = Dict.fromkeys(keys)._entries
    assert len({*map(hash, stored)}) == len(keys)
    assert [*map(unsalted, stored)] == keys


def test_keys_that_agree_in_their_low_bits_spread_over_a_table():
    slots = {hash(salted(number << 40)) % 4096 for number in range(1024)}
    assert len(slots) > 800


def test_no_hash_can_be_worked_out_ahead_of_the_run():
    script = (
        "from interp.heap.dicts import salted\n"
        "for key in 0, 0.5, True, None, (), ('',), ((), ()), ('', None): print(hash(salted(key)))"
    )
    environments = [os.environ | {"PYTHONHASHSEED": seed} for seed in "12"]
    runs = [subprocess.check_output([sys.executable, "-c", script], env=it) for it in environments]
    assert not {*runs[0].split()} & {*runs[1].split()}
