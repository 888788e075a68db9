"""Going from one tier to another: what it costs in trips to Python, and what it keeps."""

import subprocess
import sys

import pytest

from interp import (
    I64,
    Dialect,
    Fault,
    Integer,
    Label,
    Limits,
    Machine,
    Procedure,
    Register,
    find_dialect,
    load_text,
)
from tests.engines.support import EXAMPLES, Run, each_backend, each_optimiser, each_setting
from translator import BackendUnavailableError, JitWarning, Runner, stats
from translator.native import machine
from translator.outcome import Setting, describe_difference, observe
from translator.specialise import exits
from translator.specialise.planning.planner import Bounds

pebble = find_dialect(EXAMPLES / "pebble.py")
TURNS = 20_000
FEW = TURNS // 50
"""Crossings: one for each piece of code that is made or linked, and for each tick."""


def on_pebble(text):
    return load_text(text.replace(";", "\n"), pebble, name="test.hasm")


def jex(text):
    return load_text(text, name="test.jex")


CALLS = jex(f"""
fn a(x) {{ return x + 1; }} fn b(x) {{ return x + 2; }} var f = a; var g = b; var t = 0; var i = 0;
while (i < {TURNS}) {{ t = f(t); var h = f; f = g; g = h; i = i + 1; }} println(t);
""")


def test_the_baseline_makes_computed_calls_and_returns_by_itself():
    run = Run(CALLS, "baseline", 0)
    assert (run.output, run.stats.interpreted_steps) == (f"{TURNS * 3 // 2}\n", 0)
    assert run.stats.hand_overs[exits.COMPUTED] >= 2 * TURNS
    assert run.stats.crossings < FEW


@each_optimiser
def test_units_go_straight_to_one_another(engine):
    program = on_pebble(f"""
        set r2 {TURNS}
        top: andi r3 r1 1; load r3 r3 table; callr r3; addi r1 r1 1; blt r1 r2 top; print r4; halt
        one: addi r4 r4 1; ret; two: addi r4 r4 2; ret; table: .data one two
    """)
    run = Run(program, engine, 7, bounds=Bounds(growth=3, largest=3, procedure=0))
    assert run.output == f"{TURNS * 3 // 2}\n"
    assert run.stats.hand_overs[stats.UNIT_TO_UNIT] > TURNS
    assert run.stats.crossings < FEW and run.stats.interpreted_steps < 1000


def test_a_unit_and_the_baseline_go_straight_to_one_another():
    """No path that is new in the last quarter is taken often enough to be compiled."""
    table = " ".join(f"late{number}" for number in range(32))
    cases = ";".join(f"late{number}: addi r4 r4 {number}; jump back" for number in range(32))
    program = on_pebble(f"""
        set r2 {4 * TURNS}; set r5 {3 * TURNS}
        top: blt r1 r5 back; andi r3 r1 31; load r3 r3 table; jumpr r3
        back: addi r1 r1 1; blt r1 r2 top; print r4; halt
        {cases}; table: .data {table}
    """)
    run = Run(program, "llvm", TURNS + 1)
    assert run.output == f"{TURNS // 32 * sum(range(32))}\n"
    counts = run.stats.hand_overs
    assert counts[stats.UNIT_TO_BASELINE] >= TURNS and counts[stats.BASELINE_TO_UNIT] >= TURNS
    assert counts[stats.INTERPRETER_TO_BASELINE] == 1
    assert run.stats.crossings < FEW


@each_optimiser
def test_a_new_computed_target_discards_nothing(engine):
    table = " ".join(f"case{number}" for number in range(40))
    cases = ";".join(f"case{number}: addi r4 r4 {number}; jump back" for number in range(40))
    text = f"""
        top: subi r3 r1 3600; sari r5 r3 31; xori r5 r5 -1; and r3 r3 r5; divi r3 r3 10
        load r3 r3 table; jumpr r3
        back: addi r1 r1 1; blt r1 r2 top; print r4; halt
        {cases}; table: .data {table}
    """
    before, after = (
        Run(on_pebble(f"set r2 {turns}; {text}"), engine, 500) for turns in (3600, 4000)
    )
    assert (before.output, after.output) == ("0\n", f"{10 * sum(range(40))}\n")
    units = [[unit.discarded for unit in run.stats.compilations] for run in (before, after)]
    assert units[0] == units[1] and units[1][-1] == ""
    assert after.stats.hand_overs[exits.COMPUTED] >= 390


