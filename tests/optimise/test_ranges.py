"""Every fact that is inferred must hold: a wrong one removes a check that was needed."""

from hypothesis import assume, given
from hypothesis import strategies as st

from translator.ir import ranges
from translator.ir.facts import exactly, integer
from translator.ir.ops import RELATIONS

numbers = st.integers(-9, 9) | st.integers(-(1 << 65), 1 << 65)


@st.composite
def value_in_range(draw, values=numbers):
    low, value, high = sorted(draw(st.tuples(values, values, values)))
    return value, integer(low, high)


@given(st.sampled_from(sorted(ranges.EVALUATE)), st.data())
def test_bounds_cover_the_result(name, data):
    counts = st.integers(-3, 300) if name in ("shl", "shr") else numbers
    (left, left_fact), (right, right_fact) = (
        data.draw(value_in_range()),
        data.draw(value_in_range(counts)),
    )
    assume(right != 0 or name not in ranges.DIVISIONS)
    assume(counts is numbers or 0 <= right <= ranges.MAX_SHIFT)
    result = ranges.EVALUATE[name](left, right)
    assert exactly(result).within(ranges.bounds(name, left_fact, right_fact))


@given(st.sampled_from(sorted(RELATIONS)), value_in_range(), value_in_range())
def test_a_comparison_never_rules_out_the_real_value(relation, left, right):
    holds = relation if RELATIONS[relation](left[0], right[0]) else ranges.OPPOSITE[relation]
    assert exactly(left[0]).within(ranges.satisfying(holds, left[1], right[1]))


@given(value_in_range(), value_in_range())
def test_joining_and_widening_cover_both(left, right):
    ceiling = integer(-(1 << 65), 1 << 65)
    for both in left[1].join(right[1]), left[1].widen(right[1], ceiling):
        assert left[1].within(both) and right[1].within(both) and both.within(ceiling)
