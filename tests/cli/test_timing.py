"""`profile --jit`. Each program gives its time to one place by a wide margin, or has no rival."""

import json
import os
import signal
import threading
from pathlib import Path

import pytest

from interp import load
from translator import Runner
from translator.platforms import why_unsupported
from translator.tools.timing.structure import Structure

pytestmark = pytest.mark.skipif(bool(why_unsupported("llvm")), reason="it needs native code")

# `light` takes a fiftieth of the turns of `heavy`, whose inner loop has nearly all of its own.
WORK = """\
Push {rounds}
label round
    Call outer
    Decr
    Get 0
    JGT round
Proc outer
    Call heavy
    Call light
    Ret
End
Proc heavy
    Push 1
    Push 5000
label spin
    Get 0
    Push 1000003
    Mul
    Get 1
    Div
    Incr
    Set 0
    Pop
    Decr
    Get 1
    JGT spin
    Pop
    Pop
    Pop
    Ret
End
Proc light
    Push 100
label idle
    Decr
    Get 0
    JGT idle
    Pop
    Pop
    Ret
End
"""
ENGINES = {
    "interpreter": (4, "--backend=baseline", "--threshold=1e9"),
    "baseline": (3000, "--backend=baseline", "--threshold=0"),
    "llvm": (30_000, "--backend=llvm", "--threshold=200"),
    "cpython": (100, "--backend=cpython", "--threshold=6000"),
}


def profile(hotchunk, *words):
    result = hotchunk("profile", "--jit", *words, "--json", "-o", "-")
    return json.loads(result.out)


@pytest.mark.parametrize("tier", ENGINES)
def test_time_goes_to_its_function_loop_and_tier(hotchunk, write, tier):
    rounds, *options = ENGINES[tier]
    name = write("a.tiny", WORK.format(rounds=rounds))
    found = profile(hotchunk, name, *options, "--folded=a.folded", "--speedscope=a.json")
    functions = {each["name"]: each for each in found["functions"]}
    heavy, guest = functions["heavy"], sum(each["seconds"] for each in functions.values())
    assert heavy["seconds"] > 0.8 * guest
    assert max(heavy["tiers"], key=heavy["tiers"].get) == tier
    assert functions["<main>"]["total_seconds"] > 0.9 * guest
    loop = found["loops"][0]
    assert (loop["name"], loop["function"], loop["place"]) == ("spin", "heavy", "a.tiny:16")
    assert loop["seconds"] > 0.8 * heavy["seconds"]
    assert sum(found["tiers"].values()) == pytest.approx(found["seconds"])

    rows = [line.rsplit(" ", 1) for line in Path("a.folded").read_text().splitlines()]
    stacks = {stack: int(micros) / 1e6 for stack, micros in rows}
    assert stacks[f"<main>;outer;heavy;[{tier}]"] == pytest.approx(heavy["tiers"][tier], rel=0.2)
    whole = json.loads(Path("a.json").read_text())
    (sampled,), frames = whole["profiles"], whole["shared"]["frames"]
    assert {";".join(frames[n]["name"] for n in it) for it in sampled["samples"]} == stacks.keys()
    assert len(sampled["weights"]) == len(sampled["samples"])
    assert sampled["endValue"] / 1e6 == pytest.approx(found["seconds"], rel=0.01)


def test_a_recursion_in_a_unit_and_a_run_that_is_cut_short(hotchunk, write):
    write("a.jex", "fn f(n) { if (n < 2) { return n; } return f(n - 1) + f(n - 2); }\nf(60);")
    result = hotchunk("profile", "a.jex", "--threshold=50", "--max-steps=1e9", "--folded=-")
    assert result.status == 3 and "step budget" in result.err
    rows = [line.rsplit(" ", 1) for line in result.out.splitlines()]
    stack, _ = max((row for row in rows if "[llvm]" in row[0]), key=lambda row: int(row[1]))
    assert stack.endswith(";f;f;[llvm]")
    assert "  f  " in result.err and "with callees" in result.err


