import json
import re

import pytest

from translator.cpython import versions

COUNT = "var i = 0;\nwhile (i < 50) { i = i + 1; }\nprintln(i);\n"

each_engine = pytest.mark.parametrize(
    "engine",
    [[], *([f"--backend={each}", "--threshold=0"] for each in ("baseline", "cpython", "llvm"))],
    ids=["interp", "baseline", "cpython", "llvm"],
)


def test_program_from_standard_input(hotchunk):
    assert hotchunk("run", "-", stdin="Push 7\nPrint\n").out == "7"
    assert "<stdin>:1:4" in hotchunk("run", "-", "--dialect", "calc", stdin="1 +").err


def test_warnings_go_to_standard_error(hotchunk, write):
    result = hotchunk("run", write("a.tiny", "label a\nlabel a\n"))
    assert (result.status, result.out) == (0, "")
    assert "a.tiny:2:7: warning: label 'a' is defined again" in result.err
    result = hotchunk("run", "--dialect", "mine.py", write("a.hasm", "tally"), "--threshold", "0")
    assert result.status == 0
    assert "warning: tally runs in the interpreter" in result.err


@pytest.mark.parametrize("named", [[], ["--dialect", "tinyvm"]])
def test_option_configures_the_dialect(hotchunk, named):
    program = "Push 1\nPush 2\n"
    assert hotchunk("run", "-", *named, "--option", "stack_size=2", stdin=program).status == 0
    assert "overflow" in hotchunk("run", "-", *named, "--option", "stack_size=1", stdin=program).err


@each_engine
def test_fault_keeps_the_output(hotchunk, write, engine):
    result = hotchunk("run", write("a.jex", 'println("é");\n1 / 0;'), *engine)
    assert (result.status, result.out) == (1, "é\n")
    assert "DivisionByZero" in result.err
    assert "a.jex:2:3" in result.err


@pytest.mark.parametrize(
    ("limit", "status", "message"),
    [
        ("--max-steps=100", 3, "step budget"),
        ("--max-depth=5", 1, "stack"),
        ("--timeout=0", 3, "time budget"),
        ("--max-memory=0", 3, "memory budget"),
    ],
)
def test_limits(hotchunk, write, limit, status, message):
    program = write("a.jex", "fn f(s) { return f(s); } f(1);")
    result = hotchunk("run", program, "--max-depth=1e8", limit)
    assert result.status == status
    assert message in result.err.lower()


@pytest.mark.parametrize(
    ("options", "report"),
    [
        ("", r"mine.py:19: error: ZeroDivisionError.*left // right.*a.hasm:3"),
        ("--backend=llvm --threshold=0", r"mine.py:14: error: ZeroDivisionError.*a.hasm:3"),
        ("--backend=baseline --threshold=0", r"mine.py:19: error: ZeroDivisionError.*a.hasm:3"),
        ("--backend=cpython --threshold=0", r"mine.py(:14)?: error: ZeroDivisionError"),
    ],
)
def test_exception_in_a_handler(hotchunk, write, options, report):
    program = write("a.hasm", "push 1\npush 0\ndiv")
    result = hotchunk("run", "--dialect", "mine.py", program, *options.split())
    assert result.status == 1
    assert re.match(report, result.err, re.DOTALL)


@each_engine
def test_exception_in_a_host_function(hotchunk, write, engine):
    result = hotchunk("run", "--dialect", "mine.py", write("a.hasm", "complain"), *engine)
    assert result.status == 1
    assert result.err.startswith("mine.py:32: error: OSError: [Errno 5] the device is on fire")


def test_unavailable_back_end(hotchunk, write, monkeypatch):
    monkeypatch.setattr(versions, "why_unavailable", lambda: "this Python is too new")
    result = hotchunk("run", write("a.calc", "1"), "--backend", "cpython")
    assert (result.status, result.err) == (2, "error: this Python is too new\n")
    result = hotchunk("check", "a.calc")
    assert result.status == 0
    assert "cpython, threshold 0 is left out" in result.err


def test_stats(hotchunk, write):
    words = "run", write("a.jex", COUNT), "--backend", "cpython", "--threshold", "5"
    assert "with cpython" in hotchunk(*words, "--stats").err
    result = hotchunk(*words, "--json")
    assert result.out == "50\n"
    assert json.loads(result.err)["compilations"][0]["backend"] == "cpython"


def test_stats_know_the_native_tiers(hotchunk, write):
    words = "run", write("a.jex", COUNT), "--threshold", "6"
    report = hotchunk(*words, "--stats").err
    assert re.search(r"^baseline: \d+ instructions in \d+ blocks", report, re.M)
    assert "hand-overs: 1 interpreter to baseline, 1 baseline to unit" in report
    assert "time running: interpreter" in report and "optimising" in report
    stats = json.loads(hotchunk(*words, "--json", "--backend", "baseline").err)
    assert stats["hand_overs"] == {"interpreter to baseline": 1, "the end of the program": 1}
    assert stats.keys() >= {"interpreted_steps", "compiled_steps", "declined", "failures"}
    assert stats["compilations"] == [] and stats["seconds"]["baseline"] > 0


def test_dump_ir(hotchunk, write):
    result = hotchunk("run", write("a.jex", COUNT), "--dump-ir", "--threshold", "0", "--no-cache")
    assert result.out == "50\n"
    assert "define " in result.err


def test_trace(hotchunk, write):
    program = write("a.hasm", "push 7\npush 2\ndiv\npush 0\ndiv")
    result = hotchunk("run", "--trace", "--jit", "--dialect", "mine.py", program)
    warning, *lines = [" ".join(line.split()) for line in result.err.splitlines()]
    assert "--trace interprets" in warning
    assert lines[:5] == [
        "a.hasm:1 0 push 7 [7]",
        "a.hasm:2 1 push 2 [7, 2]",
        "a.hasm:3 2 div [3] a = 7 ram[3] = 7 left = 7",
        "a.hasm:4 3 push 0 [3, 0]",
        "a.hasm:5 4 div (stopped)",
    ]
    assert result.status == 1


def test_trace_has_a_line_for_each_step(hotchunk, write):
    result = hotchunk("run", write("a.jex", COUNT), "--trace", "--json")
    *lines, stats = result.err.splitlines()
    assert len(lines) == json.loads(stats)["interpreted_steps"]
    assert result.out == "50\n"
