"""Hot programs leave only their warm-up to the interpreter."""

import itertools

import pytest

from interp import U16, Dialect, Encoding, Integer, Label, Limits, Machine, Memory, load_text
from tests.engines.support import Run, each_backend, each_optimiser
from translator import JitWarning, Runner
from translator.cpython.backend import CPythonBackend
from translator.cpython.baseline.blocks import BytecodeBaseline
from translator.native.baseline.blocks import Baseline
from translator.native.llvm.backend import CompiledUnit
from translator.specialise import exits
from translator.stats import Stats
from translator.tiers import thrift


def tiny(text):
    return load_text(text.replace(";", "\n"), "tinyvm")


def jex(text):
    return load_text(text, name="test.jex")


FIB = """Proc fib; GetArg 0; Push 2; Sub; JLT small; Call fib; GetArg 0; Decr; Call fib; Add
SetArg 0; Pop; label small; Ret; End"""

LEAKING = """
.script
    Constant 0
loop:
    NewInstance
    GetLocal 1
    SetField "n"
    GetLocal 1
    Constant 1
    Add
    SetLocal 1
    GetLocal 1
    Constant 20000
    Less
    JumpForwardIfFalse done
    Pop
    JumpBackward loop
done:
    GetLocal 200
    GetField "n"
    Print
"""

HOT = {
    "loop": (tiny("Push 50000; label top; Decr; Get 0; JGT top; Print"), "0"),
    "recursion": (tiny(f"{FIB}; Push 20; Call fib; Print"), "6765"),
    "stack grows in a loop": (
        tiny("Push 20000; label top; Push 7; Get 0; Decr; Set 0; JGT top; Get 20000; Print"),
        "7",
    ),
    "stack shrinks in a loop": (
        tiny(
            "Push 0; Push 9000; label fill; Push 1; Get 1; Decr; Set 1; JGT fill; Pop\n"
            "label sum; Get 0; Incr; Set 0; Pop; JNE sum; Get 0; Print"
        ),
        "9001",
    ),
    "recursion leaves values": (
        tiny(
            "Proc f; GetArg 0; JLE z; Decr; Call f; Push 9; label z; Ret; End\n"
            "Push 20000; Call f; Get 20000; Print; Get 20001; Print"
        ),
        "09",
    ),
    "recursion eats the stack": (
        tiny(
            "Proc eat; JE z; Pop; Call eat; label z; Ret; End\n"
            "Push 9000; Push 0; label fill; Push 1; Get 0; Decr; Set 0; JGT fill; Pop\n"
            "Call eat; PrintStack"
        ),
        "[0]\n",
    ),
    "globals and calls": (
        jex(
            "var t = 0; fn add(n) { t = t + n; } var i = 0;"
            "while (i < 10000) { add(i); i = i + 1; } println(t);"
        ),
        "49995000\n",
    ),
    "function values": (
        jex(
            "fn a(x) { return x + 1; } fn b(x) { return x + 2; } var f = a; var g = b; var t = 0;"
            "while (t < 30000) { t = f(t); var h = f; f = g; g = h; } println(t);"
        ),
        "30000\n",
    ),
    "type changes late": (
        jex(
            "fn twice(x) { return x + x; } var v = 1; var i = 0; var last = 0;"
            'while (i < 10000) { last = twice(v); if (i == 5000) { v = "ab"; } i = i + 1; }'
            "println(last);"
        ),
        "abab\n",
    ),
    "objects and strings": (
        jex(
            'var list = null; var i = 0; while (i < 5000) { var n = object(); n.s = "#" + str(i);'
            "n.next = list; list = n; i = i + 1; } println(list.next.s);"
        ),
        "#4998\n",
    ),
    "slots leak": (load_text(LEAKING, name="leak.jasm"), "198\n"),
}


@each_backend
@pytest.mark.parametrize("name", HOT)
def test_only_the_warm_up_is_interpreted(name, engine):
    program, output = HOT[name]
    reference, run = Run(program, "interp"), Run(program, engine, threshold=7)
    assert run.output == reference.output == output
    assert reference.stats.interpreted_steps > 50_000
    assert run.stats.interpreted_steps < 500
    assert sum(each.entries for each in run.stats.compilations) < 50
    assert {each.backend for each in run.stats.compilations} == {engine} - {"baseline"}


def test_by_default_hot_code_goes_native_and_short_runs_compile_nothing():
    stats = Run(tiny(f"{FIB}; Push 10; Call fib"), "auto").stats
    assert (stats.compilations, stats.baseline.blocks) == ([], 0)
    run = Run(tiny(f"{FIB}; Push 30; Call fib; Print"), "auto")
    assert run.output == "832040"
    assert run.stats.baseline.blocks
    assert run.stats.interpreted_steps < 50_000


def test_with_an_empty_cache_only_code_that_runs_often_gets_a_stencil(monkeypatch):
    monkeypatch.setattr(thrift, "FREE_MISSES", 0)
    once = "Push 7; Push 3; Mul; Push 2; Div; Incr"
    program = tiny(f"Push 20000; label again; Decr; Get 0; JGT again; {once}; Print")
    run = Run(program, "baseline", cache=False)
    assert run.output == "11"
    assert 20_000 < run.stats.interpreted_steps < 20_000 + 5 * thrift.VISITS_PER_MISS
    assert run.stats.baseline.instructions <= 8


def test_a_run_of_middling_length_needs_no_unit():
    run = Run(tiny(f"{FIB}; Push 19; Call fib; Print"), "auto")
    assert run.output == "4181"
    assert run.stats.compilations == []
    assert run.stats.interpreted_steps < 50_000


