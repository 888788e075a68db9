"""The instructions, their faults and the binary format."""

from pathlib import Path

import pytest

from interp import LoadError, load, load_text
from interp.dialects.jex import jex, jex_table
from interp.manual import instruction_table

ROOT = Path(__file__).parents[3]


def test_there_are_31_instructions():
    assert sorted(jex.opcodes) == list(range(31))


@pytest.mark.parametrize(
    ("code", "output"),
    [
        ("Constant 4|Print|Print|Print", "4|null|null"),
        ("GetLocal 0|Print", "<script>"),
        ("False|JumpForwardIfFalse end|True|end: Print", "false"),
        ("Constant 1|True|Equal|Print", "false"),
        ("Constant 2147483647|Constant 1|Add|Print", "-2147483648"),
        ("Constant -2147483648|Negate|Print", "-2147483648"),
        ("Constant -7|Constant 2|Divide|Print", "-3"),
        ("True|SetGlobal new|GetGlobal new|Print", "true"),
        ("NewInstance|True|SetField x|Print", "object"),
        ('Constant "+07"|ParseInt|Print|Constant "2147483648"|ParseInt|Print', "7|null"),
        ("True|Print|JumpForward #200|Print", "true"),
        ("JumpForward #1|GetLocal 2|Print", "true"),
        ("True|Print|Return|Print", "true"),
        ("Constant &f|Call 0|Print|.function f 0|False|Print", "false"),
        ("Constant 5|Constant &f|Call 0|Print|.function f 0|Pop|Print|True|Return", "5|true"),
        ("Constant &f|Print|.function f 2", "function f(2 params)"),
        ("Constant &f|Constant &g|Equal|Print|.function f 0|.function g 0 f", "false"),
        ("Null|Return|.byte 200|Constant #9|JumpBackward #99|.byte 0", ""),
    ],
)
def test_instructions(run, code, output):
    result = run(code.replace("|", "\n"), "test.jasm")
    assert ("|".join(result.output.splitlines()), result.report) == (output, "")


@pytest.mark.parametrize(
    ("code", "message", "offset"),
    [
        (".byte 31 0", "[Runtime] UnknownOpCode: No instruction with opcode 31 found", 1),
        (".byte 0", "ExpectedInstructionArgument: Expected an instruction argument but", 2),
        ("Pop|SetGlobal #3", "[Runtime] ConstantNotFound: #0@3", 3),
        ("Pop|Pop", "[Runtime] EmptyOperandStack: Operand stack was empty", 2),
        ("Pop|Return", "EmptyOperandStack", 2),
        ("True|SetLocal 1", "[Runtime] SlotOutOfBounds: Stack slot is out of bounds", 3),
        ("Call 1", "SlotOutOfBounds", 2),
        ("Call 0", "[Runtime] TypeException: Cannot call <script>", 2),
        ("Null|Call 0", "TypeException: Value was not callable", 3),
        ("Null|Less", "operator less is not defined for types <script> and null", 2),
        ("Constant 1|True|Add", "operator plus is not defined for types Int and Boolean", 4),
        ("True|Negate", "Unary operator negate is not defined for type Boolean", 2),
        ("NewInstance|ParseInt", "Unary operator PARSE_INT is not defined for type object", 2),
        ("Constant &f|Not|.function f 0", "Unary operator not is not defined for type fn", 3),
        ('Constant ""|GetField x', "Tried to get or set field of String but only objects", 4),
        ("NewInstance|GetField x", "FieldNotFound: Field x of object not found", 3),
        ("GetGlobal x", "TypeException: Global with identifier x not found", 2),
        ("Null|JumpForwardIfFalse #0", "Jump forward if false condition was not bool", 3),
        ("JumpBackward #3", "[Runtime] JumpOutOfBounds", 2),
        ("Constant 1|Constant 0|Divide", "[Runtime] DivisionByZero", 5),
        ("Constant -2147483648|Constant -1|Divide", "[Runtime] DivisionOverflow", 5),
        ("Constant &f|Call 0|.function f 1", "function f(1 params) has 1 parameters but rec", 4),
        (".constant &0|GetGlobal #0", "constant Function { chunk_id: 0 } to be string", 2),
        ("Constant &7", "[Syntax] NotFoundChunkForFunction: Chunk #7", 2),
        ("Constant &f|.chunk f|.constant 3 0", "Expected chunk constant Int(3) to be string", 2),
        ('Constant &f|.chunk f|.constant "f" "g"', 'constant String("g") to be int', 2),
        ('Constant &f|.chunk f|.constant "f" -1', "[Syntax] InvalidFunctionChunk: Chunk #1", 2),
        ("Constant &f|.chunk f|.constant 3", "[Syntax] InvalidFunctionChunk: Chunk #1", 2),
    ],
)
def test_faults(run, code, message, offset):
    bytecode = load_text(code.replace("|", "\n"), name="test.jasm").to_bytes()
    heading, *trace = run(bytecode, "test.jexb").report.split("\n")
    assert message in heading
    assert trace == [f"\tat <script> (#0:{offset})"]


