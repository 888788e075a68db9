from io import BytesIO
from pathlib import Path

import pytest

from interp import I8, U16, Dialect, Limits, Listing, Machine, Memory, load
from interp.interpreter import step
from interp.machine.console import Console
from interp.machine.state import Halted
from translator.outcome import capture
from translator.tools.journal import Journal

PROGRAMS = sorted((Path(__file__).parents[1] / "programs").glob("*/*"))

TWICE = """\
SET 3 r0
CALL twice
CALL twice
HALT
twice:
    PUSH r0
    ADD r0 r0
    RET
"""


@pytest.fixture
def debug(hotchunk, write):
    """Commands are separated by semicolons, and spaces in the result are squeezed."""

    def debug(script, name="a.uvm", text=TWICE, *options):
        result = hotchunk("debug", write(name, text), *options, stdin=script.replace(";", "\n"))
        result.lines = [" ".join(line.split()) for line in result.out.splitlines()][1:]
        return result

    return debug


def test_step_next_and_finish(debug):
    assert debug("step; next; s; finish; s").lines == [
        "=> 3 CALL twice line 2",
        "=> 5 CALL twice line 3",
        "=> 8 PUSH r0 line 6",
        "=> 7 HALT line 4",
        "the program ended after 10 steps",
    ]


@pytest.mark.parametrize("place", ["twice", "8", "@8", "0x8", "line 5", ":6", "a.uvm:6"])
def test_breakpoints(debug, place):
    lines = debug(f"break {place}; continue; continue; backtrace; delete {place}; continue").lines
    assert lines.count("breakpoint at a.uvm:6") == 2
    assert lines[5:] == [
        "at twice (a.uvm:6)",
        "at <main> (a.uvm:3)",
        "removed 1 breakpoint",
        "the program ended after 10 steps",
    ]


def test_next_stops_at_a_breakpoint_inside_the_call(debug):
    assert debug("b line 7; n 3").lines[-1] == "*=> 10 ADD r0 r0 line 7"


@pytest.mark.parametrize(
    "script",
    ["bp 10; p; s; r; st 1; c 1; x; s", "breakpoint 10;play;step;regs;stack 1;code 1;exit"],
)
def test_the_commands_of_uvms_debugger(debug, script):
    lines = debug(script).lines
    assert lines[4].startswith("r0 = 6 r1 = 0")
    assert lines[-2:] == ["0 3 <- base", "=> 13 RET line 8"]


def test_views_of_jex(debug):
    text = 'var o = object();\no.name = "a\\n";\no.me = o;\nprintln(1);\n'
    assert debug("b :4; p; globals; list 1", "a.jex", text).lines[3:] == [
        'o = {me: {...}, name: "a\\n"}',
        "3 o.me = o;",
        "=> 4 println(1);",
    ]


def test_a_fault_leaves_the_state_from_before_it(debug):
    result = debug("p; stack; step; restart; stack", "a.tiny", "Push 7\nPush 0\nDiv\n")
    assert "a.tiny:3: error: division by zero" in result.lines[0].lower()
    assert result.lines[-5:] == [
        "=> 2 Div line 3",
        "1 0",
        "0 7",
        "=> 0 Push 7 line 1",
        "the stack is empty",
    ]
    assert "'restart'" in result.err


def test_an_exception_leaves_the_state_from_before_it(debug):
    text = "push 8\npush 2\ndiv\npush 0\ndiv\n"
    result = debug("p; st; r; g; memory ram 2 2", "a.hasm", text, "--dialect", "mine.py")
    assert result.status == 1
    assert result.lines[0].startswith("mine.py:19: error: ZeroDivisionError")
    assert result.lines[-6:] == [
        "1 0",
        "0 4",
        "a = 8",
        "pc = 4 base = 0 depth = 0 steps = 4",
        "left = 8",
        "ram[2] 0 8",
    ]


@pytest.mark.parametrize("path", PROGRAMS, ids=lambda path: path.name)
def test_every_instruction_can_be_taken_back(path):
    program = load(path, path.parent.name)
    vm = program.dialect.machine(program, Limits(steps=150), Console(BytesIO(), BytesIO()))
    journal = Journal(vm)

    def advance():
        journal.begin()
        try:
            step(vm)
        except (Halted, Exception):
            return False
        return True

    going = True
    while going:
        before = capture(vm), vm.trace(), vm.base, vm.steps
        advance()
        journal.undo()
        assert (capture(vm), vm.trace(), vm.base, vm.steps) == before
        going = advance()


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("stpe", "did you mean 'step'?"),
        ("step -1", "one or more"),
        ("regs 1", "takes no argument"),
        ("break twcie", "did you mean 'twice'?"),
        ("break 1", "no instruction starts at address 1"),
        ("break line 99", "no code at line 99"),
        ("delete twice", "no breakpoint"),
        ("finish", "not inside a call"),
        ("memory", "no memory"),
        ("globals x", "no global 'x'"),
    ],
)
def test_a_bad_command_does_not_end_it(debug, command, message):
    result = debug(f"{command}; step")
    assert message in result.err
    assert (result.status, result.lines) == (0, ["=> 3 CALL twice line 2"])


def test_the_programs_input(debug, write):
    echo = "a.jex", "println(readLine());"
    assert debug("continue;shared;quit", *echo).lines[0] == "shared"
    lines = debug("p; restart; p", *echo, "--input", write("input", "given\n")).lines
    assert lines.count("given") == 2


def test_a_wide_store_is_kept_and_can_be_taken_back():
    class Board(Machine):
        ram = Memory(I8, 4)

    vm = Board(Listing(Dialect("board"), []))
    journal = Journal(vm)
    vm.ram.store(1, U16, 0xFF02)
    assert vm.ram.load(1, U16) == 0xFF02
    assert journal.stores == {"ram[1]": 2, "ram[2]": -1}
    journal.undo()
    assert list(vm.ram) == [0] * 4