@pytest.mark.parametrize("name", HOT)
def test_the_baseline_hands_over_to_a_unit(name):
    program, output = HOT[name]
    run = Run(program, "auto", 200)
    assert run.output == output
    assert run.stats.interpreted_steps > 0
    assert run.stats.baseline.blocks
    assert {each.backend for each in run.stats.compilations} == {"llvm"}
    assert any(each.entries for each in run.stats.compilations)


@pytest.mark.parametrize("steps", [1000, 2999, 3000, 3001, 20_000])
def test_a_step_budget_is_exact_through_every_tier(steps):
    program, limits = HOT["recursion"][0], Limits(steps=steps)
    reference, run = (Run(program, engine, 20, limits=limits) for engine in ("interp", "auto"))
    assert (run.report, run.machine.steps) == (reference.report, steps)
    assert run.stats.compilations


@each_backend
def test_cold_code_is_not_compiled(engine):
    cold = "Push 1; Pop;" * 25_000
    run = Run(tiny(f"{cold} Push 9000; label top; Decr; Get 0; JGT top; {cold} Print"), engine, 7)
    assert run.output == "0"
    assert sum(each.instructions for each in run.stats.compilations) < 300
    assert run.stats.baseline.instructions < 300 + 2 * 25_000  # what follows the loop is reached


@each_optimiser
def test_leaving_from_deep_inside_calls_restores_every_frame(engine):
    cold = "Incr; Decr;" * 400
    program = tiny(
        f"Proc f; GetArg 0; JE bottom; Decr; Call f; Add; Ret; label bottom; {cold} Ret; End\n"
        "Push 3000; Call f; PrintStack"
    )
    run = Run(program, engine, 7)
    assert run.output == f"[{sum(range(3001))}]\n"
    assert any(
        exits.UNSEEN_BRANCH in why or exits.ELSEWHERE in why
        for why in run.stats.compilations[0].exits
    )


def fail(*arguments):
    raise RuntimeError("no luck")


each_failure = pytest.mark.parametrize(
    ("engine", "broken", "has_baseline"),
    [
        ("auto", (CompiledUnit, "__init__"), True),
        ("auto", (Baseline, "entry"), False),
        ("baseline", (Baseline, "entry"), False),
        ("cpython", (CPythonBackend, "compile"), True),
        ("cpython", (BytecodeBaseline, "block"), False),
    ],
)


@each_failure
def test_a_failure_to_compile_falls_to_a_lower_tier_with_a_warning(
    monkeypatch, engine, broken, has_baseline
):
    monkeypatch.setattr(*broken, fail)
    runner = Runner(tiny(f"{FIB}; Push 15; Call fib"), engine=engine, threshold=7)
    with pytest.warns(JitWarning, match="no luck"):
        assert list(runner.run().stack) == [610]
    assert runner.stats.compilations == []
    assert (runner.stats.interpreted_steps < 500) == has_baseline
    assert len(set(runner.stats.failures)) == len(runner.stats.failures) > 0


@each_failure
def test_strict_raises_a_failure_to_compile(monkeypatch, engine, broken, has_baseline):
    monkeypatch.setattr(*broken, fail)
    with pytest.raises(RuntimeError, match="no luck"):
        Run(tiny(f"{FIB}; Push 15; Call fib"), engine, 7)


@each_backend
def test_data_that_lies_in_the_way_of_cold_code_does_not_keep_discarding_the_unit(engine):
    class Counter(Machine[int]):
        memory = Memory(U16, 16, code=True)

    counter = Dialect("counter", machine=Counter, encoding=Encoding(U16))

    @counter.instruction("count", Integer(U16), Label(U16), opcode=1)
    def count(vm, address, target):
        vm.memory[address] -= 1
        if vm.memory[address] != 0:
            vm.jump(target)
        elif vm.read_byte() < 0:
            vm.halt()

    run = Run(load_text("top: count 3 top\n.data 50000", counter), engine, threshold=7)
    assert run.status == 0
    assert run.stats.interpreted_steps < 500
    assert len(run.stats.compilations) <= 3


GROWING = """var n = {start}; var i = 0; var sum = 0;
fn step() {{ n = n + {step}; return n mod 7; }}
fn batch() {{ var k = 0; while (k < 50) {{ sum = sum + step(); k = k + 1; }} }}
while (i < 60) {{ batch(); i = i + 1; }}
println(n); println(sum);"""


@pytest.mark.parametrize(("start", "step"), [(1_048_000, 1), (2000, -1), (5, 1_000_000)])
def test_a_global_may_leave_the_range_that_it_had(start, step):
    program = jex(GROWING.format(start=start, step=step))
    run = Run(program, "cpython", 20)
    assert run.output == Run(program, "interp").output
    assert run.stats.compilations


def test_a_cpython_unit_has_only_the_branches_that_its_handlers_were_seen_to_take():
    text = """fn twice(x) { return x + x; } var i = 0; var last = 0;
    var o = object(); o.value = 1;
    while (i < 300) { last = twice(o.value); i = i + 1; if (i == 290) { o.value = "a"; } }
    println(last);"""
    run = Run(jex(text), "cpython", 100)
    assert run.output == "aa\n"
    assert exits.UNSEEN_BRANCH in run.stats.hand_overs


def test_time_counts_for_the_innermost_activity(monkeypatch):
    clock = itertools.count()
    monkeypatch.setattr("translator.stats.perf_counter", lambda: next(clock))
    counted = Stats()
    with counted.timing("interpreter"), counted.timing("patching"), counted.timing("lifting"):
        pass
    assert [counted.seconds[it] for it in ("interpreter", "patching", "lifting")] == [2, 2, 1]
