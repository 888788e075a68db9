"""Saving a machine, restoring it, and refusing what is not for it."""

import io
import json
import pickle
import subprocess
import sys
from pathlib import Path

import pytest

from hotchunk import (
    U8,
    Dialect,
    Int,
    Limits,
    List,
    Machine,
    Memory,
    Object,
    Opaque,
    OutOfTime,
    Runner,
    Snapshot,
    SnapshotError,
    float_from_bits,
    load,
    load_text,
)
from tests.embedding.box import box, each_setting, start
from tests.embedding.test_advance import NESTED

ROOT = Path(__file__).parents[2]
STORED = Path(__file__).with_name("version1")
"""Its snapshot is never to be made again: every later hotchunk must read it."""


def runner_for(program, engine="interp", threshold=None):
    output = io.BytesIO()
    runner = Runner(program, engine=engine, threshold=threshold, stdout=output, strict=True)
    runner.output = output
    return runner


@each_setting
def test_restoring_goes_back_and_compiles_nothing_again(engine, threshold):
    runner = start(NESTED, engine, threshold)
    runner.advance(144)
    saved = runner.snapshot()
    assert not runner.advance()
    ended, compiled = runner.snapshot(), len(runner.stats.compilations)
    for _ in range(2):
        runner.restore(saved)
        assert (runner.status, runner.machine.steps, runner.machine.depth) == (None, 144, 1)
        assert not runner.advance() and runner.snapshot() == ended
    assert not any("changed" in unit.discarded for unit in runner.stats.compilations)
    assert len(runner.stats.compilations) <= compiled + 1
    assert runner.stats.interpreted_steps + runner.stats.compiled_steps == 283 + 2 * 139
    runner.restore(ended)
    assert not runner.advance() and (runner.status, runner.machine.steps) == (0, 283)


@each_setting
def test_code_that_was_rewritten_is_put_back(engine, threshold):
    program = load(ROOT / "examples/pebble/rewrite.hasm", ROOT / "examples/pebble.py")
    runner = runner_for(program, engine, threshold)
    saved = runner.snapshot()
    runner.advance()
    once = runner.output.getvalue()
    runner.restore(saved)
    runner.advance()
    assert once and runner.output.getvalue() == once * 2


def keeper():
    return load(STORED / "keeper.hasm", STORED / "keeper.py")


@pytest.mark.parametrize("engine", ["interp", "baseline", "cpython"])
def test_a_snapshot_of_version_1_is_read(engine):
    runner = runner_for(keeper(), engine, 0)
    runner.machine.notes.clear()
    runner.restore(Snapshot.from_bytes((STORED / "keeper.snapshot").read_bytes()))
    assert runner.machine.steps == 4 and not runner.advance()
    assert (runner.output.getvalue().decode(), runner.status) == ("True True é 98 0.5 7 4660", 3)
    assert runner.machine.notes == {"keys": {1}, "log": [b"a", bytearray(b"b")]}


def test_a_program_and_its_snapshot_go_to_another_process():
    program = keeper()
    runner = runner_for(program, "baseline", 0)
    runner.advance()
    script = """import hotchunk, pickle, sys
program, saved = pickle.load(sys.stdin.buffer)
runner = hotchunk.Runner(program)
runner.restore(saved)
runner.run()"""
    data = pickle.dumps((program, runner.snapshot()))
    done = subprocess.run([sys.executable, "-c", script], input=data, cwd=ROOT, capture_output=True)
    runner.run()
    assert (done.stderr, done.stdout) == (b"", runner.output.getvalue())


def test_values_keep_their_bits_their_sharing_and_any_depth():
    runner = runner_for(load_text("", "jex"))
    vm, chain, pair, device = runner.machine, None, (), object()
    for _ in range(5000):
        chain = List([chain])
    for _ in range(60):
        pair = (pair, pair)
    cycle = Object()
    vm.set_field(cycle, "self", cycle)
    nan = float_from_bits(0x7FF8_0000_0000_1234)
    values = {"chain": chain, "pair": pair, "cycle": cycle, "nan": nan, "zero": -0.0}
    vm.globals.update(values, text="\ud83d\ude00", device=Opaque(device))
    saved = runner.snapshot()
    vm.globals.clear()
    runner.restore(saved)
    assert runner.snapshot() == saved and b"7ff8000000001234" in saved.description
    assert vm.get_field(vm.globals["cycle"], "self") is vm.globals["cycle"] is not cycle
    assert (len(vm.globals["text"]), vm.globals["device"].wrapped) == (2, device)
    with pytest.raises(SnapshotError, match="opaque object: pickle the snapshot"):
        saved.to_bytes()
    assert type(pickle.loads(pickle.dumps(saved)).opaques[0]) is object


