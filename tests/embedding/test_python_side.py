"""Importing, views of memory, copies, and streams that have only text."""

import contextlib
import copy
import io
import os
import pickle
import subprocess
import sys
from pathlib import Path

import pytest

import hotchunk
import interp
import translator
from hotchunk import UNSET, Dialect, Runner, find_dialect, load, load_text
from tests.embedding.box import each_setting, start

ROOT = Path(__file__).parents[2]
PEBBLE = ROOT / "examples/pebble.py"


def test_one_module_has_every_public_name():
    assert sorted(hotchunk.__all__) == sorted([*interp.__all__, *translator.__all__])
    for package in interp, translator:
        assert all(getattr(hotchunk, it) is getattr(package, it) for it in package.__all__)


@pytest.mark.parametrize("theirs", ["interp.py", "translator.py", "interp/__init__.py"])
def test_a_file_that_hides_ours_is_named_and_not_run(tmp_path, theirs):
    (tmp_path / theirs).parent.mkdir(exist_ok=True)
    (tmp_path / theirs).write_text("print('ran')")
    (tmp_path / "main.py").write_text("import hotchunk")
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    words = [sys.executable, tmp_path / "main.py"]
    done = subprocess.run(words, env=environment, capture_output=True, text=True)
    assert f"{tmp_path / Path(theirs).parts[0]} hides the package" in done.stderr
    assert not done.stdout


@each_setting
def test_a_view_is_the_memory_itself(engine, threshold):
    runner = start("push 3 | push 9 | store | askif 1", engine, threshold)
    view = runner.machine.ram.view()
    view[0] = 40
    runner.run()
    assert (view[:4].tolist(), len(view)) == ([41, 0, 0, 9], 256)
    view.release()
    assert runner.machine.ram[3] == 9


@each_setting
@pytest.mark.parametrize("is_early", [True, False])
def test_code_that_is_changed_through_a_view_takes_effect(engine, threshold, is_early):
    text = "set r1, 10\nset r2, 0\nset r4, 0\nagain: mul r3, r1, r1\nadd r2, r2, r3\n"
    text += "subi r1, r1, 1\nbne r1, r4, again\nprint r2\nhalt"
    first, second = (load_text(it, PEBBLE) for it in (text, text.replace("mul", "add")))
    output = io.BytesIO()
    runner = Runner(first, engine=engine, threshold=threshold, stdout=output, strict=True)
    vm = runner.machine
    view = vm.code_memory.view() if is_early else None
    runner.run()
    view = view or vm.code_memory.view()
    view[:], vm.pc = Runner(second).machine.code_memory.view(), first.entry
    runner.run()
    assert output.getvalue() == b"385\n110\n"


def pickled(value):
    return pickle.loads(pickle.dumps(value))


@pytest.mark.parametrize("copier", [copy.copy, copy.deepcopy, pickled])
def test_the_stack_and_the_frames_copy_as_lists(copier):
    runner = start("push 1 | call f 1 | .routine f 1 | push 2 | wait", "baseline", 0)
    runner.advance()
    assert [copier(runner.machine.stack), copier(runner.machine.frames)] == [[1, 2], [(2, 0)]]
    assert type(copier(runner.machine.stack)) is list and copier(UNSET) is UNSET


@pytest.mark.parametrize("copier", [copy.copy, copy.deepcopy, pickled])
@pytest.mark.parametrize(
    ("path", "dialect"),
    [
        ("tinyvm/fibonacci.tiny", None),
        ("uvm/fibonacci.uvm", None),
        ("vsvm/fibonacci.vsvm", None),
        ("jex/demo.jex", None),
        ("calc/sums.calc", None),
        ("pebble/fibonacci.hasm", "pebble.py"),
        ("lox/words.lox", "lox.py"),
    ],
)
def test_a_program_that_has_run_copies(copier, path, dialect):
    def beginning(program):
        runner = Runner(program, engine="interp", stdin=io.BytesIO(), stdout=io.BytesIO())
        runner.advance(300)
        return runner.snapshot(), program.locate(runner.machine.pc)

    program = load(ROOT / "examples" / path, dialect and ROOT / "examples" / dialect)
    expected = beginning(program)
    assert beginning(copier(program)) == expected


def test_a_dialect_is_pickled_by_its_name_and_options():
    tinyvm = find_dialect("tinyvm")
    assert pickled(tinyvm) is tinyvm and pickled(tinyvm.configure(stack_size=5)).stack_size == 5
    with pytest.raises(pickle.PicklingError, match="define it at the top level"):
        pickle.dumps(Dialect("local"))


@pytest.mark.parametrize("engine", ["interp", "baseline", "cpython"])
def test_output_goes_to_a_stream_of_text(engine):
    runner = Runner(load_text('println("é" + str(1));', "jex"), engine=engine, threshold=0)
    with contextlib.redirect_stdout(io.StringIO()) as text:
        runner.run()
    assert text.getvalue() == "é1\n"


def test_output_comes_after_what_python_has_printed():
    with contextlib.redirect_stdout(io.TextIOWrapper(io.BytesIO())) as text:
        print("first")
        Runner(load_text('println("second");', "jex")).run()
    assert text.buffer.getvalue() == b"first\nsecond\n"


@pytest.mark.parametrize("options", [[], ["--threshold", "0"], ["--trace"]])
def test_the_guest_s_status_is_the_command_s(tmp_path, options):
    (path := tmp_path / "exit.hasm").write_text("push 300\nexit")
    words = ["run", path, "--dialect", Path(__file__).with_name("box.py"), *options]
    done = subprocess.run(
        [sys.executable, "-m", "translator", *words], cwd=ROOT, capture_output=True
    )
    assert done.returncode == 300 - 256
