"""Generated programs, cut at random steps and carried from engine to engine in snapshots."""

import io
import os
import pickle
from pathlib import Path
from random import Random

import pytest

from hotchunk import Limits, Runner, Snapshot, Stop
from translator.fuzz.case import Target
from translator.fuzz.grow.cases import make_case
from translator.fuzz.grow.recipes import Features, Recipe
from translator.outcome import Setting, capture, observe

ROOT = Path(__file__).parents[2]
DIALECTS = {
    **{name: name for name in ("tinyvm", "jex", "uvm", "vsvm")},
    **{name: f"{ROOT}/tests/fuzz/machines.py:{name}" for name in ("risc", "patcher")},
    "hoard": f"{ROOT}/tests/fuzz/hoard.py",
}
CASES = int(os.environ.get("HOTCHUNK_CUTS", "2"))
"""For each dialect. Raise it for a campaign."""
ENGINES = ("interp", "baseline", "cpython", "llvm")
COPIERS = (
    lambda saved: saved,
    lambda saved: Snapshot.from_bytes(saved.to_bytes()) if not saved.opaques else saved,
    lambda saved: pickle.loads(pickle.dumps(saved)) if not saved.opaques else saved,
)


def cases(name):
    for seed in range(CASES):
        random = Random(f"{name} {seed}")
        features = Features(*[random.random() < 0.7 for _ in Features._fields])
        recipe = Recipe(str(seed), features, (random.randbytes(8), b"more"))
        if case := make_case(Target(DIALECTS[name]), recipe):
            yield case, random


def run_in_pieces(case, random, limits, length):
    """Each runner has a load of the program to itself, and keeps its code from piece to piece."""
    stdin, stdout = io.BytesIO(case.stdin), io.BytesIO()
    runners = [
        Runner(
            case.program(),
            engine=engine,
            threshold=case.thresholds.get(engine),
            bounds=case.bounds,
            limits=limits,
            stdin=stdin,
            stdout=stdout,
            cache=False,
            strict=True,
            on_warning=lambda message: None,
        )
        for engine in ENGINES
    ]
    runner, stop, pieces = runners[0], None, 0
    addresses = [*runner.machine.program.addresses()]
    try:
        while runner.advance(random.randint(0, random.choice([2, 20, length // 2, length // 2]))):
            saved, runner = runner.snapshot(), random.choice(runners)
            runner.restore(random.choice(COPIERS)(saved))
            assert runner.snapshot() == saved
            runner.breakpoints = set(random.sample(addresses, random.random() < 0.2))
            pieces += 1
    except Stop as raised:
        stop = raised
    compiled = sum(each.stats.compiled_steps for each in runners)
    return runner, stop, stdout.getvalue(), pieces, compiled


@pytest.mark.parametrize("name", DIALECTS)
def test_a_run_in_pieces_ends_as_a_whole_one_does(name):
    all_pieces = all_compiled = 0
    for case, random in cases(name):
        limits = Limits(steps=case.steps if case.steps is not None else 10**6, depth=case.depth)
        whole = observe(case.program(), Setting("interp"), case.stdin, limits)
        if whole.exception or not whole.conclusive:
            continue
        length = whole.stats.interpreted_steps
        runner, stop, output, pieces, compiled = run_in_pieces(case, random, limits, length)
        ending = stop and ((type(stop).__name__, str(stop)), tuple(stop.trace))
        assert ending == (whole.error and (whole.error, whole.trace)), case
        assert (output, runner.machine.steps) == (whole.output, length), case
        assert capture(runner.machine) == whole.state, case
        all_pieces, all_compiled = all_pieces + pieces, all_compiled + compiled
    assert all_pieces and all_compiled


def stops(case, engine, seed):
    """Where a run stops, and as what machine, under breakpoints and watchpoints that change."""
    random, limits = Random(seed), Limits(steps=min(case.steps or 3000, 3000), depth=case.depth)
    runner = Runner(
        case.program(),
        engine=engine,
        threshold=case.thresholds.get(engine),
        bounds=case.bounds,
        limits=limits,
        stdin=io.BytesIO(case.stdin),
        stdout=io.BytesIO(),
        cache=False,
        strict=True,
        on_warning=lambda message: None,
    )
    vm, addresses, seen = runner.machine, [*runner.machine.program.addresses()], []
    try:
        while runner.advance(random.choice([None, 30, 100])) and len(seen) < 60:
            seen.append((vm.steps, runner.stopped_by, sorted(map(str, runner.changed))))
            seen.append((vm.trace(), capture(vm)))
            runner.breakpoints = set(random.sample(addresses, random.randrange(2)))
            if len(seen) == 2:
                places = [*sorted(vm.globals), *vm.memories, "never set"]
                places += [(name, n) for name, it in vm.registers.items() for n in range(len(it))]
                runner.watchpoints = set(random.choices(places, k=3))
    except Exception as error:
        seen.append(repr(error))
    return seen


@pytest.mark.parametrize("name", DIALECTS if CASES > 2 else ["jex", "risc"])
def test_every_engine_stops_in_the_same_places(name):
    for case, random in cases(name):
        expected = stops(case, "interp", seed := random.random())
        for engine in ENGINES[1:]:
            assert stops(case, engine, seed) == expected, (engine, case)
