"""Whatever is edited, the baseline never runs code that was made for something else."""

import io
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from interp import Limits, load_text
from interp.machine.faults import Stop
from tests.lift.bench import load_module
from translator import Runner
from translator.native.linking import object_files

ROOT = Path(__file__).parents[2]
DIALECT = """
from interp import I8, I16, I64, U8, U16, Dialect, Integer, Machine, Memory, Register
from interp import RegisterNumber, Registers, host

STEP = 3
SCALE = 0.5
TABLE = (5, 6, 7, 8)

class Toy(Machine[int]):
    total = Register(U16)
    r = Registers(U8, 4)
    ram = Memory(U8, 64)

toy = Dialect("toy", cell=I64, machine=Toy)

def twice(number):
    return number * 2

@host(I64)
def ask(number):
    return number + 100

@toy.instruction("set", RegisterNumber(4), Integer(I16))
def set_register(vm, target, value):
    vm.r[target] = value

@toy.instruction("mix", RegisterNumber(4))
def mix(vm, source):
    value = vm.r[source]
    vm.total = twice(value) + STEP + TABLE[value & 3] + int(value * SCALE) + ask(value)
    vm.push(vm.total)

@toy.instruction("keep", RegisterNumber(4))
def keep(vm, source):
    vm.ram[vm.r[source]] = vm.peek()
    vm.write(f"kept {vm.ram[vm.r[source]]} of {vm.pop()}\\n")
"""
PROGRAM = "set r1 41\nmix r1\nkeep r1\nset r3 319\nmix r3\nkeep r3\n"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "home"))
    monkeypatch.setattr(object_files, "_kept", {})
    return tmp_path / "home" / "hotchunk"


def run(path, source, engine="baseline", **options):
    """As a new process would, with only the disk to go by. Gives the outcome and the counts."""
    object_files._kept.clear()
    program = load_text(PROGRAM, load_module(path, source).toy, name="test.hasm")
    output = io.BytesIO()
    runner = Runner(program, engine=engine, threshold=0, stdout=output, strict=True, **options)
    ending = None
    try:
        runner.run()
    except Stop as stop:
        ending = repr(stop)
    vm = runner.machine
    return (output.getvalue(), ending, vm.registers, list(vm.ram)), runner.stats.baseline


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    """A cache that the dialect has filled before any edit, and the program's outcome then."""
    home = tmp_path_factory.mktemp("warm")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("XDG_CACHE_HOME", str(home))
        outcome, _ = run(home / "toy.py", DIALECT)
    return home / "hotchunk", outcome


@pytest.fixture
def before(original, folder):
    shutil.copytree(original[0], folder)
    return original[1]


def test_an_edit_that_changes_no_meaning_compiles_nothing(tmp_path, before):
    outcome, counts = run(
        tmp_path / "toy.py", "# A comment.\n" + DIALECT.replace("twice", "double")
    )
    assert (outcome, counts.cached) == (before, counts.stencils)
    assert counts.instructions >= 6


EDITS = {
    "a handler": ("+ STEP", "- STEP"),
    "a helper": ("number * 2", "number * 4"),
    "a constant": ("STEP = 3", "STEP = 4"),
    "a float": ("SCALE = 0.5", "SCALE = 0.25"),
    "a table": ("(5, 6, 7, 8)", "(5, 8, 7, 6)"),
    "a text": ("kept", "held"),
    "a host function": ("+ 100", "+ 200"),
    "a register's cell": ("Register(U16)", "Register(I8)"),
    "a bank's cell": ("Registers(U8, 4)", "Registers(U16, 4)"),
    "a bank's size": ("Registers(U8, 4)", "Registers(U8, 3)"),
    "the registers' places": ("    total =", "    first = Registers(U8, 2)\n    total ="),
    "a memory's size": ("Memory(U8, 64)", "Memory(U8, 50)"),
    "a memory's cell": ("Memory(U8, 64)", "Memory(U16, 64)"),
    "the memories' places": ("    ram =", "    rom = Memory(U8, 64)\n    ram ="),
    "the stack's cell": ("cell=I64", "cell=I8"),
}


@pytest.mark.parametrize("edit", EDITS)
def test_an_edit_takes_effect(tmp_path, before, edit):
    path, source = tmp_path / "toy.py", DIALECT.replace(*EDITS[edit])
    outcome, counts = run(path, source)
    assert outcome == run(path, source, "interp")[0]
    assert outcome != before or edit == "the memories' places"
    # Native code calls a host function by a number that each machine gives it.
    assert (counts.cached < counts.stencils) == (edit != "a host function")


def test_a_step_budget_has_stencils_of_its_own(tmp_path, before):
    path, limits = tmp_path / "toy.py", Limits(steps=4)
    outcome, _ = run(path, DIALECT, limits=limits)
    assert before != outcome == run(path, DIALECT, "interp", limits=limits)[0]


def test_damaged_entries_are_compiled_again(tmp_path, before, folder):
    for index, entry in enumerate(folder.iterdir()):
        data = entry.read_bytes()
        entry.write_bytes(
            [b"", data[:-9], data[:99] + bytes([~data[99] & 255]) + data[100:]][index % 3]
        )
    outcome, counts = run(tmp_path / "toy.py", DIALECT)
    assert (outcome, counts.cached) == (before, 0)
    outcome, counts = run(tmp_path / "toy.py", DIALECT)
    assert (outcome, counts.cached) == (before, counts.stencils)


SCRIPT = """
import sys
from interp import load_text
from translator import Runner
Runner(load_text(sys.argv[1], "toy.py", name="test.hasm"), engine="baseline", threshold=0).run()
print("llvmlite.binding" in sys.modules)
"""


def in_new_process(home, *path):
    """The program's output, and whether LLVM was loaded."""
    (home / "toy.py").write_text(DIALECT)
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, [*path, ROOT]))}
    command = [sys.executable, "-c", SCRIPT, PROGRAM]
    done = subprocess.run(command, cwd=home, env=environment, capture_output=True, check=True)
    *lines, loaded = done.stdout.splitlines(keepends=True)
    return b"".join(lines), loaded == b"True\n"


def test_a_warm_run_does_not_load_llvm(tmp_path, before):
    assert in_new_process(tmp_path) == (before[0], False)


def test_an_edit_to_the_translator_takes_effect(tmp_path, before):
    copy = tmp_path / "copy"
    shutil.copytree(ROOT / "translator", copy / "translator")
    rules = copy / "translator/native/llvm/lowering/state.py"
    with rules.open("a") as file:
        file.write("\nlowers(LoadMemory)(lambda emit, op: BYTE(77))\n")
    output, loaded = in_new_process(tmp_path, copy)
    assert loaded and output.count(b"kept 77 of") == 2
    assert in_new_process(tmp_path) == (before[0], False)


def test_nothing_is_stored_if_the_translator_was_edited_while_it_ran(folder, monkeypatch):
    object_files.compiler_digest()
    monkeypatch.setattr(object_files, "_read_compiler", lambda: "edited")
    monkeypatch.setattr(object_files, "_is_as_it_was", object_files._is_as_it_was.__wrapped__)
    assert object_files.object_file("anything", lambda: b"code", True) == (b"code", False)
    assert not folder.exists()