def test_source_lines_follow_the_trace(run):
    assert run("fn half(x) {\n  return x / 2;\n}\nhalf(true);").report.split("\n")[1:] == [
        "\tat half (#1:5)",
        "\tat <script> (#0:9)",
        "test.jex:2:12: here",
        "  return x / 2;",
        "           ^",
        "test.jex:4:1: called here",
        "half(true);",
        "^^^^",
    ]


def test_endless_recursion_has_a_folded_trace(run):
    report = run("fn f() { f(); } f();", depth=5000).report
    assert report.startswith("[Runtime] CallStackOverflow")
    assert "4,999 more frames" in report
    assert len(report) < 500


def test_read_line(run):
    result = run("ReadLine\nPrint\n" * 3, "test.jasm", stdin=b" a \r\r\n\xff")
    assert result.output == " a \n\ufffd\n\n"


def test_the_table_dialect_leaves_nothing_behind(run):
    code = "True\nJumpForwardIfFalse #0\nNull\nPrint"
    assert len(run(code, "test.jasm").vm.stack) == 3
    assert len(run(code, "test.jasm", dialect=jex_table).vm.stack) == 1
    with pytest.raises(LoadError, match="--dialect jex"):
        load_text("println(1);", jex_table, name="test.jex")


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ("", "byte 0: error: the file is empty"),
        ("000000 01", "byte 4: error: in chunk #1, the file ends before the end of a constant"),
        ("00 0200 01", "byte 3: error: in chunk #0, the file ends before the end of the code"),
        ("01 09 0000", "byte 1: error: in chunk #0, unknown constant type 9"),
        ("01 01 0200 41ff 0000", "byte 5: error: in chunk #0, a String is not valid UTF-8"),
    ],
)
def test_load_errors(data, message):
    with pytest.raises(LoadError, match=message):
        load(bytes.fromhex(data), name="test.jexb")


def test_chunks_that_no_constant_can_name_are_kept(run):
    data = bytes.fromhex("00 0200 020a") + bytes(3 * 300)
    assert run(data, "test.jexb").output == "true\n"
    assert load_text(load(data, name="a.jexb").disassemble(), name="a.jasm").to_bytes() == data


def test_functions_have_unique_names():
    program = load_text("fn script() {} { fn f() {} } { fn f() {} }", name="test.jex")
    assert list(program.labels) == ["script", "script_1", "f", "f_3"]
    assert [program.function_at(at + 1) for at in program.functions.values()] == list(
        program.functions
    )


@pytest.mark.parametrize("name", ["code.txt", "code.bytecode", "code"])
def test_content_settles_the_format(name):
    program = load_text("// sums\nvar x = 1\n  + 2;\nprintln(x);", name="code.jex")
    for data in program.source.text.encode(), program.to_bytes(), program.disassemble().encode():
        found = load(data, name=name)
        assert (found.dialect, found.to_bytes()) == (jex, program.to_bytes())


def test_the_manual_has_the_current_instruction_table():
    assert instruction_table(jex) in (ROOT / "docs/dialects/jex.md").read_text()


@pytest.mark.parametrize(
    ("page", "language", "output"),
    [("jex.md", "jasm", "hello, world\n"), ("jex-source.md", "jex", "Hello, Ada\n")],
)
def test_the_manuals_examples(run, page, language, output):
    text = (ROOT / "docs/dialects" / page).read_text().split(f"```{language}\n")[1].split("```")[0]
    assert run(text, f"test.{language}", stdin=b"Ada\n").output == output


@pytest.mark.parametrize(
    ("name", "shrink", "output"),
    [
        ("fibonacci.jasm", ("24", "10"), "55\n"),
        ("guess.jex", ("100;", "7;"), "Is it 5? (h)igher, (l)ower or (y)es\nThought so.\n"),
        ("mandelbrot.jex", ("row = -12", "row = 12"), " .......::...... "),
        ("primes.jex", ("20000", "100"), "25 primes below 100, up to 97\n"),
        ("queens.jex", ("size = 8", "size = 4"), "2 solutions, such as:\n. Q . .\n. . . Q\n"),
    ],
)
def test_the_examples(run, name, shrink, output):
    text = (ROOT / "examples/jex" / name).read_text().replace(*shrink)
    assert output in run(text, name, stdin=b"h\nl\ny\n").output
