"""What the author of a dialect relies on, from end to end: each test adds to Pebble."""

import inspect
import shutil
from pathlib import Path

import pytest

from interp import I64, Dialect, Dynamic, Fault, dialect_names, find_dialect, host, load, load_text
from tests.engines.support import OPTIMISERS, Run, each_backend, each_setting
from translator import JitWarning, Runner

EXAMPLES = Path(__file__).parents[2] / "examples"
pebble = find_dialect(EXAMPLES / "pebble.py")

LOOP = "set r2 40\ntop: extra\naddi r1 r1 1\nblt r1 r2 top\nhalt"


def looping(handler):
    """A program that runs a new instruction forty times, with r1 counting from 0."""
    dialect = pebble.derive("extended")
    dialect.instruction("extra", bits="1" * 32)(handler)
    return load_text(LOOP, dialect, name="loop.hasm")


@each_setting
@pytest.mark.parametrize("kind", [LookupError, StopIteration, KeyboardInterrupt, Fault])
def test_a_host_exception_reaches_the_caller_intact(kind, engine, threshold, capfd):
    error = kind("from the host")

    @host()
    def fail_at_30(count):
        if count == 30:
            raise error

    def extra(vm):
        vm.write(".")
        fail_at_30(vm.r[1])

    runner = Runner(looping(extra), engine=engine, threshold=threshold, strict=True)
    with pytest.raises(kind) as caught:
        runner.run()
    assert caught.value is error
    if kind is LookupError:  # a bug in the host, which its author will want to find
        assert caught.traceback[-1].name == "fail_at_30"
    assert capfd.readouterr().out == "." * 31
    assert bool(runner.stats.compilations) == (engine in OPTIMISERS)
    assert (runner.stats.interpreted_steps < 30) == (engine != "interp")


@each_setting
def test_a_host_function_can_rewrite_running_code(engine, threshold):
    [add_five] = load_text("addi r1 r1 5", pebble, name="a.hasm").words

    @host()
    def patch_at_20(memory, count):
        if count == 20:
            memory[2] = add_five

    def extra(vm):
        vm.push(vm.r[1])
        patch_at_20(vm.memory, vm.r[1])

    run = Run(looping(extra), engine, threshold)
    assert list(run.machine.stack) == [*range(20), 20, 25, 30, 35]


@each_backend
def test_a_declined_handler_runs_and_its_author_is_told(engine):
    seen = []

    def extra(vm):
        seen.append(vm.r[1])

    with pytest.warns(JitWarning) as warnings:
        Runner(looping(extra), engine=engine, threshold=3, strict=True).run()
    assert seen == list(range(40))
    [warning] = warnings
    reason, remedy = str(warning.message).splitlines()
    line = inspect.getsourcelines(extra)[1] + 1
    assert reason.startswith(f"extra runs in the interpreter: {__file__}:{line}: ")
    assert "list" in reason
    assert remedy.startswith("help: ") and "host" in remedy


NAMES = ("zero", "one", "two")


def floors(vm):
    vm.write(f"{(vm.r[1] - 45) // 7} {(vm.r[1] - 45) % 7} {(vm.r[1] - 45) >> 1}\n")


def does_not_wrap(vm):
    vm.write(f"{(vm.r[1] << 63) * 4 + (1 << 64) >> 64}\n")


def true_is_one(vm):
    vm.write(f"{(vm.r[1] > 5) == 1} {(vm.r[1] > 5) + 1}\n")


def indexes_from_the_end(vm):
    vm.write(NAMES[vm.r[1] % 3 - 3] + "\n")


@each_setting
@pytest.mark.parametrize(
    ("handler", "last"),
    [
        (floors, "-1 1 -3"),
        (does_not_wrap, "79"),
        (true_is_one, "True 2"),
        (indexes_from_the_end, "zero"),
    ],
)
def test_a_handler_means_what_python_says(handler, last, engine, threshold):
    run = Run(looping(handler), engine, threshold)
    assert run.output == Run(looping(handler), "interp").output
    assert run.output.splitlines()[-1] == last
    assert run.warnings == []


@each_setting
def test_what_operator_overloading_cannot_see(engine, threshold):
    dialect = Dialect("dynamic", cell=Dynamic(I64))

    @dialect.instruction("describe")
    def describe(vm):
        value = (None, True, 1, 1.0, "1")[vm.size % 5]
        vm.push(value)
        value = vm.peek()
        vm.write(f"{value is None} {isinstance(value, int)} {type(value) is int} {value == 1}\n")
        if vm.size < 40:
            vm.jump(0)

    run = Run(load_text("describe", dialect), engine, threshold)
    assert run.output.splitlines() == 8 * [
        "True False False False",
        "False True False True",
        "False True True True",
        "False False False True",
        "False False False False",
    ]
    assert run.warnings == []


@each_setting
def test_a_side_effect_on_python_state_happens_every_time(engine, threshold):
    count = 0

    def extra(vm):
        nonlocal count
        count += 1

    Run(looping(extra), engine, threshold)
    assert count == 40


@each_setting
def test_a_derived_dialect_replaces_an_instruction_and_leaves_its_parent(engine, threshold):
    derived = pebble.derive("bracketed")

    @derived.instruction("print", *pebble.instructions["print"].operands)
    def print_in_brackets(vm, source):
        vm.write(f"[{vm.r[source]}]")

    binary = load_text("set r1 7\nprint r1", pebble, name="a.hasm").to_bytes()
    programs = [load(binary, dialect, name="a.pebble") for dialect in (derived, pebble)]
    assert [Run(each, engine, threshold).output for each in programs] == ["[7]", "7\n"]


def test_an_installed_dialect_is_found_and_compiled(tmp_path, monkeypatch):
    shutil.copy(EXAMPLES / "brainfuck.py", tmp_path / "installed_tape.py")
    (metadata := tmp_path / "tape-1.dist-info").mkdir()
    (metadata / "METADATA").write_text("Name: tape\nVersion: 1\n")
    entry_point = "[hotchunk.dialects]\nbrainfuck = installed_tape:brainfuck\n"
    (metadata / "entry_points.txt").write_text(entry_point)
    monkeypatch.syspath_prepend(tmp_path)
    assert "brainfuck" in dialect_names()
    run = Run(load(b"++++++++[>++++++++<-]>+.", name="a.b"), "llvm", 0)
    assert (run.output, run.stats.interpreted_steps) == ("A", 0)
