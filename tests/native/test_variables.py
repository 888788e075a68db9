"""Registers and globals of any type, as they cross between Python and their homes."""

from interp import UNSET, Machine, Object, Registers
from tests.backends.units import ANYTHING, DYNAMIC, machine, same
from tests.native.support import churner, native
from translator.native.heap.collector import MIN_ALLOWANCE
from translator.native.machine import NativeMachine
from translator.native.state import layout
from translator.native.state.variables import TaggedRow

FIRST = layout.COUNTERS - 100


class Row:
    def __init__(self):
        self.native = NativeMachine(machine())
        self.row = TaggedRow(self.native.bridge, FIRST, ANYTHING)

    def store(self, index, value):
        """As native code would."""
        state, at = self.native.state, FIRST + 2 * index
        state[at + 1], state[at] = self.native.bridge.encode(value)

    def load(self, index):
        payload, tag = self.row.now(index + 1)[-2:]
        return self.native.bridge.decode(tag, payload, ANYTHING)


def test_equal_values_of_different_types_are_changes_both_ways():
    it = Row()
    for value in 0, False, None, 0.0, -0.0, 1, True, 1.0, UNSET:
        it.row.put([value])
        assert same([it.load(0)], [value])
        assert it.row.changes(1) == []
    for value in 0, False, None, 0.0, -0.0, 1, True, 1.0:
        it.store(0, value)
        assert repr(it.row.changes(1)) == repr([(0, value)])


def test_only_what_has_changed_is_converted():
    it, text = Row(), "long " * 1000
    it.row.put([text, 1])
    allocated = it.native.state[layout.ALLOCATED]
    for number in range(2, 20):
        it.store(1, -number)
        assert it.row.changes(2) == [(1, -number)]
        it.row.put([text, number])
    assert (it.native.state[layout.ALLOCATED], it.load(0)) == (allocated, text)


def test_python_can_put_back_what_native_code_replaced():
    it = Row()
    it.row.put(["old"])
    it.store(0, "new")
    assert it.row.changes(1) == [(0, "new")]
    it.row.put(["old"])
    assert it.load(0) == "old"


def test_a_row_grows_from_either_side():
    it = Row()
    it.row.put([1])
    it.store(2, "third")
    assert it.row.changes(4) == [(2, "third")]
    it.row.put([1, UNSET, "third", UNSET, 5])
    assert [it.load(index) for index in range(5)] == [1, UNSET, "third", UNSET, 5]


def test_a_new_text_is_not_mistaken_for_the_one_that_it_replaced():
    vm = machine()
    native = NativeMachine(vm)
    vm.globals["g"] = "old"
    assert native.enter()
    state, at = native.state, native.homes.global_word("g")
    state[at] = state[at + 1] = 0
    native.bridge.collect()
    state[at + 1], state[at] = native.bridge.encode("new")
    native.leave()
    assert vm.globals == {"g": "new"}


def test_registers_and_globals_are_roots():
    class Computer(Machine):
        r = Registers(DYNAMIC, 2)

    run = native(churner(), vm=machine(kind=Computer))
    run.vm.r[1], run.vm.globals["g"] = "in a register", "in a global"
    run(Object(), MIN_ALLOWANCE // 16)
    bridge, homes, state = run.driver.bridge, run.driver.native.homes, run.driver.native.state
    for number in range(5000):
        bridge.encode(f"other text {number}")
    places = [homes.banks["r"][0] + 2, homes.global_word("g")]
    assert bridge.heap.collections
    assert [bridge.heap.read_text(state[at]) for at in places] == ["in a register", "in a global"]


def test_a_global_that_python_deletes_is_unset():
    vm = machine()
    native = NativeMachine(vm)
    for values in {"a": 1, "b": 2}, {"b": 2}, {}:
        vm.globals = dict(values)
        assert native.enter()
        assert native.facts_of_globals().keys() == values.keys()
        native.leave()
        assert vm.globals == values
