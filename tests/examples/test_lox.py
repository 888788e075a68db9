"""The Lox example: its self-describing programs on every engine, and its errors."""

import io
from pathlib import Path

import pytest

from interp import Fault, Limits, LoadError, find_dialect, load, load_text
from tests.engines.support import EXAMPLES, Run, each_setting, marked, spread
from translator import Runner

lox = find_dialect(EXAMPLES / "lox.py")
FOLDERS = (EXAMPLES / "lox", Path(__file__).with_name("lox"))
PROGRAMS = [path for folder in FOLDERS for path in sorted(folder.glob("*.lox"))]

RUNTIME_ERRORS = {
    "[1][1];": "Index out of range.",
    '"a"[-1];': "Index out of range.",
    "[1][0.5] = 1;": "Expected a whole number.",
    "[1][1 / 0];": "Expected a whole number.",
    '[1]["0"];': "Expected a whole number.",
    "nil[0];": "Only lists, maps and strings have items.",
    '"a"[0] = "b";': "Only lists and maps can have items set.",
    "[true: 1];": "A key can't be a boolean, a list or a map.",
    "[:][[]];": "A key can't be a boolean, a list or a map.",
    "[].pop();": "Expected list.pop() on a list with items.",
    "[].append();": "Expected list.append(item).",
    '[1].join("");': "Expected list.join(string) on a list of strings.",
    '"a".split("");': "Expected string.split(separator) with a separator that is not empty.",
    '"ab".ord();': "Expected string.ord() on one character.",
    "55296.chr();": "Expected number.chr() on a character's code.",
    "1.fixed(21);": "Expected number.fixed(places) with 0 to 20 places.",
    "[].sort();": "Only instances have methods.",
    "class A {} A().len();": "Undefined property 'len'.",
    "class A {} A(1);": "Expected 0 arguments but got 1.",
    '"a" % 2;': "Operands must be numbers.",
    "missing = 1;": "Undefined variable 'missing'.",
}
COMPILE_ERRORS = {
    "[1, 2;": "Error at ';': Expect ']' after items.",
    "[1: 2, 3];": "Error at ']': Expect ':' after key.",
    "[1, 2: 3];": "Error at ':': Expect ']' after items.",
    "a[1;": "Error at ';': Expect ']' after index.",
    "1 + a[0] = 2;": "Error at '=': Invalid assignment target.",
    "try {}": "Error at end: Expect 'catch' after try block.",
    "try {} catch {}": "Error at '{': Expect '(' after 'catch'.",
    "throw;": "Error at ';': Expect expression.",
    '"open': "Error: Unterminated string.",
    "(" * 5000: "Error at '(': Too much nesting.",
}


def compiled(text):
    return load_text(text, lox, name="test.lox")


@pytest.mark.parametrize(("path", "engine", "threshold"), spread(PROGRAMS, lambda it: it.stem))
def test_program(path, engine, threshold):
    text = path.read_text(encoding="utf-8")
    run = Run(load(path, lox), engine, threshold)
    faults = marked(text, "expect fault")
    assert run.output.splitlines() == marked(text, "expect") != []
    assert (run.report.splitlines(), run.status) == (faults, 70 if faults else 0)
    assert run.warnings == []


@each_setting
def test_runtime_errors(engine, threshold):
    for text, message in RUNTIME_ERRORS.items():
        run = Run(compiled(text), engine, threshold)
        assert (run.report, run.status) == (f"{message}\n[line 1] in script\n", 70), text


@each_setting
def test_endless_recursion_has_a_short_report(engine, threshold):
    run = Run(compiled("fun f() { f(); }\nf();"), engine, threshold, limits=Limits(depth=500))
    assert run.status == 70
    assert run.report.splitlines() == [
        "Stack overflow.",
        "[line 1] in f()",
        "\t... 499 more frames at the same place",
        "[line 2] in script",
    ]


@each_setting
def test_python_calls_a_function(engine, threshold):
    text = """fun half(n) { try { return n / 2; } catch (thrown) { return "stale"; } }
        fun fail() { throw "up"; }"""
    runner = Runner(compiled(text), engine=engine, threshold=threshold, stdout=io.BytesIO())
    runner.run()
    assert runner.call("half", 5) == 2.5
    with pytest.raises(Fault, match="must be numbers"):
        runner.call("half", "five")
    with pytest.raises(Fault, match="Uncaught exception: up"):
        runner.call("fail")
    with pytest.raises(TypeError, match="no value like"):
        runner.call("half", (1, 2))


@pytest.mark.parametrize("text", COMPILE_ERRORS, ids=lambda text: text[:20])
def test_compile_error(text):
    with pytest.raises(LoadError) as raised:
        compiled(text)
    assert str(raised.value) == f"[line 1] {COMPILE_ERRORS[text]}"


def test_each_bad_statement_is_reported_once():
    with pytest.raises(LoadError) as raised:
        compiled('var 1 = 2 3;\nprint "two\nlines";\nreturn;\nprint this ? ?;')
    assert raised.value.status == 65
    assert str(raised.value).splitlines() == [
        "[line 1] Error at '1': Expect variable name.",
        "[line 4] Error at 'return': Can't return from top-level code.",
        "[line 5] Error: Unexpected character.",
    ]


def test_a_table_of_data_can_pass_the_limit_on_literals():
    numbers = [str(number) for number in range(300)]
    assert Run(compiled(f"print [{', '.join(numbers)}].len();"), "interp").output == "300\n"
    with pytest.raises(LoadError, match="Too many constants"):
        compiled(f"print {' + '.join(numbers)};")


def test_only_captured_variables_are_boxed():
    program = compiled("fun outer(plain, captured) { fun inner() { return captured; } }")
    assert [each for each in program.code if each[0] == "box"] == [("box", 2)]


def test_exceptions_are_compiled_in_a_real_run():
    """A run can reach the program's methods too, which `dialects --check` does not."""
    program = load_text("try { throw 1; } catch (it) { print it; }", lox)
    run = Run(program, "cpython", 0)
    assert (run.output, run.stats.declined) == ("1\n", {})


@pytest.mark.parametrize(("prints", "is_compiled"), [(3, False), (3000, True)])
def test_a_large_handler_is_compiled_only_once_it_is_hot(prints, is_compiled):
    loop = "for (var i = 0; i < {}; i = i + 1) {}".format
    run = Run(load_text(loop(5000, "{}") + loop(prints, "print i;"), lox), "baseline")
    assert run.output.split() == [str(each) for each in range(prints)]
    assert (run.stats.postponed["print"] == 100) == is_compiled
    assert run.stats.interpreted_steps < 21_000 and "until hot" in str(run.stats)
