"""Units that are compiled on another thread. Nothing is timed: a test runs until it has one."""

import io
import os
import signal
import subprocess
import sys
import threading

import pytest

from interp import CallDepthExceeded, Fault, Limits, OutOfMemory, OutOfSteps, OutOfTime, load_text
from tests.engines.support import ROOT
from translator import Runner
from translator.native.llvm import toolchain

# The limits are met by the same code that `warm` makes hot, given other arguments.
PROGRAM = """
var total = 0;
fn spin(n) { total = 0; while (n != 0) { total = total + 100 / (n + 5); n = n - 1; } return total; }
fn fib(n) { if (n < 2) { return n; } return fib(n - 1) + fib(n - 2); }
fn down(n) { if (n == 0) { return 0; } return down(n - 1) + 1; }
fn chain(n) {
    var l = null;
    while (n != 0) { var o = object(); o.next = l; l = o; n = n - 1; }
    return l == null;
}
fn chat(n) { while (n != 0) { println(n); n = n - 1; } }
fn announce(f, n) { println("started"); readLine(); return f(n); }
"""
WARM_UPS = {"spin": 5000, "fib": 18, "down": 5000, "chain": 5000, "chat": 5000}
ENDLESS = {"spin": -6, "fib": 90}


def started(engine="auto", **options):
    options = {"stdin": io.BytesIO(), "stdout": io.BytesIO(), "strict": True, **options}
    runner = Runner(load_text(PROGRAM, name="test.jex"), engine=engine, **options)
    runner.run()
    return runner


def entries(runner):
    return sum(unit.entries for unit in runner.stats.compilations)


def warm(name, **options):
    """A runner that has a unit for a function, and has run it."""
    runner = started(**options)
    while not entries(runner):
        runner.call(name, WARM_UPS[name])
    return runner


def stop_of(runner, *call):
    with pytest.raises((Fault, OutOfSteps)) as caught:
        runner.call(*call)
    stop = caught.value
    return type(stop), str(stop), stop.trace, runner.machine.globals["total"]


@pytest.mark.parametrize("name", ENDLESS)
def test_a_step_budget_stops_at_the_same_instruction(name):
    limits = Limits(steps=150_003)
    runner, reference = warm(name, limits=limits), started("interp", limits=limits)
    before, steps, interpreted = (
        entries(runner),
        runner.machine.steps,
        runner.stats.interpreted_steps,
    )
    assert stop_of(runner, name, ENDLESS[name]) == stop_of(reference, name, ENDLESS[name])
    assert runner.machine.steps - steps == limits.steps
    assert entries(runner) > before and runner.stats.interpreted_steps < interpreted + 100


@pytest.mark.parametrize("call", [("spin", -5), ("spin", "text"), ("fib", None)], ids=str)
def test_a_fault_has_the_interpreters_message_and_trace(call):
    assert stop_of(warm(call[0]), *call) == stop_of(started("interp"), *call)


def test_the_depth_limit_stops_at_the_same_call():
    limits = Limits(depth=6000)
    runner = warm("down", limits=limits)
    assert runner.call("down", 5999) == 5999
    assert stop_of(runner, "down", 6000) == stop_of(started("interp", limits=limits), "down", 6000)


def test_recursion_reaches_the_default_depth():
    runner = warm("down")
    assert runner.call("down", 999_999) == 999_999
    kind, _, trace, _ = stop_of(runner, "down", 1_000_000)
    assert (kind, len(trace)) == (CallDepthExceeded, 1_000_000)


@pytest.mark.parametrize("name", ENDLESS)
def test_the_time_budget_ends_a_call_and_keeps_its_output(name):
    runner = warm(name, stdout=(stdout := io.BytesIO()))
    runner.machine.limits.seconds = 0.3
    with pytest.raises(OutOfTime):
        runner.call("announce", runner.machine.globals[name], ENDLESS[name])
    assert stdout.getvalue() == b"started\n"
    runner.machine.limits.seconds = None
    assert runner.call("fib", 10) == 55


def test_the_memory_budget_ends_a_call():
    runner = warm("chain", limits=Limits(memory=100 << 20))
    with pytest.raises(OutOfMemory):
        runner.call("chain", -1)


def test_freeing_a_long_chain_overflows_no_stack():
    runner = warm("chain")
    assert [runner.call("chain", 3_000_000) for _ in range(3)] == [False] * 3


@pytest.mark.parametrize("name", ENDLESS)
def test_ctrl_c_ends_a_call(name):
    timer = threading.Timer(0.05, os.kill, [os.getpid(), signal.SIGINT])

    class Input(io.BytesIO):
        def readline(self):
            timer.start()
            return b"\n"

    runner = warm(name, stdin=Input())
    with pytest.raises(KeyboardInterrupt):
        runner.call("announce", runner.machine.globals[name], ENDLESS[name])
    timer.join()
    assert runner.call("fib", 10) == 55


