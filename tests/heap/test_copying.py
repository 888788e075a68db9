"""`copy` and `pickle`, and the walks that tools use in their place."""

import copy
import pickle
from functools import partial

import pytest

from interp import U8, ByteArray, Dict, Function, List, Object, Opaque, Record, Value
from interp.heap.conversion import from_python
from interp.heap.graphs import copy_values, reachable, refill
from tests.heap.scripts import CONTAINERS, ODD, spell


class Node(Record):
    item: Value
    next: "Node | None"
    _never_set: U8

    def __init__(self, item):
        self.item, self.next = item, self


def tangle():
    entries = Dict()
    node = Node(entries)
    items = List([node, (node, entries), ByteArray(b"ab"), from_python([ODD, CONTAINERS])])
    entries.update({node: items, (1, node): items[2], "self": entries})
    return items


def pickled(value, protocol=None):
    return pickle.loads(pickle.dumps(value, protocol))


COPIERS = {
    "deepcopy": copy.deepcopy,
    "pickle": pickled,
    "old pickle": partial(pickled, protocol=0),
    "copy_values": lambda value: copy_values([value])[0],
}


@pytest.mark.parametrize("name", COPIERS)
@pytest.mark.parametrize("start", range(4))
def test_a_copy_has_the_same_shape_and_shares_nothing(name, start):
    original = tangle()[start]
    made = COPIERS[name](original)
    assert spell([made]) == spell([original])
    ours, theirs = ({id(it) for it, _ in reachable([each])} for each in (made, original))
    assert not ours & theirs


@pytest.mark.parametrize("name", COPIERS)
def test_a_copy_finds_its_keys_and_its_nans(name):
    node, _, array, (odd, _) = COPIERS[name](tangle())
    assert node.item[1.0, node] is array and float("nan") in odd


@pytest.mark.parametrize("name", COPIERS)
def test_an_object_is_copied_with_its_fields_in_order(name):
    original = Object()
    original._set("z", List([original]))
    original._set("a", 1)
    made = COPIERS[name](original)
    assert made is not original and made._names() == ["z", "a"] and made._get("z")[0] is made


def test_functions_and_opaques_are_shared_by_a_copy_and_made_again_by_a_pickle():
    function, opaque = Function("f", 2, 7), Opaque({1})
    items = List([function, opaque, function, opaque])
    assert copy.deepcopy(items) == items and copy.copy(function) is function
    made = pickled(items)
    assert made[:2] == made[2:] and repr(made[0]) == repr(function) and made[1].wrapped == {1}


def test_a_shallow_copy_shares_the_items():
    items = tangle()
    for original in items, items[0], items[0].item, items[2]:
        made = copy.copy(original)
        assert made is not original and reachable([made])[0][1] == reachable([original])[0][1]


def test_what_was_reachable_can_be_put_back():
    items = tangle()
    before, saved = spell([items]), reachable([items])
    items[0]._never_set = 1
    items[0].item.clear()
    items[2].append(0)
    del items[1:]
    for value, contents in saved:
        refill(value, contents)
    assert spell([items]) == before