def test_a_machine_s_own_data_is_saved_and_its_devices_are_not():
    class Mine(Machine[int]):
        def prepare(self):
            self.keys, self.cycles, self.screen = [1, {2: b"x"}], 1 << 70, io.BytesIO()

    runner = runner_for(load_text("", Dialect("mine", machine=Mine)))
    vm = runner.machine
    keys, saved = vm.keys, Snapshot.from_bytes(runner.snapshot().to_bytes())
    keys.clear()
    vm.cycles, vm.later, vm.screen = 0, 1, (screen := io.BytesIO())
    runner.restore(saved)
    assert (keys, vm.cycles, vm.screen) == ([1, {2: b"x"}], 1 << 70, screen)
    assert vm.keys is keys and not hasattr(vm, "later")


class Wider(box.machine):
    ram = Memory(U8, 512)


@pytest.mark.parametrize(
    ("dialect", "text", "limits", "message"),
    [
        (box.derive("crate"), NESTED, None, "of the dialect 'box', not 'crate'"),
        (box.derive("box", machine=Wider), NESTED, None, "ram is 256 of U8 there, and 512 of U8"),
        (box, NESTED.replace("40", "41"), None, "of another program"),
        (box, NESTED, Limits(depth=0), "has 1 calls, and the limit is 0"),
        (box.configure(stack_size=1), NESTED, None, "has 2 values, and the stack holds 1"),
    ],
)
def test_a_foreign_snapshot_is_refused(dialect, text, limits, message):
    source = start(NESTED, "interp", None)
    source.advance(4)
    runner = Runner(load_text(text, dialect), limits=limits)
    before = runner.snapshot()
    with pytest.raises(SnapshotError, match=message):
        runner.restore(source.snapshot())
    assert runner.snapshot() == before


def test_any_damage_to_its_bytes_is_refused():
    data = start(NESTED, "interp", None).snapshot().to_bytes()
    for at in range(len(data)):
        for spoilt in data[:at], data[:at] + bytes([data[at] ^ 4]) + data[at + 1 :]:
            with pytest.raises(SnapshotError):
                Snapshot.from_bytes(spoilt)
    with pytest.raises(SnapshotError, match="of version 2, and this hotchunk reads only 1"):
        Snapshot.from_bytes(data.replace(b"\n\1", b"\n\2", 1))
    with pytest.raises(SnapshotError, match=r"use Snapshot\.from_bytes"):
        start(NESTED, "interp", None).restore(data)


def test_a_description_that_makes_no_sense_changes_nothing():
    runner = start(NESTED, "baseline", 0)
    runner.advance(4)
    runner.machine.ram[3] = 1
    saved = runner.snapshot()
    runner.advance(30)
    before, description = runner.snapshot(), json.loads(saved.description)
    for key in description:
        for wrong in 1.5, [[7]], {"ram": [1]}, {"r": [1], "total": ["x"]}, [["tuple", [[0]]]]:
            spoilt = Snapshot(json.dumps(description | {key: wrong}).encode(), saved.pages)
            with pytest.raises(SnapshotError):
                runner.restore(spoilt)
    assert runner.snapshot() == before


def test_a_cell_beyond_its_type_is_refused():
    class Nibbles(Machine[int]):
        ram = Memory(Int(4, signed=False), 2)

    runner = runner_for(load_text("", Dialect("nibbles", machine=Nibbles)))
    runner.machine.ram[0] = 1
    with pytest.raises(SnapshotError, match="damaged"):
        runner.restore(Snapshot(runner.snapshot().description, [b"\x10\0"]))


def test_a_run_that_was_cut_anywhere_needs_a_snapshot_to_go_on():
    runner = start("again: set 0 2 | loop 0 again", "baseline", 0, limits=Limits(seconds=0.01))
    saved = runner.snapshot()
    with pytest.raises(OutOfTime):
        runner.advance()
    for method in runner.advance, runner.snapshot:
        with pytest.raises(RuntimeError, match="OutOfTime stopped it"):
            method()
    runner.restore(saved)
    assert runner.advance(0)
