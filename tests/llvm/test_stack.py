import random

import pytest
from translator.native.stack import NativeStack

from interp import F64, I64, U64
from tests.backends.units import COUNT, DYNAMIC, Writer, machine
from tests.llvm.support import native
from translator.native import layout

VALUES = {
    I64: [-(1 << 63), -1, 0, 7],
    U64: [0, 7, (1 << 64) - 1],
    F64: [-0.0, 1.5, float("inf")],
    DYNAMIC: [None, True, -1, 2.5, "", "é"],
}


def idle(cell):
    """Native code that leaves the stack as it finds it."""
    root = Writer(COUNT)
    root.leave(size=root.params[0])
    return native(root, vm=machine(cell))


def outcome(stack, method, args):
    try:
        result = getattr(stack, method)(*args)
        return list(result) if method in ("__iter__", "__reversed__") else result
    except (IndexError, ValueError) as error:
        return type(error)


@pytest.mark.parametrize("cell", VALUES, ids=str)
def test_it_behaves_as_a_list(cell):
    chance = random.Random(1)
    run, model = idle(cell), []
    run(0)
    stack = run.vm.stack
    assert isinstance(stack, NativeStack)
    for _ in range(4000):
        index, value = chance.randint(-12, 12), chance.choice(VALUES[cell])
        values = chance.choices(VALUES[cell], k=chance.randrange(6))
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
    assert run.vm.stack is stack


def test_slots_that_stay_are_not_converted_again():
    run = idle(DYNAMIC)
    run.vm.stack += ["text"] * 100_000
    run(100_000)
    state = run.backend.bridge.areas["state"].words
    allocated = state[layout.ALLOCATED]
    for size in range(99_990, 99_980, -1):
        run.vm.truncate(size)
        run(size)
    assert state[layout.ALLOCATED] == allocated
    assert run.vm.stack == ["text"] * 99_981
