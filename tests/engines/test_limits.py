"""Each limit, on each engine. Nothing here is timed: a limit that fails to hold hangs the test."""

import io
import os
import pty
import signal
import subprocess
import sys

import pytest

from interp import (
    U8,
    CallDepthExceeded,
    Dialect,
    Limits,
    Listing,
    Machine,
    OutOfMemory,
    OutOfSteps,
    OutOfTime,
    Register,
    load_text,
)
from tests.engines.support import BACKENDS, Run, each_backend, each_setting
from translator import Runner

each_engine = pytest.mark.parametrize("engine", ["interp", *BACKENDS])


def jex(text):
    return load_text(text, name="test.jex")


def tiny(text):
    return load_text(text.replace(";", "\n"), "tinyvm")


CHATTY = jex("""
fn down(n) { println(n); if (n > 0) { down(n - 1); } return n; }
var i = 0;
while (i < 12) { down(i mod 4); i = i + 1; }
""")

ENDLESS = {
    "loop": "println(1); while (true) {}",
    "recursion": "fn f(n) { if (n > 0) { f(n - 1); f(n - 1); } } println(1); f(1000);",
    "calls": "fn f0() {}"
    + "".join(f"fn f{n + 1}() {{ f{n}(); f{n}(); }}" for n in range(50))
    + "println(1); f50();",
}


@each_backend
@pytest.mark.parametrize("threshold", [0, 7])
def test_a_step_budget_stops_at_the_same_instruction(engine, threshold):
    total = Run(CHATTY, "interp").machine.steps
    for steps in [0, 1, 2, 50, 333, 334, 335, total - 1, total]:
        expected = Run(CHATTY, "interp", limits=Limits(steps=steps))
        actual = Run(CHATTY, engine, threshold, limits=Limits(steps=steps))
        assert isinstance(expected.stop, OutOfSteps) == (steps < total)
        assert (actual.output, actual.report) == (expected.output, expected.report)
        assert actual.machine.steps == steps
    assert actual.stats.interpreted_steps < total / 2


def test_steps_are_not_counted_unless_there_is_a_budget():
    assert "steps" not in Runner(CHATTY).dump("ir")
    assert "steps" in Runner(CHATTY, limits=Limits(steps=10)).dump("ir")


@each_setting
@pytest.mark.parametrize("depth", [0, 1, 25])
def test_the_depth_limit_stops_at_the_same_call(engine, threshold, depth):
    program = jex("fn f(n) { println(n); f(n + 1); } f(1);")
    run = Run(program, engine, threshold, limits=Limits(depth=depth))
    assert isinstance(run.stop, CallDepthExceeded)
    assert run.output.split() == [str(n + 1) for n in range(depth)]
    assert len(run.stop.trace) == depth + 1


@each_engine
def test_recursion_reaches_the_default_depth_and_the_trace_beyond_it_is_folded(engine):
    def recurse(calls):
        text = f"Proc f; Decr; JE z; Call f; label z; Ret; End; Push {calls}; Call f; PrintStack"
        return Run(tiny(text), engine, 7)

    assert recurse(1_000_000).output == "[]\n"
    run = recurse(1_000_001)
    assert isinstance(run.stop, CallDepthExceeded)
    assert len(run.stop.trace) == 1_000_001
    assert len(run.report.splitlines()) < 50


@each_engine
@pytest.mark.parametrize("shape", ENDLESS)
def test_the_time_budget_ends_a_run(engine, shape):
    run = Run(jex(ENDLESS[shape]), engine, 0, limits=Limits(seconds=1.5))
    assert isinstance(run.stop, OutOfTime)
    assert run.output in ("1\n", "")  # on a busy machine, time can run out while compiling


class Spinner(Machine[int]):
    flag = Register(U8)


spinner = Dialect("spinner", machine=Spinner)


@spinner.instruction("spin")
def spin(vm):
    while vm.flag < 200:
        vm.flag = vm.flag * 2


@each_engine
def test_the_time_budget_ends_a_loop_inside_a_handler(engine):
    run = Run(Listing(spinner, [("spin",)]), engine, 0, limits=Limits(seconds=0.5))
    assert isinstance(run.stop, OutOfTime)
    assert run.warnings == []


GREEDY = {
    "stack.tiny": "Push 1000\nlabel top\nGet 0\nIncr\nSet 0\nJump top",
    "objects.jex": "var l = null; while (true) { var n = object(); n.next = l; l = n; }",
    "text.jex": 'var s = "x"; while (true) { s = s + s; }',
}


