import re

import pytest

from interp import F64, I32, Dialect, Dynamic, Limits, Listing, Machine, Memory, Object, load_text
from translator.cpython.backend import CPythonBackend
from translator.outcome import Setting, capture, describe_difference, observe

INTERPRETER = Setting("interp")
NAN = float("nan")


def outcome(text, **options):
    return observe(load_text(text, name="a.jex"), INTERPRETER, **options)


class Floats(Machine):
    heap = Memory(F64, 2)


def state(*stack, heap=()):
    dialect = Dialect("any", cell=Dynamic(I32), machine=Floats)
    vm = Floats(Listing(dialect, []))
    vm.stack += stack
    vm.heap.fill(0, heap)
    return capture(vm)


@pytest.mark.parametrize(("one", "other"), [(1, True), (1, 1.0), (0.0, -0.0), ("1", 1), (0, None)])
def test_values_that_python_confuses_differ(one, other):
    assert state(one) != state(other)


def test_floats_in_memory_and_nans():
    assert state(NAN, heap=[NAN]) == state(-NAN, heap=[-NAN])
    assert state(heap=[0.0]) != state(heap=[-0.0])


def test_long_chains():
    def chain(last):
        for _ in range(5000):
            last, following = Object(), last
            last._set("next", following)
        return last

    assert state(chain(1)) == state(chain(1)) != state(chain(2))


@pytest.mark.parametrize(
    ("one", "other", "difference"),
    [
        ("var a = object(); a.x = a; a.y = 1;", "var a = object(); a.y = 1; a.x = a;", None),
        ("var a = 1; var b = 2;", "var b = 2; var a = 1;", None),
        ("var a = object(); var b = a;", "var a = object(); var b = object();", "global 'b'"),
        ("var a = object(); a.x = a;", "var a = object(); a.x = object();", "'x' of object #0"),
        ("var a = null;", "", "nothing"),
        ("println(1); println(2);", "println(1); println(3);", "output at line 2 (byte 2)"),
        ("println(1);", "", "output at line 1"),
        ("1 / 0;", "", "a normal end"),
        ("1 / 0;", "1; 1 / 0;", "call stack frame 0"),
        ("var a = 1; 1 / 0;", "var a = 2; 1 / 0;", "global 'a'"),
    ],
)
def test_differences(one, other, difference):
    one, other = outcome(one), outcome(other)
    assert (one == other) == (difference is None)
    described = describe_difference(one, other)
    assert described is None if difference is None else difference in described


def test_only_time_and_memory_are_inconclusive():
    timed = outcome("while (true) {}", limits=Limits(seconds=0))
    counted = outcome("1;", limits=Limits(steps=1))
    assert not timed.conclusive
    assert counted.conclusive
    assert describe_difference(counted, timed) is None


def test_check(hotchunk, write):
    program = write("a.jex", "var i = 0; while (i < 20) { i = i + int(readLine()); }")
    result = hotchunk("check", program, "--threshold", "3", stdin="1\n" * 20)
    assert result.status == 0
    assert "llvm, threshold 3" in result.out
    assert re.search(
        r"baseline, threshold 0 +agrees +0 steps interpreted, . blocks copied\n", result.out
    )
    assert " 0 steps interpreted, 1 unit compiled" in result.out
    assert result.out.endswith("all 8 runs agree: 0 bytes of output, then a normal end\n")


def test_check_takes_the_bounds_of_a_finding(hotchunk, write):
    program = write("a.jex", "var i = 0; while (i < 20) { i = i + 1; }")
    result = hotchunk("check", program, "--bound", "largest=4", "--bound", "general=1")
    assert result.status == 0
    assert re.search(r"llvm, threshold 0 .* \d+ units compiled", result.out)
    for bound, message in ("large=4", "largest"), ("growth=0", "at least 1"):
        result = hotchunk("check", program, "--bound", bound)
        assert result.status == 2 and message in result.err


def test_check_calls_functions_after_the_end(hotchunk, write):
    program = write("a.jex", "fn f() { println(1); return object(); }")
    assert " 4 bytes of output" in hotchunk("check", program, "--call", "f", "--call", "f").out
    result = hotchunk("check", program, "--call", "g")
    assert result.status == 2 and "no function 'g'" in result.err
    one, other = (outcome(f"fn f() {{ return {n}; }}", calls=["f"]) for n in (1, 2))
    assert "the result of call 0" in describe_difference(one, other)


def test_check_counts_one_byte(hotchunk, write):
    result = hotchunk("check", write("a.jex", 'println("");'))
    assert " 1 byte of output" in result.out


def test_check_accepts_a_fault_that_all_engines_share(hotchunk, write):
    result = hotchunk("check", "--dialect", "mine.py", write("a.hasm", "push 1\npush 0\ndiv"))
    assert result.status == 0
    assert "then ZeroDivisionError" in result.out


def test_check_finds_a_disagreement(hotchunk, write):
    result = hotchunk("check", "--dialect", "mine.py", write("a.hasm", "count"))
    assert result.status == 1
    assert "stack[0] differs" in result.out


def test_check_is_inconclusive_when_time_runs_out(hotchunk, write):
    result = hotchunk("check", write("a.tiny", "label a\nJump a"), "--timeout", "0.05")
    assert result.status == 3
    assert "inconclusive: 8 of 8" in result.out


def test_a_failure_to_compile_is_never_the_guests(hotchunk, write, monkeypatch):
    """Not even if it is the very exception that the guest would have raised."""
    monkeypatch.setattr(CPythonBackend, "compile", lambda self, unit: 1 // 0)
    result = hotchunk("check", "--dialect", "mine.py", write("a.hasm", "push 1\npush 0\ndiv"))
    assert result.status == 1
    assert "cpython, threshold 0 failed to compile: ZeroDivisionError" in result.out
