from io import BytesIO
from pathlib import Path

import pytest

from interp import I8, U16, Dialect, Limits, Listing, Machine, Memory, load
from interp.interpreter import step
from interp.machine.console import Console
from interp.machine.state import Halted
from translator.outcome import capture
from translator.platforms import why_unsupported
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
        ("print r0 +", "cannot read 'r0 +'"),
        ("print r[99]", "'99' is outside r"),
        ("print r0.x", "0 has no field 'x'"),
        ("print __import__('os')", "not an expression that can be shown"),
        ("print " + "-" * 300 + "1", "not an expression that can be shown"),
        ("watch flga", "did you mean 'flag'?"),
        ("watch r0 + 1", "cannot be watched"),
        ("unwatch r0", "no watchpoint on 'r0'"),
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


SUMS = """\
var total = 0;
fn add(n, box) {
    var twice = n + n;
    if (n > 0) {
        var inner = 1;
        box.last = twice;
    }
    total = total + 1;
    return 10 / (LAST - n);
}
var box = object();
var n = 0;
while (n < 99999999) { add(n, box); n = n + 1; }
"""
COMPILED = [
    pytest.param(
        ["--backend", engine, "--threshold=20"],
        marks=pytest.mark.skipif(bool(why_unsupported(engine)), reason="it cannot work here"),
        id=engine,
    )
    for engine in ("baseline", "llvm", "cpython")
]


@pytest.fixture
def debuggers(monkeypatch):
    """Each one that the command makes."""
    made = []
    monkeypatch.setattr("translator.cli.debug.keep", made.append)
    return made


@pytest.mark.parametrize("options", COMPILED)
def test_compiled_code_stops_where_the_interpreter_does(debug, debuggers, options):
    script = (
        "b :8; p; p; delete; step 9000; regs; locals; watch total; p; p; unwatch; step 9000; "
        "b :6; p; locals; bp :6; finish; nl; nl; continue; locals; print box.last; regs; bt"
    )
    text = SUMS.replace("LAST", "2000")
    expected = debug(script, "a.jex", text, "--threshold=1e9")
    actual = debug(script, "a.jex", text, *options)
    assert (actual.lines, actual.err, actual.status) == (expected.lines, "", 1)
    assert "stopped as it was before this instruction:" in actual.lines
    assert {"n = 2000", "twice = 4000", "box.last = 4000"} <= {*actual.lines}
    slow, fast = (each.runner.stats for each in debuggers)
    assert slow.compiled_steps == 0 and fast.compiled_steps > 20 * fast.interpreted_steps


@pytest.mark.parametrize("options", COMPILED)
def test_next_runs_a_recursion_as_compiled_code(debug, debuggers, options):
    text = "fn f(n) { if (n < 2) { return n; } return f(n - 1) + f(n - 2); }\nvar r = f(20);\nr;\n"
    lines = debug("b :2; p; delete; nl; print r", "a.jex", text, *options).lines
    assert lines[-2:] == ["a.jex:3: r;", "r = 6765"]
    assert debuggers[-1].runner.stats.interpreted_steps < 5000 < debuggers[-1].vm.steps


def test_locals_have_their_names_while_they_are_in_scope(debug):
    text = SUMS.replace("LAST", "5")
    lines = debug("b :6; p; locals; b :8; p; locals 4; print inner", "a.jex", text)
    assert lines.lines[3:8] == ["slot 0 = <fn add>", "n = 1", "box = {}", "twice = 2", "inner = 1"]
    assert lines.lines[-2:] == ["box = {last: 2}", "twice = 2"]
    assert "nothing here is called 'inner'" in lines.err
    lox = "fun f(a) {\n  { var b = 2; print b; }\n  var c = 3;\n  print c;\n}\nf(1);\n"
    dialect = Path(__file__).parents[2] / "examples/lox.py"
    lines = debug("b :4; p; locals", "a.lox", lox, "--dialect", dialect).lines
    assert [line for line in lines if line[1:4] == " = "] == ["a = 1.0", "c = 3.0"]


def test_stepping_by_lines(debug):
    lines = debug("b :13; p; delete; sl; sl; sl 2; nl; nl; nl", "a.jex", SUMS.replace("LAST", "5"))
    assert [line.split(":")[1] for line in lines.lines[4:]] == ["3", "4", "9", "13", "13", "13"]
    assert lines.lines[4] == "a.jex:3: var twice = n + n;"


def test_print_and_watch_on_registers_and_memory(debug):
    text = "push 8\npush 2\ndiv\npush 1\ndiv\n"
    script = "w ram[2:5]; w a; watch; p; p ram[a - 5]; print ram[2:4]; p stack[-1]"
    assert debug(script, "a.hasm", text, "--dialect=mine.py").lines[2:] == [
        "ram[2:5]",
        "a",
        "ram[3] changed from 0 to 8",
        "a changed from 0 to 8",
        "=> 3 push 1 line 4",
        "ram[a - 5] = 8",
        "ram[2:4] = [0, 8]",
        "stack[-1] = 4",
    ]
    assert debug("watch n; p", "a.jex", "var n = 1; n;").lines[1] == "n changed from unset to 1"


def test_bp_toggles_and_break_does_not(debug):
    lines = debug("bp 10; bp 10; bp; b 10; b 10; b").lines
    assert lines[1:3] == ["removed 1 breakpoint", "no breakpoints"]
    assert lines[-1] == "* 10 ADD r0 r0 line 7"


def test_an_inner_label_is_suggested_with_its_function(debug):
    text = "CALL factorial\nHALT\nfactorial:\n.loop:\n    JMP .loop\n"
    assert "did you mean 'factorial.loop'?" in debug("break .loop", "a.uvm", text).err


MEDDLING = """\
from interp import *

class Box(Record):
    held: int

heap = Dialect("heap", cell=Dynamic(I64))

@heap.instruction("make")
def make(vm):
    things = List([3, 1, 2]), Dict({"a": 1, "b": 2}), ByteArray(b"xy"), Box(5), Object()
    vm.set_global("things", things)

@heap.instruction("meddle")
def meddle(vm):
    items, table, data, box, target = vm.get_global("things")
    exec(CHANGES.pop())  # which keeps it in the interpreter
    raise Fault("enough")
"""
CHANGES = [
    *("items.append(4)", "items[0] = 9", "items.pop(0)", "items.insert(-1, 7)", "del items[1]"),
    *("items[:1] = [5, 6]", "del items[::-2]", "items.sort()", "items.reverse()", "items *= 2"),
    *("items += List([8])", "items.remove(1)", "items.clear()", "data.extend(b'z')"),
    *("table['a'] = 0", "table[7] = 0", "table.pop('b')", "table.popitem()", "table.clear()"),
    *("box.held = 6", "vm.set_field(target, 'new', 1)"),
]


@pytest.mark.parametrize("options", [pytest.param([], id="interp"), COMPILED[0]])
def test_a_fault_undoes_changes_to_records_and_containers(debug, write, options):
    """With the baseline, they have moved to the native heap."""
    write("heap.py", f"{MEDDLING}CHANGES = {CHANGES}")
    script = "s; print things; s; print things; restart;" * len(CHANGES)
    options = [*options, "--threshold=0"] if options else []
    lines = debug(script, "a.hasm", "make\nmeddle\n", "--dialect=heap.py", *options).lines
    assert lines.count("a.hasm:2: error: enough") == len(CHANGES)
    shown = {line for line in lines if line.startswith("things")}
    assert shown == {'things = ([3, 1, 2], {"a": 1, "b": 2}, [120, 121], Box(held=5), {})'}
