"""The baseline as code objects: what joining pieces of bytecode could get wrong."""

import sys
import traceback

import pytest

from interp import I32, Dialect, Integer, Label, host, load_text
from tests.engines.support import Run
from translator import Runner
from translator.cpython import versions
from translator.cpython.words import Words
from translator.specialise.planning.planner import Bounds

pytestmark = pytest.mark.skipif(bool(versions.why_unavailable()), reason=versions.why_unavailable())

NO_UNITS = {"threshold": 0, "bounds": Bounds(units=0)}

wide = Dialect("wide")


@wide.instruction("push", Integer(I32))
def push(vm, number):
    vm.push(number)


@wide.instruction("add", Integer(I32))
def add(vm, number):
    vm.push(vm.pop() + number)


@wide.instruction("scramble")
def scramble(vm):
    value = vm.pop()
    for outer in range(12):
        for inner in range(12):
            value = (value ^ (1000 + 12 * outer + inner)) + (5000 + 12 * outer + inner)
    vm.push(value)


@host()
def refuse(number):
    raise KeyError(number)


@wide.instruction("refuse")
def call_host(vm):
    refuse(vm.pop())


@wide.instruction("again", Label())
def again(vm, target):
    if vm.peek() < 100_000:
        vm.jump(target)


def run_in_blocks(source):
    program = load_text(source, wide)
    run = Run(program, "cpython", **NO_UNITS)
    assert list(run.machine.stack) == list(Run(program, "interp").machine.stack)
    assert run.stats.compilations == []
    assert run.stats.interpreted_steps < 3
    return run.stats.baseline


def test_a_long_straight_run_is_cut_where_its_operands_would_overflow():
    adds = "".join(f"add {number}\n" for number in range(1, 200))
    made = run_in_blocks(f"push 0\ntop:\n{adds}again top")
    assert 3 < made.blocks < 30


def test_a_stencil_with_more_constants_than_a_byte_can_number_is_a_block_by_itself():
    scrambles = "add 1\nscramble\n" * 3
    assert run_in_blocks(f"push 1\n{scrambles}add 2").blocks >= 7


def test_a_traceback_through_a_block_can_be_printed():
    runner = Runner(load_text("push 1\nadd 2\nadd 3\nrefuse", wide), engine="cpython", **NO_UNITS)
    with pytest.raises(KeyError, match="6") as caught:
        runner.run()
    assert "<hotchunk>" in "".join(traceback.format_exception(caught.value))
    assert runner.machine.pc == 4


@pytest.mark.parametrize("width", [2, 4, 8])
def test_words_are_at_every_address_and_no_further(width):
    data = bytearray(range(1, 20))
    words = Words(data, width)
    last = len(data) - width
    expected = [int.from_bytes(data[at : at + width], sys.byteorder) for at in range(last + 1)]
    assert [words.view[at] for at in range(last + 1)] == expected
    words.view[last] = 0
    assert data == bytes(range(1, last + 1)) + bytes(width)
    with pytest.raises(IndexError):
        words.view[last + 1]
    with pytest.raises(BufferError):
        data.append(0)


def test_warming_up_leaves_no_stencil_for_the_run_to_make():
    runner = Runner(load_text("push 0\ntop: add 1\nagain top", wide), engine="cpython")
    runner.warm_up()
    made = runner.stats.baseline.stencils
    assert runner.advance(100_000)
    assert runner.stats.baseline.stencils == made >= 3
    assert runner.stats.baseline.blocks > 0
