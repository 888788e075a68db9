"""Random programs whose host function does random things to the machine."""

import os
from random import Random

import pytest

from hotchunk import Limits, Stop
from tests.embedding.box import SETTINGS, start
from translator.outcome import capture

PROGRAMS = int(os.environ.get("HOTCHUNK_CUTS", "2"))
PIECES = [
    *("get 0 | ask | tally", "askpc | tally", "askif 3", "askif 9", "get 1 | keep a", "wait"),
    *("push 4 | push 5 | ask | add | tally", "get 0 | get 1 | store", "local 0 | tally"),
    *("get 1 | say", "push 2 | call leaf 1 | tally", "push 3 | call twig 1 | tally"),
]


def program(random):
    def some(count, pieces):
        return " | ".join(random.choices(pieces, k=count))

    return f"""push 1 | push 2 | set 0 14 | again: {some(5, PIECES)} | loop 0 again
    push 0 | exit | handler: {some(1, PIECES[4:10])} | ret
    .routine twig 1 | {some(2, PIECES[:-1])} | ret
    .routine leaf 1 | {some(2, PIECES[:-2])} | ret"""


def meddler(random):
    def answer(runner, value):
        vm = runner.machine
        match random.randrange(16):
            case 0:
                vm.total += vm.size + vm.base + vm.pc + vm.depth
            case 1:
                vm.r[1] += 1
            case 2:
                vm.push(random.randrange(9))
            case 3 if vm.size:
                vm.stack[random.randrange(vm.size)] += 1
            case 4:
                vm.set_global("a", vm.globals.get("a", 0) + sum(vm.stack))
            case 5 if vm.depth < 4:
                return runner.call("twig", value)
            case 6:
                vm.call(vm.program.labels["handler"], min(vm.size, 1))
            case 7:
                vm.pause()
            case 8:
                vm.ram[vm.r[0]] += 1
        return value + 1

    return answer


def history(seed, engine, threshold, in_slices):
    random = Random(seed)
    limits = Limits(steps=5000) if in_slices else None
    runner = start(program(random), engine, threshold, meddler(random), limits=limits)
    vm, seen = runner.machine, []
    runner.watchpoints = set(random.sample([("r", 1), "a", ("ram", 5)], seed % 2))
    try:
        while runner.advance(25) if in_slices else runner.run() is None:
            seen.append((vm.steps, runner.stopped_by, vm.trace(), vm.base, capture(vm)))
        seen.append(capture(vm))
    except Stop as stop:
        seen.append((repr(stop), stop.trace, capture(vm, in_slices)))
    return seen, runner.output.getvalue()


@pytest.mark.parametrize("seed", range(1, PROGRAMS + 1))
def test_engines_agree(seed):
    in_slices = seed % 4 < 2
    expected = history(seed, *SETTINGS[0], in_slices)
    for setting in SETTINGS[1:]:
        assert history(seed, *setting, in_slices) == expected, setting
