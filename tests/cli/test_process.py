"""What only a real process shows: imports, signals, pipes and terminals."""

import os
import pty
import select
import signal

import pytest

ENDLESS = 'while (true) { println("y"); }'
PATIENCE = 60

each_engine = pytest.mark.parametrize("engine", [[], ["--threshold=0"]], ids=["interp", "jit"])


def test_a_trivial_run_imports_nothing_heavy(start, write):
    process = start("run", "--jit", write("a.jex", "println(1);"), python=["-X", "importtime"])
    out, err = process.communicate(timeout=PATIENCE)
    names = [line.split("|")[-1].strip() for line in err.decode().splitlines()]
    imported = set(names[names.index("translator") :] + names[names.index("runpy") + 1 :])
    assert out == b"1\n"
    assert not imported & {"llvmlite", "bytecode", "argparse", "typing", "re", "enum", "signal"}


@each_engine
def test_closed_pipe(start, write, engine):
    process = start("run", write("a.jex", ENDLESS), *engine)
    assert process.stdout.readline() == b"y\n"
    process.stdout.close()
    assert (process.wait(PATIENCE), process.stderr.read()) == (141, b"")


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
@pytest.mark.parametrize("words", [["run", "a.calc"], ["--help"]])
def test_full_disk(start, write, words):
    write("a.calc", "1")
    with open("/dev/full", "wb") as full:
        process = start(*words, stdout=full)
    assert process.wait(PATIENCE) == 2
    assert process.stderr.read() == b"error: cannot write the output: No space left on device\n"


@each_engine
def test_interrupt_keeps_the_output(start, write, engine):
    program = write("a.jex", 'println("a"); readLine(); while (true) {}')
    process = start("run", program, *engine)
    process.stdin.close()
    assert process.stdout.readline() == b"a\n"
    process.send_signal(signal.SIGINT)
    assert (process.wait(PATIENCE), process.stderr.read()) == (130, b"interrupted\n")


@pytest.mark.parametrize("text", ["readLine();", ENDLESS], ids=["input", "output"])
def test_timeout_ends_a_blocked_program(start, write, text):
    process = start("run", write("a.jex", text.replace("y", "y" * 999)), "--timeout", "0.2")
    assert process.wait(PATIENCE) == 3
    assert b"time budget" in process.stderr.read()


def test_check_does_not_wait_for_input_that_is_not_wanted(start, write):
    assert start("check", write("a.calc", "1")).wait(PATIENCE) == 0


class Screen:
    def __init__(self):
        self.ours, self.theirs = pty.openpty()
        self.streams = dict.fromkeys(["stdin", "stdout", "stderr"], self.theirs)

    def after(self, typed, wanted):
        """Type, and give what is shown up to the text that is wanted."""
        os.write(self.ours, typed)
        shown = b""
        while wanted not in shown:
            assert select.select([self.ours], [], [], PATIENCE)[0], shown
            shown += os.read(self.ours, 1)
        return shown


@pytest.fixture
def screen():
    screen = Screen()
    yield screen
    os.close(screen.ours)
    os.close(screen.theirs)


@pytest.mark.parametrize("env", [{}, {"NO_COLOR": "1"}, {"TERM": "dumb"}])
def test_colour(start, screen, env):
    start("run", "missing", env=env, **screen.streams)
    assert (b"\x1b[" in screen.after(b"", b"\n")) == (not env)


def test_the_repl_edits_lines_and_keeps_history(start, screen, folder):
    pytest.importorskip("readline")
    process = start("repl", "--dialect", "jex", **screen.streams)
    screen.after(b"", b"jex> ")
    screen.after(b"var number = 40\n", b"jex> ")
    assert b"42" in screen.after(b"numb\t + 2\n", b"jex> ")
    assert b"42" in screen.after(b"\x10\n", b"jex> ")  # Ctrl-P
    os.write(screen.ours, b":quit\n")
    assert process.wait(PATIENCE) == 0
    assert "number" in (folder / "state/hotchunk/repl-history").read_text()


def test_an_interrupt_pauses_the_debugger(start, screen, write):
    program = write("a.jex", 'println("going"); while (true) {}')
    process = start("debug", program, **screen.streams)
    screen.after(b"", b"(debug) ")
    screen.after(b"continue\n", b"going")
    process.send_signal(signal.SIGINT)
    assert b"interrupted at a.jex:1" in screen.after(b"", b"(debug) ")
    assert b"=>" in screen.after(b"step\n", b"(debug) ")


@pytest.mark.parametrize("command", ["run", "run --trace", "profile", "check"])
@pytest.mark.parametrize(
    ("option", "budget"), [("--timeout=0.1", "time"), ("--max-memory=1M", "memory")]
)
def test_budgets_hold_while_a_file_loads(start, write, command, option, budget):
    """The loader never ends, and takes every Exception for a slip in the file."""
    loader = """
import time
@mine.text_format(".slow")
def load(dialect, source):
    hoard = []
    while True:
        try:
            hoard.append(bytes([1]) * int(source.text))
            time.sleep(0.001)
        except Exception:
            pass
"""
    with open("mine.py", "a") as file:
        file.write(loader)
    program = write("a.slow", "500000" if budget == "memory" else "0")
    process = start(*command.split(), program, "--dialect=mine.py", option)
    assert process.wait(PATIENCE) == 3
    assert process.stderr.read().decode() == f"error: {budget} budget exhausted\n"


def test_timeout_ends_the_wait_for_a_program(start):
    process = start("run", "-", "--dialect=calc", "--timeout=0.1")
    assert process.wait(PATIENCE) == 3


def test_timeout_ends_a_host_function_that_is_blocked_and_catches_exceptions(start, write):
    with open("mine.py", "a") as file:
        file.write("""
@host()
def wait():
    while True:
        try:
            input()
        except Exception:
            pass
mine.instruction("wait")(lambda vm: wait())
""")
    process = start("run", write("a.hasm", "wait"), "--dialect=mine.py", "--timeout=0.2")
    assert process.wait(PATIENCE) == 3