@each_setting
def test_calls_from_python_are_repeated_on_the_same_code(engine, threshold):
    program = jex("var t = 0; fn add(n) { while (n > 0) { t = t + n; n = n - 1; } return t; }")
    runner = Runner(program, engine=engine, threshold=threshold, strict=True)
    runner.run()
    assert [runner.call("add", 10) for _ in range(100)] == list(range(55, 5555, 55))
    steps = runner.stats.interpreted_steps
    runner.machine.globals["t"] = -55
    assert runner.call("add", 10) == 0
    if engine != "interp":
        assert runner.stats.interpreted_steps == steps
        assert runner.stats.hand_overs[exits.RETURNED] > 90


# Where there is no native code.

COUNT = "var i = 0; while (i < 50000) { i = i + 1; } println(i);"


@pytest.fixture
def no_native_code(monkeypatch):
    def refuse():
        raise BackendUnavailableError("this processor is unknown")

    monkeypatch.setattr(machine, "this_processor", refuse)


@pytest.mark.parametrize("threshold", [None, 0, 7])
@pytest.mark.parametrize("engine", ["auto", "llvm", "baseline"])
def test_only_auto_falls_back_on_cpython(no_native_code, engine, threshold, capfd):
    runner = Runner(jex(COUNT), engine=engine, threshold=threshold)
    with pytest.warns(JitWarning, match="this processor is unknown") as warnings:
        runner.run()
    assert (capfd.readouterr().out, len(warnings)) == ("50000\n", 1)
    backends = {each.backend for each in runner.stats.compilations}
    assert backends == ({"cpython"} if engine == "auto" else set())
    assert (runner.stats.interpreted_steps < 50_000) == (engine == "auto")


def test_jit_works_without_llvmlite():
    script = """
import runpy, sys
sys.modules["llvmlite"] = None
runpy.run_module("translator", run_name="__main__")
"""
    command = [sys.executable, "-c", script, "run", "--jit", "--stats", "--dialect", "tinyvm", "-"]
    text = "Push 50000\nlabel top\nDecr\nGet 0\nJGT top\nPrint"
    result = subprocess.run(command, input=text, capture_output=True, text=True, timeout=120)
    assert (result.returncode, result.stdout) == (0, "0")
    assert "llvmlite cannot be loaded" in result.stderr and "with cpython" in result.stderr


# What only the interpreter can run.


class Odd(Machine[int]):
    turns = Register(I64)


odd = Dialect("odd", machine=Odd)


@odd.instruction("again", Integer(I64), Label)
def again(vm, turns, label):
    vm.turns += 1
    if vm.turns < turns:
        vm.jump(label)


@odd.instruction("call", Procedure)
def call(vm, procedure):
    vm.call(procedure)


@odd.instruction("ret")
def ret(vm):
    vm.ret()


@odd.instruction("ret_with", Integer(I64), Integer(I64), Label)
def return_with_base(vm, turn, base, label):
    vm.ret(label, base if vm.turns % turn == turn - 1 else 0)


@odd.instruction("note")
def note_base(vm):
    vm.push(vm.base)


@odd.instruction("declined")
def declined(vm):
    vm.push(vm.turns + 0 * id(vm))


@odd.instruction("halt")
def halt(vm):
    vm.halt()


def agreeing(text, engine, threshold, limits=None):
    program = load_text(text.replace(";", "\n"), odd)
    expected = observe(program, Setting("interp"), limits=limits)
    actual = observe(program, Setting(engine, threshold), limits=limits)
    assert describe_difference(expected, actual) is None
    return expected.stats, actual.stats


