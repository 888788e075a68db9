"""Reports that once gave a wrong reason, or none."""

import pytest

from interp import Limits, load_text
from translator.ir.graph import Block, FunctionIR, Unit
from translator.ir.printer import format_graph
from translator.outcome import Setting, describe_hang, observe
from translator.platforms import why_unsupported

LOOP = "Push 30000\nlabel again\nDecr\nGet 0\nJGT again\n"
native = pytest.mark.skipif(bool(why_unsupported("llvm")), reason="it needs native code")


def test_stats_without_the_jit_do_not_blame_the_program(hotchunk, write):
    for words in [], ["--trace", "--max-steps=3"]:
        report = hotchunk("run", write("a.tiny", LOOP), "--stats", *words).err
        assert "compiled: nothing, as the JIT is off (see --jit)" in report
    assert "nothing was hot enough" in hotchunk("run", write("b.tiny", ""), "--stats", "--jit").err


@pytest.mark.parametrize("backend", ["cpython", pytest.param("llvm", marks=native)])
def test_stats_blame_a_step_budget_only_if_there_is_one(hotchunk, write, backend):
    words = "run", write("a.tiny", LOOP), "--stats", "--backend", backend, "--threshold=9"
    report = hotchunk(*words).err
    assert "left once" in report and "budget" not in report
    assert "the end of the step budget" in hotchunk(*words, "--max-steps=999").err


@native
def test_dump_ir_says_why_it_shows_nothing(hotchunk, write):
    words = "run", write("a.tiny", "Push 1"), "--dump-ir"
    assert "help: --threshold 0 compiles" in hotchunk(*words).err
    shown = hotchunk(*words, "--threshold=0").err
    assert "define " in shown and "nothing to show" not in shown


def test_the_graph_labels_its_branches(hotchunk, write):
    graph = hotchunk("dump", write("a.tiny", LOOP), "--stage=cfg").out
    assert graph.count('[label="true"]') == graph.count('[label="false"]') == graph.count("branch ")
    assert "branch " in graph


def test_the_graph_escapes_what_cannot_be_printed():
    graph = format_graph(Unit([FunctionIR('a"\x1b', Block())]))
    assert r'label="a\"\\x1b";' in graph


def test_help_and_exit_need_no_colon(hotchunk):
    result = hotchunk("repl", "--dialect=jex", stdin="help\nexit\n1 + 1\n")
    assert ":engine" in result.out and "\n2\n" not in result.out and not result.err
    own = hotchunk("repl", "--dialect=jex", stdin="var exit = 7;\nexit\nquit()\n1 + 1\n")
    assert own.out == "7\n"


def test_check_calls_a_hang_a_hang(hotchunk, write):
    """The first run ends at once, and every later one goes round for ever."""
    with open("mine.py", "a") as file:
        file.write("""
@mine.instruction("later", Label)
def later(vm, target):
    if count() > 1:
        calls.pop()
        vm.jump(target)
""")
    write("a.hasm", "again: later again")
    result = hotchunk("check", "a.hasm", "--dialect=mine.py", "--threshold=0", "--timeout=0.8")
    assert result.status == 1 and "HANGS" in result.out
    assert "it ran on (OutOfTime: time budget exhausted), and interp had ended" in result.out


def test_a_budget_that_compiling_used_up_is_a_hang_only_if_it_was_ample():
    program = load_text("label again\nJump again", "tinyvm")
    ended = observe(load_text("Push 1", "tinyvm"), Setting("interp"))
    stopped = observe(program, Setting("interp"), limits=Limits(seconds=0))
    stopped.stats.seconds |= {"interpreter": 0, "optimising": 10}
    assert describe_hang(ended, stopped, Limits(seconds=1)) is None
    assert describe_hang(ended, stopped, Limits(seconds=10))
    assert describe_hang(stopped, stopped, Limits(seconds=10)) is None
