import json
import shutil
import subprocess
import sys
from io import BytesIO
from pathlib import Path

import pytest

import interp
from perf import cliffs, garbage, real
from perf.guests import PROGRAMS_FOLDER, Unavailable, own_guests, peer_command, peers_of
from perf.timing import Command, Result, race, run
from translator import Runner

GUESTS = {each.name: each for each in own_guests()}
SLOW = {"rv32/containers"}  # one round is millions of steps


def interpreted(program):
    output = BytesIO()
    Runner(program, engine="interp", stdout=output).run()
    return output.getvalue()


@pytest.mark.parametrize("name", GUESTS)
def test_the_peer_agrees_in_each_convention(name, tmp_path):
    guest = GUESTS[name]
    try:
        built = guest.build(0, tmp_path)
        expected = subprocess.check_output(peer_command(guest.target.peer, built))
    except Unavailable as absent:
        pytest.skip(f"{absent} is not installed")
    assert expected
    if name not in SLOW:
        for dialect in guest.target.dialects.values():
            assert interpreted(interp.load(built, dialect)) == expected


@pytest.mark.parametrize("name", [name for name in GUESTS if "luajit" in peers_of(GUESTS[name])])
def test_a_twin_means_the_same_to_both_luas(name, tmp_path):
    built = GUESTS[name].build(1 / 1000, tmp_path)
    try:
        commands = [peer_command(peer, built) for peer in peers_of(GUESTS[name])]
    except Unavailable as absent:
        pytest.skip(f"{absent} is not installed")
    lua, luajit = map(subprocess.check_output, commands)
    assert lua == luajit


def test_clox_is_no_peer_for_what_it_cannot_run():
    clox = Path("clox")
    assert peers_of(GUESTS["lox/floats"], clox) == ["clox", "lua5.4", "luajit"]
    assert peers_of(GUESTS["lox+/sieve"], clox) == ["lua5.4", "luajit"]
    assert peers_of(GUESTS["6502/ledger"], clox) == ["sim65"]


def test_every_source_is_listed():
    sources = (each for each in PROGRAMS_FOLDER.glob("*/*") if each.is_file())
    programs = {each for each in sources if each.suffix not in (".h", ".inc", ".lua")}
    assert programs == {each.path for each in GUESTS.values()}


def test_a_size_must_fit_its_counter(tmp_path):
    with pytest.raises(SystemExit, match="smaller --scale"):
        GUESTS["6502/ledger"].build(1000, tmp_path)


@pytest.mark.parametrize("name", GUESTS)
def test_a_cache_is_warmed_by_other_programs_of_the_machine(name):
    others = real.warmers(GUESTS[name])
    assert others and all(it.target is GUESTS[name].target and it.name != name for it in others)


def test_each_run_has_its_own_copy_of_the_cache(tmp_path):
    (tmp_path / "entry").touch()
    code = "import os; os.remove(os.environ['XDG_CACHE_HOME'] + '/entry')"
    results = race({"it": Command([sys.executable, "-c", code], first_cache=tmp_path)}, 2)
    assert not results["it"].problem and (tmp_path / "entry").exists()


def test_a_run_is_ended_at_its_limit():
    endless = Command([sys.executable, "-c", "while True: pass"], cpu_seconds=1)
    assert "limit is 1 s" in run(endless).problem


def test_the_mean_and_the_worst_say_what_they_leave_out():
    ours = {"a": Result(1.0), "b": Result(8.0), "c": Result(problem="status 1")}
    rows = [real.Comparison(name, {"peer": Result(2.0), "jit": it}) for name, it in ours.items()]
    *_, failed, mean, worst = real.machine_table(rows, "sim65").splitlines()
    assert "failed" in failed and "1.41 (of 2)" in mean and "4.00 (of 2)" in worst