def hotchunk(engine, *arguments, **options):
    flags = [] if engine == "interp" else ["--backend", engine, "--threshold", "7"]
    command = [sys.executable, "-m", "translator", "run", *flags, *map(str, arguments)]
    return subprocess.Popen(
        command, **{"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, **options}
    )


@each_engine
@pytest.mark.parametrize("name", GREEDY)
def test_the_memory_budget_ends_a_run(engine, name, tmp_path):
    (tmp_path / name).write_text(GREEDY[name])
    process = hotchunk(engine, "--max-memory", "20M", tmp_path / name)
    message = process.communicate()[1].decode()
    assert (process.returncode, message) == (3, f"error: {OutOfMemory()}\n")


@each_backend
def test_the_compiler_is_not_charged_to_the_memory_budget(engine, tmp_path):
    (tmp_path / "sum.jex").write_text("var i = 0; while (i < 3000000) { i = i + 1; } println(i);")
    process = hotchunk(engine, "--max-memory", "8M", tmp_path / "sum.jex")
    assert process.communicate() == (b"3000000\n", b"")


@each_engine
@pytest.mark.parametrize("shape", ["loop", "recursion"])
def test_output_reaches_a_terminal_and_ctrl_c_ends_the_run(engine, shape, tmp_path):
    warm_up = "var i = 0; while (i < 100) { i = i + 1; }"
    (tmp_path / "spin.jex").write_text(warm_up + ENDLESS[shape])
    ours, theirs = pty.openpty()
    try:
        process = hotchunk(engine, tmp_path / "spin.jex", stdout=theirs)
        assert os.read(ours, 1) == b"1"
        process.send_signal(signal.SIGINT)
        assert b"Traceback" not in process.communicate()[1]
        assert process.returncode == 130
    finally:
        os.close(ours)
        os.close(theirs)


@each_backend
def test_a_closed_pipe_ends_the_run(engine, tmp_path):
    (tmp_path / "yes.jex").write_text('while (true) { println("y"); }')
    with hotchunk(engine, tmp_path / "yes.jex") as process:
        assert process.stdout.read(200_000) == b"y\n" * 100_000
        process.stdout.close()
        assert (process.wait(), process.stderr.read()) == (141, b"")


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
@each_backend
def test_a_full_disk_ends_the_run(engine, tmp_path):
    (tmp_path / "yes.jex").write_text('while (true) { println("y"); }')
    with open("/dev/full", "wb") as full:
        process = hotchunk(engine, tmp_path / "yes.jex", stdout=full)
    assert process.communicate()[1] == b"error: cannot write the output: No space left on device\n"


def test_a_compiler_in_the_background_is_not_charged_to_the_memory_budget():
    """In a process of its own, which has yet to load LLVM."""
    script = """
import interp, translator
text = "fn count(n) { while (n > 0) { n = n - 1; } }"
program = interp.load_text(text, name="a.jex")
runner = translator.Runner(program, limits=interp.Limits(memory=8 << 20))
runner.run()
while not any(unit.entries for unit in runner.stats.compilations):
    runner.call("count", 30_000_000)
"""
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, timeout=120)
    assert (result.returncode, result.stderr) == (0, b"")


def test_loading_llvm_for_one_more_stencil_is_not_charged_to_the_memory_budget(tmp_path):
    env = os.environ | {"XDG_CACHE_HOME": str(tmp_path)}
    for step in "i + 1", "i * 1 + 1":
        (tmp_path / "a.jex").write_text(f"var i = 0; while (i < 20000000) {{ i = {step}; }}")
        process = hotchunk("baseline", "--max-memory", "8M", tmp_path / "a.jex", env=env)
        assert process.communicate() == (b"", b"")


@each_setting
def test_output_is_flushed_before_input_is_read(engine, threshold):
    stdout, seen = io.BytesIO(), []

    class Input(io.BytesIO):
        def readline(self):
            seen.append(stdout.getvalue().count(b"?"))
            return b"\n"

    program = jex('var i = 0; while (i < 20) { println("?"); readLine(); i = i + 1; }')
    Runner(program, engine=engine, threshold=threshold, stdin=Input(), stdout=stdout).run()
    assert seen == list(range(1, 21))


@each_engine
def test_freeing_a_long_chain_overflows_no_stack(engine):
    length = {"interp": 60_000, "cpython": 500_000}.get(engine, 3_000_000)
    program = jex(f"""
        fn chain(n) {{
            var l = null;
            while (n > 0) {{ var o = object(); o.next = l; l = o; n = n - 1; }}
            return l;
        }}
        chain({length}); println(chain({length}).next);
    """)
    assert Run(program, engine, 7).output == "object\n"


@each_setting
def test_guest_names_and_strings_stay_data(engine, threshold):
    name = 'x"; }\n define @exit() \\00 %0 {__class__} \N{SNOWMAN}'
    spelled = name.replace("\\", "\\\\").replace('"', '\\"').replace("\n", "\\n")
    program = load_text(
        f""".script
            NewInstance
            Constant "{spelled}"
            SetField "{spelled}"
            DefineGlobal "{spelled}"
            GetGlobal "{spelled}"
            GetField "{spelled}"
            Print
        """,
        name="test.jasm",
    )
    run = Run(program, engine, threshold)
    assert run.output == name + "\n"
    assert list(run.machine.globals) == [name]


def test_a_spent_budget_leaves_python_able_to_profile():
    script = """
import sys, interp, translator
program = interp.load_text("while (true) {}", name="spin.jex")
try:
    translator.Runner(program, engine="llvm", threshold=0, limits=interp.Limits(seconds=0.05)).run()
except interp.OutOfTime:
    sys.setprofile(lambda *event: None)
    print((lambda: "profiled")())
"""
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, timeout=120)
    assert result.stdout == b"profiled\n"
