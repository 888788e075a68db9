from pathlib import Path

import pytest

EXAMPLES = Path(__file__).parents[2] / "examples"

CONVERSATIONS = {
    "jex": (
        """
        var box = object(); box.me = box;
        fn twice(n) {

            return n * 2;
        }
        var same = twice
        box.n = twice(4)
        println(box.me.n +
            1);
        same == twice
        fn twice(n) { return "again"; }
        twice(1)
        same(1)
        box.n = 0; 1 / 0
        box.me.n
        """,
        ["9", "true", '"again"', "2", "8"],
    ),
    "jex-table": (
        """
        .function same 1
            GetLocal 1
            Return

        Constant &same
        Constant 4
        Call 1
        Print
        """,
        ["[<script>, <fn same>]", "[<script>, <fn same>, 4]", "[<script>, 4]", "4", "[<script>]"],
    ),
    "tinyvm": (
        """
        Push 3
        Proc less
            Decr
            Ret
        End
        Add
        Call less
        label again
            Print
            Call less
            Get 0
            JNE again

        Push 5
        """,
        ["[3]", "[2]", "21", "[0, 0]", "[0, 0, 5]"],
    ),
    "uvm": (
        """
        SET 5 r0
        twice:
            ADD r0 r0
            RET

        CALL twice
        CALL twice
        PUSH r0
        """,
        ["r0 = 5", "defined twice", "r0 = 10", "r0 = 20", "[20]"],
    ),
    "vsvm": (
        """
        twice: LOAD -3 LOAD -3 IADD RET

        ICONST 4 CALL twice 1
        CALL twice 1 PRINT
        """,
        ["defined twice", "[8]", "16", "[16]"],
    ),
    "calc": ("1 + 2\n(3 -\n4)\nx\n5 +\n6", ["3", "-1", "11"]),
    "mine.py": (
        "push 7\npush 2\ndiv\ntally\ntally",
        ["[7]", "[7, 2]", "a = 7", "[3]", "[3, 1]", "[3, 1, 2]"],
    ),
    str(EXAMPLES / "brainfuck.py"): ("++++++++[>++++\n++++<-]\n>+.\n+.", ["A", "pointer = 1", "B"]),
}

MEMORY_RESIDENT = """\
from interp import *

class Small(Machine[int]):
    ram = Memory(U8, 64, code=True)

small = Dialect("small", machine=Small, encoding=Encoding(word=U8))

@small.instruction("store", Integer(U8), Integer(U8), opcode=1)
def store(vm, address, value):
    vm.ram[address] = value

@small.instruction("load", Integer(U8), opcode=2)
def load(vm, address):
    vm.push(vm.ram[address])
"""

VALUES = """\
from interp import *

values = Dialect("values", cell=Dynamic(I32))

@values.instruction("push", Constant(U8))
def push(vm, value):
    vm.push(value)

@values.instruction("same")
def same(vm):
    vm.push(vm.pop() is vm.pop())

@values.instruction("return")
def leave(vm):
    vm.ret()
"""


@pytest.fixture
def repl(hotchunk):
    def repl(dialect, script, *options):
        result = hotchunk("repl", "--dialect", dialect, *options, stdin=script.rstrip())
        assert result.status == 0
        result.lines = result.out.splitlines()
        return result

    return repl


@pytest.mark.parametrize("engine", ["interp", "baseline 0", "cpython 0", "llvm 0"])
@pytest.mark.parametrize("dialect", CONVERSATIONS, ids=lambda name: Path(name).name)
def test_state_and_definitions_are_kept(repl, dialect, engine):
    script, expected = CONVERSATIONS[dialect]
    assert repl(dialect, f":engine {engine}\n{script}").lines[1:] == expected


def test_objects_survive_changes_of_engine(repl):
    script = "var o = object(); o.n = 1; var p = o;"
    for engine in ("llvm 0", "cpython 0", "baseline 0", "llvm 0", "interp"):
        script += f"\n:engine {engine}\no.n = p.n * 2"
    assert repl("jex", script + "\np").lines[-1] == "{n: 32}"


def test_code_in_memory(repl, write):
    script = "store 60 9\nhere: load 60\n\nstore here 1\nload 0"
    assert repl(write("small.py", MEMORY_RESIDENT), script).lines == ["[9]", "[9, 1]"]


def test_function_values_keep_their_identity(repl, write):
    script = ".routine f\nreturn\n\npush &f\npush &f\nsame"
    assert repl(write("values.py", VALUES), script).lines[-1] == "[true]"


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ("fob", "undeclared name 'fob'"),
        ("1 1", "expected ';'"),
        ("fn f() {\n\n", "never closed"),
        ("while (true) {}", "step budget"),
        (":engien", "did you mean ':engine'?"),
        (":engine gcc", "unknown engine"),
        (":engine llvm -1", "zero or more"),
        (":ir", "nothing has been entered"),
        (":load", "expected ':load FILE'"),
        (":load missing", "cannot read 'missing'"),
    ],
)
def test_an_error_does_not_end_it(repl, entry, message):
    result = repl("jex", f"{entry}\n6 * 7", "--max-steps", "100")
    assert message in result.err
    assert result.lines == ["42"]


@pytest.mark.parametrize(
    ("command", "text"),
    [
        (":bytecode", "CALL twice"),
        (":bytecode twice", "ADD r0 r0"),
        (":ir", "function twice"),
        (":llvm twice", "@twice("),
        (":cpython", "Disassembly of"),
        (":stats", "interpreted: 3 instructions"),
        (":state", "r15 = 0"),
        (":help", ":engine"),
    ],
)
def test_views(repl, command, text):
    assert text in repl("uvm", f"twice: ADD r0 r0\nRET\n\nCALL twice\n{command}").out


def test_files_blocks_and_reset(repl, write):
    write("a.uvm", "SET 1 r1\nmore: INC r1\nRET\n")
    script = ":define a.uvm\n:{\nJMP on\nINC r1\non: CALL more\n:}\n:reset\nCALL more\n:q\nINC r0"
    result = repl("uvm", script)
    assert result.lines == ["r1 = 1"]
    assert "unknown label 'more'" in result.err
    assert repl("jex", f":load {write('a.jex', 'fn f() { return 3; }')}\nf()").lines == ["3"]


def test_a_failed_entry_leaves_a_machines_own_list_alone(hotchunk):
    with open("mine.py", "a") as file:
        file.write("""
@mine.instruction("note")
def note(vm):
    vars(vm).setdefault("notes", []).append(None)
    vm.push(len(vm.notes))
""")
    result = hotchunk("repl", "--dialect=mine.py", stdin="note\n:{\nnote\npush 0\ndiv\n:}\nnote\n")
    assert "ZeroDivisionError" in result.err and result.out.splitlines() == ["[1]", "[1, 2]"]
