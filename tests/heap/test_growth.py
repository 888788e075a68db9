"""A list that is made longer in one step gets room for all of it, and spoils no other."""

import pytest

from interp import List
from tests.heap.expressions import check


def extended(count, more):
    items, first, second = List([1]) * count, List([2]) * count, List([3]) * count
    items.extend(List([4]) * more)
    return items + first + second


@pytest.mark.parametrize(("count", "more"), [(4, 3), (8, 8), (16, 1), (60, 40)])
def test_extending(count, more):
    check(extended, count, more)