def test_findings_name_a_host_function_and_a_declined_handler(hotchunk, write):
    with open("mine.py", "a") as file:
        file.write("""
@host()
def dawdle():
    sum(range(20000))

@mine.instruction("slow", Label)
def slow(vm, target):
    dawdle()
    vm.jump(target)
""")
    write("a.hasm", "tally\nagain: slow again")
    options = "--dialect=mine.py", "--backend=baseline", "--threshold=0", "--max-steps=1500"
    found = profile(hotchunk, "a.hasm", *options)
    declined, *others = found["findings"]
    assert declined.startswith("tally cannot be compiled") and "mine.py:" in declined
    assert any("to Python took" in it and "for slow." in it and "dawdle" in it for it in others)
    assert found["functions"][0]["tiers"]["python"] > 0.8 * found["functions"][0]["seconds"]


def test_the_runtime_is_charged_to_the_function_that_calls_it(hotchunk, write):
    loop = 'while (n < 3000000) { var s = "n" + str(n); n = n + 1; }'
    write("a.jex", f"fn spell(n) {{ {loop} }}\nspell(0);")
    found = profile(hotchunk, "a.jex", "--backend=baseline", "--threshold=0")
    spell = found["functions"][0]
    assert spell["name"] == "spell"
    assert spell["tiers"]["runtime"] > 0.9 * found["tiers"]["runtime"] > 0


def test_the_map_for_perf(hotchunk, write):
    path = Path(f"/tmp/perf-{os.getpid()}.map")
    path.symlink_to(Path(write("precious", "kept")).resolve())
    try:
        hotchunk("profile", write("a.tiny", WORK.format(rounds=9)), "--threshold=99", "--perf-map")
        rows = [line.split(" ", 2) for line in path.read_text().splitlines()]
    finally:
        path.unlink()
    assert Path("precious").read_text() == "kept"
    assert {"heavy [baseline]", "heavy [llvm]", "hotchunk::dispatch"} <= {it for *_, it in rows}
    bounds = [at for it in rows for at in (int(it[0], 16), int(it[0], 16) + int(it[1], 16))]
    assert bounds == sorted(bounds)


def test_the_signal_is_given_back(hotchunk, write):
    heard = []
    previous = signal.signal(signal.SIGPROF, lambda *_: heard.append(None))
    try:
        hotchunk("profile", write("a.tiny", WORK.format(rounds=9)), "--threshold=99")
        assert not heard
        signal.raise_signal(signal.SIGPROF)
        assert heard
    finally:
        signal.signal(signal.SIGPROF, previous)


def test_mistakes_are_refused_before_the_run(hotchunk, write):
    name = write("a.tiny", "Push 1\nPrint")
    for words, message in {
        "--html=a.tiny": "give --html another name",
        "--html=x --folded=./x": "--html and --folded both write to './x'",
        "--speedscope=no/x": "there is no folder",
    }.items():
        result = hotchunk("profile", name, *words.split())
        assert (result.status, result.out) == (2, "") and message in result.err
    results = []
    thread = threading.Thread(target=lambda: results.append(hotchunk("profile", "--jit", name)))
    thread.start()
    thread.join()
    assert results[0].status == 2 and "main thread" in results[0].err


def test_a_return_keeps_its_caller(hotchunk, write):
    """Most of a small function's time is in its return, after that has removed the frame."""
    write("a.tiny", "label again\nCall leaf\nJump again\nProc leaf\nRet\nEnd\n")
    options = "--backend=baseline", "--threshold=0", "--max-steps=3e7"
    rows = hotchunk("profile", "a.tiny", *options, "--folded=-").out.splitlines()
    stacks = {row.partition(";[")[0] for row in rows if "leaf;[baseline]" in row}
    assert stacks == {"<main>;leaf"}


def test_a_recursion_made_of_jumps_is_no_loop():
    """Nor is the way back, though both lead to an earlier instruction of the same function."""
    dialect = str(Path(__file__).parents[2] / "examples/pebble.py")
    text = "jump f\n.routine f\nblt r1, r2, done\njump f\nback: print r1\ndone: jumpr r3\n"
    program = load(text.encode(), dialect, name="a.hasm")
    entry, back, done = program.functions["f"], program.labels["back"], program.labels["done"]
    assert list(Structure(Runner(program).machine, {}, {}).loops(entry)) == [entry]
    assert Structure(Runner(program).machine, {}, {done: {back}}).loops(entry) == {}
