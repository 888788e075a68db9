import random

import pytest

from interp import F64, I64, U64
from tests.backends.units import COUNT, DYNAMIC, Writer, machine
from tests.native.support import native
from translator.native.state import layout
from translator.native.state.views import NativeFrames, NativeStack

VALUES = {
    I64: [-(1 << 63), -1, 0, 7],
    U64: [0, 7, (1 << 64) - 1],
    F64: [-0.0, 1.5, float("inf")],
    DYNAMIC: [None, True, -1, 2.5, "", "é"],
}


def idle(cell):
    """Native code that leaves the stack as it finds it, given its size."""
    root = Writer(COUNT)
    root.leave(size=root.params[0])
    return native(root, vm=machine(cell))


def idle_in_calls():
    """The same for the frames, given the depth."""
    root = Writer(COUNT)
    root.leave(depth=root.params[0])
    return native(root)


def outcome(stack, method, args):
    try:
        result = getattr(stack, method)(*args)
        return list(result) if method in ("__iter__", "__reversed__") else result
    except (IndexError, ValueError) as error:
        return type(error)


def compare_with_a_list(stack, run, items):
    chance, model = random.Random(1), []
    for _ in range(4000):
        index, value = chance.randint(-12, 12), chance.choice(items)
        values = chance.choices(items, k=chance.randrange(6))
        stop = chance.choice([None, chance.randint(-12, 12)])
        part = slice(chance.choice([None, index]), stop, chance.choice([None, None, 2, -1]))
        method, *args = chance.choice(
            [
                *[("append", value), ("extend", values), ("insert", index, value)] * 2,
                *[("pop",), ("pop", index), ("__iter__",), ("__reversed__",), ("__len__",)],
                *[(name, it) for name in ("__getitem__", "__delitem__") for it in (index, part)],
                ("__setitem__", index, value),
                ("__setitem__", part, values),
            ]
        )
        assert repr(outcome(stack, method, args)) == repr(outcome(model, method, args))
        assert stack == model and model == stack and repr(stack) == repr(model)
        if chance.random() < 0.3:
            run(len(model))


@pytest.mark.parametrize("cell", VALUES, ids=str)
def test_the_stack_behaves_as_a_list(cell):
    run = idle(cell)
    run(0)
    stack = run.vm.stack
    assert isinstance(stack, NativeStack)
    compare_with_a_list(stack, run, VALUES[cell])
    assert run.vm.stack is stack


def test_the_frames_behave_as_a_list():
    run = idle_in_calls()
    run(0)
    frames = run.vm.frames
    assert isinstance(frames, NativeFrames)
    compare_with_a_list(frames, run, [(0, 0), (-1, 7), (I64.max, I64.min)])
    assert run.vm.frames is frames


@pytest.mark.parametrize("odd", [(I64.max + 1, 0), (0, I64.min - 1)])
def test_a_frame_that_does_not_fit_keeps_native_code_out_until_it_has_gone(odd):
    run = idle_in_calls()
    run.vm.frames += [(1, 2), odd, (3, 4)]
    assert not run.driver.native.enter()
    assert run.vm.frames == [(1, 2), odd, (3, 4)]
    del run.vm.frames[1]
    run(2)
    assert run.vm.frames == [(1, 2), (3, 4)]


def test_slots_that_stay_are_not_converted_again():
    run = idle(DYNAMIC)
    run.vm.stack += ["text"] * 100_000
    run(100_000)
    state = run.driver.bridge.areas["state"].words
    allocated = state[layout.ALLOCATED]
    for size in range(99_990, 99_980, -1):
        run.vm.truncate(size)
        run(size)
    assert state[layout.ALLOCATED] == allocated
    assert run.vm.stack == ["text"] * 99_981