def test_each_peer_has_its_ratios():
    results = {"peer": Result(2.0), "jit": Result(1.0)}
    rows = [real.Comparison("a", results), real.Comparison("b", results | {"luajit": Result(0.25)})]
    lines = real.machine_table(rows, "clox").splitlines()
    heading, _, alone, both, *_ = ([it.strip() for it in line.split("|")] for line in lines)
    columns = [heading.index(f"jit / {peer}") for peer in ("clox", "luajit")]
    assert [row[each] for row in (alone, both) for each in columns] == ["0.50", "-", "0.50", "4.00"]


def test_a_missing_compiler_is_reported(monkeypatch, capsys):
    monkeypatch.setattr(shutil, "which", lambda tool: None)
    assert real.main(["6502/ledger"]) == 0
    assert "missing: cl65" in capsys.readouterr().err


@pytest.mark.parametrize(("printed", "status"), [("3", 0), ("4", 1)])
def test_a_folder_is_held_to_its_peer(printed, status, tmp_path):
    (tmp_path / "sum.lox").write_text("print 1 + 2;")
    clox, figures = tmp_path / "clox", tmp_path / "figures.json"
    clox.write_text(f"#!/bin/sh\necho {printed}\n")
    clox.chmod(0o755)
    words = [f"--folder={tmp_path}", f"--clox={clox}", f"--json={figures}"]
    assert real.main([*words, "--backend=interp", "--repeats=1"]) == status
    (row,) = json.loads(figures.read_text())["programs"]
    assert row["name"] == "lox/sum"
    assert list(row["results"]) == ["peer", "interp, call", "interp, example"]


def test_a_program_without_a_peer_is_still_timed(tmp_path, capsys):
    (tmp_path / "sum.lox").write_text("print 1 + 2;")
    assert real.main([f"--folder={tmp_path}", "--backend=interp", "--repeats=1"]) == 0
    row = capsys.readouterr().out.splitlines()[2]
    assert "missing" in row and " s |" in row


@pytest.mark.parametrize(
    "words",
    [
        ["absent"],
        ["--backend=fast"],
        ["--dialect=a.py"],
        ["lox/", "--convention=jump"],
        ["--scale=0"],
    ],
)
def test_bad_options_are_refused(words):
    with pytest.raises(SystemExit, match="2"):
        real.main(words)


def test_each_kind_of_garbage_is_measured(capsys):
    garbage.main(["--rounds=10", "--repeats=1"])
    rows = [line.split("|") for line in capsys.readouterr().out.splitlines()[2:]]
    assert [row[1].strip() for row in rows] == garbage.KINDS
    assert all(float(row[4]) > 0 for row in rows)


def tape(text):
    return interp.load_text(text, cliffs.TAPE, name="test.hasm")


def test_the_cliffs_programs_run():
    assert interpreted(tape(cliffs.rooms(3, 5))) == b"10\n"
    assert interpreted(tape(cliffs.nest(4))) == b""
    texts = (cliffs.targets(3, first, 5) for first in (0, 1))
    in_turn, together = (interpreted(interp.load_text(it, "jex", name="a.jex")) for it in texts)
    assert in_turn == together != b""


def test_the_handler_that_should_be_declined_is():
    runner = Runner(tape("hash 0"), engine="cpython", threshold=0, on_warning=lambda text: None)
    runner.run()
    assert runner.stats.declined


def test_a_cache_is_warmed_once_for_programs_that_can_share_it(tmp_path, monkeypatch):
    warmed = []
    monkeypatch.setattr(real, "run", lambda command: warmed.append(command.words[-1]) or Result())
    bench = real.Bench(tmp_path, ["jit"], ["call"])
    monkeypatch.setattr(real, "race", lambda commands, _: {label: Result() for label in commands})
    for name in "lox/methods", "lox/trees":
        bench.measure(GUESTS[name])
    assert [each.rpartition("/")[2] for each in warmed] == [
        f"{name}.lox" for name in ("algebra", "clinic", "grammar")
    ]
