"""The jump table, as Python fills it and as native code searches it."""

import pytest

from interp import I64
from tests.backends.drivers import NativeDriver
from tests.backends.units import WORD, Writer, machine, unit_of
from translator.ir.unit_ops import Leave
from translator.ir.variables import EXIT
from translator.native.linking.jump_table import JumpTable
from translator.native.state import layout
from translator.specialise.exits import JUMP, Exit

ONE, TWO = Exit(1, JUMP, "", 10, None), Exit(2, JUMP, "", 20, None)
APART = 1 << 30
"""Targets that differ by this want the same slot, in a table of any size."""


class Jumps:
    """A unit that takes any exit to any target, and three more that say that they were reached."""

    def __init__(self, cold):
        self.driver = NativeDriver(machine())
        self.native, self.table = self.driver.native, self.driver.native.table
        self._root = root = Writer(EXIT.fact, WORD)
        root.enter(root.new_block(cold=cold))
        root.end(Leave(*root.params, 0, 0))
        self._code = self.driver.compile(unit_of(root))
        self.places = [self._place(number) for number in range(3)]

    def _place(self, number):
        root = Writer()
        root.end(Leave(100 + number, 0, 0, 0))
        return self.driver.compile(unit_of(root))

    def take(self, exit, target):
        """The number of the place that it leads to, or None if Python is asked."""
        for variable, value in zip(self._root.inputs, (exit.number, target), strict=True):
            self.native.signed[variable.index] = value
        found = self.native.run(self._code, 0)
        return None if found == (exit.number, target) else found[0] - 100


@pytest.fixture(params=[False, True], ids=["hot exit", "cold exit"])
def jumps(request):
    return Jumps(cold=request.param)


def test_keys_that_collide_are_told_apart(jumps):
    keys = [(ONE, 5), (TWO, 4), (ONE, 5 + APART), (ONE, 5 - APART), (TWO, 5), (ONE, 6)]
    for index, key in enumerate(keys):
        assert jumps.take(*key) is None
        jumps.table.add(*key, jumps.places[index % 3])
    assert [jumps.take(*key) for key in keys] == [0, 1, 2, 0, 1, 2]


def test_a_search_wraps_round_the_end(jumps):
    targets = [-2, APART - 2, I64.max - 1]
    for target, place in zip(targets, jumps.places, strict=True):
        jumps.table.add(ONE, target, place)
    assert [jumps.take(ONE, target) for target in (*targets, I64.min)] == [0, 1, 2, None]


def test_growing_keeps_the_code_and_the_counts(jumps):
    table, mask = jumps.table, jumps.native.state[layout.TABLE_MASK]
    targets = [n * 37 + n % 2 * APART for n in range(mask)]
    for index, target in enumerate(targets):
        table.add(ONE, target, jumps.places[index % 3])
        jumps.take(ONE, target)
    assert jumps.native.state[layout.TABLE_MASK] > 2 * mask
    assert [jumps.take(ONE, target) for target in targets] == [n % 3 for n in range(mask)]
    assert {table.count(ONE, target) for target in targets} == {3}
    assert table.out_of == {10: [(ONE, target) for target in targets]}


def test_a_full_table_leaves_new_targets_to_python(jumps):
    slots = jumps.native.state[layout.TABLE_MASK] + 1
    jumps.table = JumpTable(jumps.native.state[: layout.TABLE + slots * layout.SLOT_WORDS])
    for target in range(2 * slots):
        jumps.table.add(ONE, target, jumps.places[1])
    assert (jumps.take(ONE, 0), jumps.take(ONE, slots)) == (1, None)
    assert jumps.table.count(ONE, slots) == 0


def test_redirecting_changes_one_key(jumps):
    for exit in ONE, TWO:
        jumps.table.add(exit, 7, jumps.places[0])
    for target in 7, 8:
        jumps.table.redirect(TWO, target, jumps.places[1])
    assert [jumps.take(ONE, 7), jumps.take(TWO, 7), jumps.take(TWO, 8)] == [0, 1, None]
    assert jumps.table.into == {7: [ONE, TWO]}


def test_an_interrupt_sends_a_jump_to_python(jumps):
    jumps.table.add(ONE, 7, jumps.places[2])
    jumps.native.interrupt()
    assert jumps.take(ONE, 7) is None
    jumps.native.clear_interrupt()
    assert jumps.take(ONE, 7) == 2
