"""The 6502, and the console around it."""

import gc
import os
import select
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest

from interp import LoadError, find_dialect, load, load_text
from tests.emulation.rig import runner_for
from translator.lift import check_dialect

EXAMPLES = Path(__file__).parents[2] / "examples"
mos6502 = find_dialect(EXAMPLES / "mos6502.py")


@pytest.fixture
def example(monkeypatch):
    monkeypatch.syspath_prepend(EXAMPLES)
    yield import_module("mos6502_console")
    gc.unfreeze()


@pytest.mark.parametrize(
    ("text", "a", "flags", "cycles"),
    [
        ("lda.imm 0x50; adc.imm 0x50", 0xA0, 0xE0, 4),
        ("sed; lda.imm 0x58; adc.imm 0x46", 0x04, 0xE9, 6),
        ("sed; sec; lda.imm 0x12; sbc.imm 0x21", 0x91, 0xA8, 8),
        ("ldx.imm 1; lda.abx 0x10FF; sta.abx 0x1000; inc.abx 0x1000", 0, 0x20, 19),
        ("lda.imm 0x81; sec; ror; rol; rol", 0x03, 0x21, 10),
        ("ldy.imm 3; a: dey; bne a", 0, 0x22, 16),
        (
            "brk; .data 0xFF; jam; b: pla; pha; rti; .org 0xFFFE; .data <b >b; .org 0",
            0x30,
            0x20,
            20,
        ),
        (
            "jmp.ind 0x3FF; b: lda.imm 7; jam; .org 0x300; .data >b; .org 0x3FF; .data <b",
            7,
            0x20,
            7,
        ),
    ],
)
def test_results_flags_and_cycles(text, a, flags, cycles):
    runner = runner_for(load_text(text.replace(";", "\n") + "\njam", mos6502), "interp")
    vm = runner.run()
    assert (runner.status, vm.flags, vm.cycles) == (a, flags, cycles)


def test_a_rom_starts_where_its_vector_says():
    rom = bytes([0xA9, 9, 0x02, 0, 0, 0xF7, 0xFF, 0, 0])
    assert runner_for(load(rom, mos6502, name="a.rom"), "interp").run().a == 9
    with pytest.raises(LoadError, match="from 6 to"):
        load(b"\1", mos6502, name="a.rom")


def test_every_handler_compiles():
    assert check_dialect(mos6502) == []


def test_the_game_is_played_saved_and_loaded_without_compiling(example, tmp_path):
    console = example.Console(example.BRICKS)
    player, labels = example.Player(console, tmp_path / "bricks.save"), console.program.labels
    stencils = console.runner.stats.baseline.stencils

    def play(typed, frames):
        texts = [player.frame(typed * (frame == 0)) for frame in range(frames)]
        return console.pixels(), texts[0]

    def variable(name):
        return console.cpu.ram[labels[name]]

    assert "cannot read" in play(b"l", 100)[1]
    assert variable("is_demo") and variable("score")
    play(b" ", 2), play(b"\x1b[D", 40)
    assert [*map(variable, ("is_demo", "score", "bat"))] == [0, 0, 0]
    assert "saving" in play(b"k", 1)[1]
    player.saving.result()
    later, first = play(b" ", 80)
    assert variable("score") and "saved in" in first
    assert play(b"l", 1)[0] != later == play(b" ", 80)[0]
    assert 0 <= console.cpu.cycles - 223 * example.CYCLES_PER_FRAME < 14
    assert player.frame(b"q") is None
    stats = console.runner.stats
    assert stats.baseline.stencils == stencils
    assert stats.interpreted_steps < stats.compiled_steps / 100  # the ends of slices

    # The interpreter goes on from the same file, to the same pictures.
    other = example.Player(example.Console(example.BRICKS, "interp"), player.save_file)
    for typed in b"l", b" ", b"d", b"":
        player.frame(typed), other.frame(typed)
        assert other.console.runner.snapshot() == console.runner.snapshot()

    player.save_file.write_bytes(player.save_file.read_bytes()[:-1])
    assert "damaged" in play(b"l", 1)[1]


@pytest.mark.skipif(os.name != "posix", reason="it needs a terminal")
def test_it_runs_in_a_terminal_and_puts_that_back(tmp_path):
    import termios

    game = tmp_path / "echo.hasm"
    game.write_text("lda.imm 9\nsta.abs 0x2000\na: lda.abs 0x4000\nbeq a\nsta.abs 0x8000")
    ours, theirs = os.openpty()
    settings = termios.tcgetattr(theirs)
    command = [sys.executable, EXAMPLES / "mos6502_console.py", game]
    environment = os.environ | {"PYTHONPATH": str(EXAMPLES.parent)}
    streams = {"stdin": theirs, "stdout": theirs, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, env=environment, **streams) as process:
        shown, has_typed = b"", False
        while b"\x1b[?1049l" not in shown and select.select([ours], [], [], 60)[0]:
            shown += os.read(ours, 1 << 16)
            if b"38;5;9;48;5;0m" in shown and not has_typed:
                has_typed = os.write(ours, b"x")
        errors = process.communicate(timeout=60)[1]
    assert (process.returncode, termios.tcgetattr(theirs)) == (1, settings)
    assert b"echo.hasm:5: error: address 0x8000 of ram is read-only" in errors
    os.close(ours), os.close(theirs)