def test_output_is_all_there_until_the_pipe_closes():
    class Pipe(io.BytesIO):
        is_broken = False

        def write(self, data):
            if self.is_broken:
                raise BrokenPipeError
            return super().write(data)

    runner = warm("chat", stdout=(pipe := Pipe()))
    once = "".join(f"{n}\n" for n in range(WARM_UPS["chat"], 0, -1)).encode()
    assert pipe.getvalue() == once * (len(pipe.getvalue()) // len(once))
    pipe.is_broken = True
    with pytest.raises(BrokenPipeError):
        runner.call("chat", -1)


def in_the_background(monkeypatch, action):
    """Have the other thread do something on its way into LLVM."""
    compile_object, guest = toolchain.compile_object, threading.get_ident()

    def intercept(*arguments):
        if threading.get_ident() != guest:
            action()
        return compile_object(*arguments)

    monkeypatch.setattr(toolchain, "compile_object", intercept)


@pytest.fixture
def compiling(monkeypatch):
    """A runner whose first unit is not finished until the event is set."""
    begun, go_on = threading.Event(), threading.Event()
    in_the_background(monkeypatch, lambda: (begun.set(), go_on.wait()))
    runner = started(cache=False)
    try:
        while not begun.is_set():
            runner.call("fib", 18)
        yield runner, go_on
    finally:
        go_on.set()


def test_calls_go_on_while_a_unit_compiles(compiling):
    runner, go_on = compiling
    interpreted = runner.stats.interpreted_steps
    for _ in range(20):
        assert (runner.call("fib", 15), runner.call("down", 100)) == (610, 100)
    assert runner.stats.interpreted_steps - interpreted < 100  # to see that the calls are long
    assert stop_of(runner, "spin", -5) == stop_of(started("interp"), "spin", -5)
    assert runner.stats.compilations == []
    go_on.set()
    while not entries(runner):
        assert runner.call("fib", 15) == 610


def test_the_time_budget_does_not_wait_for_a_compilation(compiling):
    runner, _ = compiling
    runner.machine.limits.seconds = 0.1
    with pytest.raises(OutOfTime):
        runner.call("fib", 90)


def test_a_failure_to_compile_is_a_warning_or_else_raised(monkeypatch):
    in_the_background(monkeypatch, lambda: 1 // 0)
    warnings = []
    runner = started(cache=False, strict=False, on_warning=warnings.append)
    while not warnings:
        assert runner.call("fib", 18) == 2584
    assert "ZeroDivisionError" in warnings[0] and "stays in the baseline" in warnings[0]
    runner = started(cache=False)
    with pytest.raises(ZeroDivisionError):
        while True:
            runner.call("fib", 18)


BUSY = """
import os, runpy, sys, threading
from interp.machine.console import Console
from tests.engines.test_background import entries, started, toolchain

begun, compile_object, guest = threading.Event(), toolchain.compile_object, threading.get_ident()

def at_length(*arguments):
    if threading.get_ident() != guest and not begun.is_set():
        begun.set()
        for _ in range(10):
            compile_object(*arguments)
    return compile_object(*arguments)

def compiling():
    runner = started(cache=False)
    while not begun.is_set():
        runner.call("fib", 18)
    return runner

toolchain.compile_object = at_length
"""
ENDINGS = {
    "exit": "print(compiling().call('fib', 10)); sys.exit(7)",
    "command": """
Console.read_line = lambda self: "stop\\n" if begun.is_set() else "more\\n"
sys.argv[1:] = ["run", "--jit", "--no-cache", sys.argv[1]]
runpy.run_module("translator", run_name="__main__")
""",
    "fork": """
runner = compiling()
child = os.fork()
while not entries(runner):
    assert runner.call("fib", 18) == 2584
if child:
    assert os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == 7
    print(runner.call("fib", 10))
sys.exit(7)
""",
}


@pytest.mark.parametrize("ending", ENDINGS)
def test_a_process_can_end_or_fork_while_llvm_is_at_work(ending, tmp_path):
    path = tmp_path / "wait.jex"
    path.write_text(PROGRAM + 'while (readLine() == "more") { fib(18); } println(fib(10));')
    command = [
        sys.executable,
        "-W",
        "ignore::DeprecationWarning",
        "-c",
        BUSY + ENDINGS[ending],
        path,
    ]
    result = subprocess.run(command, capture_output=True, timeout=120, cwd=ROOT)
    assert (result.stdout, result.stderr) == (b"55\n", b"")
    assert result.returncode == (0 if ending == "command" else 7)
