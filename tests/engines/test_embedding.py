"""The Python API."""

import io
import signal
import subprocess
import sys
import threading
import types

import pytest

from interp import Fault, Limits, load_text
from interp.machine.faults import OutOfSteps
from tests.engines.support import each_backend, each_setting
from translator import Runner

JEX = """
var calls = 0;
fn fib(n) { if (n < 2) { return n; } return fib(n - 1) + fib(n - 2); }
fn counted(x) { calls = calls + 1; return x + x; }
fn pair(a, b) { var p = object(); p.a = a; p.b = b; return p; }
fn first(p) { return p.a; }
"""

FIB = {
    "jex": JEX,
    "tinyvm": """Proc fib\nGetArg 0\nPush 2\nSub\nJLT small\nCall fib\nGetArg 0\nDecr\nCall fib
Add\nSetArg 0\nlabel small\nPop\nRet\nEnd""".replace("label small\nPop", "Pop\nlabel small"),
    "vsvm": """HALT fib: LOAD -3 ICONST 2 ILT BRF more LOAD -3 RET
more: LOAD -3 ICONST 1 ISUB CALL fib 1 LOAD -3 ICONST 2 ISUB CALL fib 1 IADD RET""",
}


def started(text=JEX, dialect="jex", **options):
    name = "test.jex" if dialect == "jex" else "test"
    runner = Runner(load_text(text, dialect, name=name), strict=True, **options)
    runner.run()
    return runner


@each_setting
@pytest.mark.parametrize("dialect", FIB)
def test_calling_a_guest_function(dialect, engine, threshold):
    runner = started(FIB[dialect], dialect, engine=engine, threshold=threshold)
    size = runner.machine.size
    assert [runner.call("fib", n) for n in range(12)] == [0, 1, 1, 2, 3, 5, 8, 13, 21, 34, 55, 89]
    assert (runner.machine.size, runner.machine.depth) == (size, 0)


def code_made(runner):
    return len(runner.stats.compilations) + runner.stats.baseline.blocks


@each_backend
def test_compiled_code_is_kept_between_calls(engine):
    runner = started(engine=engine, threshold=3)
    for n in range(10):
        runner.call("counted", n)
    made, steps = code_made(runner), runner.stats.interpreted_steps
    assert [runner.call("counted", n) for n in range(200)] == [2 * n for n in range(200)]
    assert code_made(runner) == made > 0
    assert runner.stats.interpreted_steps == steps
    assert runner.call("counted", "ab") == "abab"
    assert runner.machine.globals["calls"] == 211


@each_setting
def test_objects_pass_both_ways(engine, threshold):
    runner = started(engine=engine, threshold=threshold)
    inner = runner.call("pair", 1, "two")
    assert inner.fields() == {"a": 1, "b": "two"}
    assert runner.call("first", runner.call("pair", inner, None)) is inner


@each_setting
def test_a_failed_call_leaves_the_runner_usable(engine, threshold):
    runner = started(engine=engine, threshold=threshold, limits=Limits(steps=5000))
    with pytest.raises(Fault, match="not defined for types") as caught:
        runner.call("fib", "x")
    assert len(caught.value.trace) == 1
    with pytest.raises(OutOfSteps):
        runner.call("fib", 25)
    with pytest.raises(KeyError):
        runner.call("fob")
    assert [runner.call("fib", 10) for _ in range(5)] == [55] * 5


@each_backend
def test_machines_run_in_threads_and_leave_the_process_as_it_was(engine):
    before = sys.getrecursionlimit(), signal.getsignal(signal.SIGINT), sys.getswitchinterval()
    outputs = [io.BytesIO() for _ in range(4)]

    def work(number):
        text = f"{JEX} println(fib({number + 15}));"
        started(text, engine=engine, threshold=7, stdout=outputs[number])

    threads = [threading.Thread(target=work, args=[number]) for number in range(4)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert [output.getvalue() for output in outputs] == [b"610\n", b"987\n", b"1597\n", b"2584\n"]
    after = sys.getrecursionlimit(), signal.getsignal(signal.SIGINT), sys.getswitchinterval()
    assert after == before


def test_generated_code_can_be_had_without_running():
    stdout = io.BytesIO()
    runner = Runner(load_text(f"{JEX} println(fib(9));", name="test.jex"), stdout=stdout)
    assert "@fib(" in runner.dump().replace('"', "")
    assert "function first" in runner.dump("ir", chunk="first")
    assert isinstance(runner.code_objects()["fib"], types.CodeType)
    assert stdout.getvalue() == b""


def test_a_run_that_times_out_waiting_for_llvm_does_not_block_the_next():
    """In a process of its own, since the failure is a lock that is never released."""
    script = """
import threading, time, interp, translator
from llvmlite.binding import ffi

def run(text, **options):
    program = interp.load_text(text, name="test.jex")
    translator.Runner(program, engine="llvm", threshold=0, cache=False, **options).run()

def impatient():
    try:
        run("while (true) {}", limits=interp.Limits(seconds=0.3))
    except interp.OutOfTime:
        stopped.set()
    threading.Event().wait()  # or the next thread might be given this one's identity

run("while (false) {}")
stopped = threading.Event()
with ffi.lib._lock:  # as a long compilation would
    threading.Thread(target=impatient, daemon=True).start()
    time.sleep(0.6)
stopped.wait()
run("println(1);")
"""
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, timeout=60)
    assert result.stdout == b"1\n"
