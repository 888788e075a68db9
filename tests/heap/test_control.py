"""Unwinding and calls whose count of arguments is known only as they are made."""

import pytest

from interp import I64, Dialect, Dynamic, Integer, Label, List, Machine, Register, load_text
from tests.engines.support import Run, each_backend, each_setting
from tests.heap.expressions import ENGINES, compiled
from translator.lift import check_dialect


class Thrower(Machine):
    turns = Register(I64)


thrower = Dialect("thrower", cell=Dynamic(I64), machine=Thrower)


@thrower.instruction("push", Integer(I64))
def push(vm, number):
    vm.push(number)


@thrower.instruction("mark", Label)
def mark(vm, target):
    vm.set_global("mark", (vm.depth, target, vm.base, vm.size))


@thrower.instruction("throw", Integer(I64))
def throw(vm, deeper):
    thrown = vm.pop()
    match vm.get_global("mark"):
        case (int(depth), int(target), int(base), int(size)):
            while vm.size > size:
                vm.pop()
            vm.push(thrown)
            vm.unwind(I64(depth + deeper), +target, +base)


@thrower.instruction("spread", Label)
def spread(vm, target):
    """Call with the arguments 0, 1, 2 and so on, up to four of them."""
    count = vm.turns % 5
    for number in range(count):
        vm.push(number)
    vm.call(target, count)


@thrower.instruction("total")
def total(vm):
    found = 0
    while vm.size > vm.base:
        value = vm.pop()
        found = I64(found + value) if type(value) is int else found
    vm.push(found)


@thrower.instruction("return")
def leave(vm):
    vm.ret()


@thrower.instruction("print")
def show(vm):
    vm.write(f"{vm.pop()} {vm.depth} {vm.base} {vm.size}\n")


@thrower.instruction("again", Label)
def again(vm, target):
    vm.turns += 1
    if vm.turns < 300:
        vm.jump(target)
    else:
        vm.halt()


def program(text):
    return load_text(text.replace(";", "\n"), thrower)


SUMS = [0, 0, 1, 3, 6] * 60
THROWING = """push 9; top: mark caught; spread f; caught: print; again top
    f: push 7; spread g; return
    g: spread h; return
    h: total; throw {}"""


@each_setting
def test_a_call_takes_as_many_arguments_as_there_are(engine, threshold):
    run = Run(
        program("push 9; top: spread f; print; again top; f: total; return"), engine, threshold
    )
    assert run.output == "".join(f"{each} 0 0 1\n" for each in SUMS)


@each_setting
def test_unwinding_leaves_several_frames(engine, threshold):
    run = Run(program(THROWING.format(0)), engine, threshold)
    assert run.output == "".join(f"{each} 0 0 1\n" for each in SUMS)


@each_backend
def test_unwinding_stays_compiled(engine):
    stats = Run(program(THROWING.format(0)), engine, 0).stats
    assert not stats.declined and stats.interpreted_steps < 50


@each_setting
@pytest.mark.parametrize("deeper", [-1, 4, 1 << 62])
def test_a_frame_that_is_not_there_cannot_be_unwound_to(engine, threshold, deeper):
    faulty = program(THROWING.format(deeper))
    run = Run(faulty, engine, threshold)
    assert type(run.stop).__name__ == "CallStackUnderflow"
    assert run.report == Run(faulty, "interp").report


def test_a_handler_that_can_only_fail_does_not_count_as_compiling():
    mistaken = Dialect("mistaken", cell=Dynamic(I64))
    mistaken.instruction("list")(lambda vm: vm.push([vm.pop()]))
    (declined,) = check_dialect(mistaken)
    assert "make a List of it" in str(declined)


def is_the_same(both):
    left, right = both[0], both[1]
    return left == right if type(left) in (int, float, str) else left is right


def test_a_tuple_stays_itself_in_native_code():
    pair = (1, "a")
    for left, right in (pair, pair), (pair, (*pair[:1], "a")), ((), ()), (pair, None), (None, pair):
        expected = left is right
        for engine in ENGINES:
            assert compiled(is_the_same, engine).call("apply", List([left, right])) is expected
            assert not compiled(is_the_same, engine).stats.declined