@each_backend
@pytest.mark.parametrize("threshold", [0, 7])
@pytest.mark.parametrize("steps", [None, 1001, 1002, 1003])
def test_only_a_declined_handler_is_interpreted(engine, threshold, steps):
    text = "top: note; call f; note; again 500 top; halt; f: note; declined; note; ret"
    _, actual = agreeing(text, engine, threshold, Limits(steps=steps))
    assert list(actual.declined) == ["declined"]
    assert actual.interpreted_steps < 500 + 200


def test_a_declined_handler_on_every_turn_is_left_to_the_interpreter():
    expected, actual = agreeing("top: declined; again 100000 top", "auto", None)
    assert 0 < actual.crossings < expected.interpreted_steps / 100


@each_backend
@pytest.mark.parametrize("threshold", [0, 7])
@pytest.mark.parametrize("base", [-1, -(1 << 63), 1 << 31, (1 << 63) - 1])
@pytest.mark.parametrize("call", ["call f", "ret_with 1 0 f"], ids=["called", "jumped to"])
def test_a_base_need_not_be_a_stack_position(engine, threshold, base, call):
    text = f"""
        top: {call}
        back: note; call g; note; ret_with 1 0 on
        on: again 200 top; halt
        f: ret_with 50 {base} back
        g: note; ret
    """
    expected, actual = agreeing(text, engine, threshold)
    assert actual.hand_overs[exits.ODD_BASE] >= 4
    assert actual.interpreted_steps < expected.interpreted_steps / 4


def test_a_global_may_outgrow_the_range_that_was_guessed():
    program = jex("""
        var n = 1; var total = 0; var i = 0;
        while (n != 0 - 1) {
            i = 0; while (i < 100) { total = total + n; i = i + 1; }
            if (n == 1) { n = 5000000; } else { n = 0 - 1; }
        }
        println(total);
    """)
    run = Run(program, "cpython", 7)
    assert run.output == "500000100\n"
    assert run.stats.hand_overs[exits.OUT_OF_RANGE] > 0


def test_a_slot_may_outgrow_the_range_that_was_guessed():
    text = """
        Push 1; label outer; Push 50
        label inner; Decr; Get 1; JGT inner
        Pop; Pop; Push 5000; Mul; Get 0; Push 1000000000; Sub; JLT outer
        Pop; Print
    """
    run = Run(load_text(text.replace(";", "\n"), "tinyvm"), "cpython", 7)
    assert run.output == str(5000**3)
    assert run.stats.hand_overs[exits.OUT_OF_RANGE] > 0


def test_a_field_may_turn_up_in_another_place_than_it_has_been():
    program = jex("""
        fn make(i) {
            var item = object();
            if (i > 100) { item.a = 1; }
            if (i > 200) { item.b = 2; item.c = 3; item.d = 4; }
            item.x = i;
            if (i > 250) { item.x = item.x + 1; }
            return item;
        }
        var total = 0; var i = 0;
        while (i < 300) { total = total + make(i).x; i = i + 1; }
        println(total);
    """)
    modules = []
    run = Run(program, "llvm", 20, on_llvm_ir=modules.append)
    assert run.output == f"{sum(range(300)) + 49}\n"
    assert "usual" in modules[0]


class Counter(Machine[int]):
    left = Register(I64)


noisy = Dialect("noisy", machine=Counter)


@noisy.instruction("spend", Label)
def spend(vm, again):
    vm.left += 1
    vm.write(f"{vm.left} ")
    if vm.left == 40:
        raise Fault(f"spent {vm.left}")
    vm.jump(again)


@each_backend
def test_a_fault_after_an_effect_leaves_code_that_counts_steps(engine):
    program, limits = load_text("top: spend top", noisy), Limits(steps=1000)
    expected = observe(program, Setting("interp"), limits=limits)
    actual = observe(program, Setting(engine, 0), limits=limits)
    assert describe_difference(expected, actual) is None
    assert actual.stats.hand_overs[exits.RAISED] == 1
