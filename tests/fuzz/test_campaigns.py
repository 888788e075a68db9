"""`hotchunk fuzz`, as a user runs it."""

import re
import signal
import sys
from collections import Counter
from pathlib import Path

import pytest

from interp.registry import BUILT_IN
from translator.cli import main
from translator.fuzz.campaign import Campaign
from translator.fuzz.case import Target
from translator.fuzz.reports import HAND_OVERS, conclusion
from translator.fuzz.tally import Tally
from translator.specialise import exits
from translator.stats import DISCARD, FORM, FROM_PROCEDURE, ROUTES

HERE = Path(__file__).parent
EXAMPLES = HERE.parents[1] / "examples"
SMALL = "--dialect", "calc", "--dialect", "vsvm", "--examples", 8


def fingerprint(result):
    assert result.returncode == 0, result.stdout + result.stderr
    return re.search(r"fingerprint (\w+)", result.stdout)[1]


def reached(result):
    counts = {name: count for count, name in re.findall(r"^ +(\d+)  (.*)", result.stdout, re.M)}
    return {kind for kind, name in HAND_OVERS.items() if counts[name] != "0"}


def test_the_summary_knows_every_reason_for_an_exit():
    texts = {value for name, value in vars(exits).items() if name.isupper() and type(value) is str}
    actions = {exits.JUMP, exits.RESTART, exits.SUSPEND, exits.HALT, exits.ENTER}
    assert texts - actions <= HAND_OVERS.keys()


def test_engines_agree_on_programs_that_rewrite_themselves(hotchunk):
    result = hotchunk("fuzz", f"--dialect={HERE}/machines.py:patcher", "--seed=1", "--examples=30")
    assert result.returncode == 0, result.stdout + result.stderr
    assert reached(result) >= {FORM, DISCARD, exits.NEW_FORM, exits.INTO_CODE}


def test_engines_agree_on_bases_that_are_not_stack_positions(hotchunk):
    result = hotchunk("fuzz", f"--dialect={HERE}/machines.py:rebasing", "--seed=1", "--examples=20")
    assert result.returncode == 0, result.stdout + result.stderr
    assert exits.ODD_BASE in reached(result)


def test_engines_agree_on_where_a_machine_pauses(hotchunk):
    result = hotchunk("fuzz", f"--dialect={HERE}/machines.py:pausing", "--seed=1", "--examples=60")
    assert result.returncode == 0, result.stdout + result.stderr
    assert exits.WANTED in reached(result)


def test_engines_agree_on_every_built_in_dialect(hotchunk, tmp_path):
    result = hotchunk("fuzz", "--seed", 1, "--examples", 90)
    assert result.returncode == 0, result.stdout + result.stderr
    for name in BUILT_IN:
        assert f"\n{name}: 15 programs" in result.stdout
    for line in (
        "compiled: .* (.+)% with baseline",
        "compiled: .* (.+)% with llvm",
        "units ran: .* (.+)% with llvm",
    ):
        shares = [int(each) for each in re.findall(line, result.stdout)]
        assert len(shares) == len(BUILT_IN) and min(shares) >= 50
    assert reached(result) >= {*ROUTES, FROM_PROCEDURE, exits.UNSEEN_BRANCH, exits.LAST_STEPS}
    assert not list(tmp_path.iterdir())


def test_engines_agree_on_dialects_with_no_generator_of_their_own(hotchunk):
    names = [EXAMPLES / "brainfuck.py", EXAMPLES / "pebble.py"]
    names += [f"{HERE}/machines.py:{name}" for name in ("risc", "chip", "floats")]
    result = hotchunk("fuzz", *(f"--dialect={each}" for each in names), "--seed=1", "--examples=60")
    assert "engines agree on 60 programs" in result.stdout, result.stdout + result.stderr


def test_tours_reach_nearly_all_of_a_large_dialect_at_once(hotchunk):
    result = hotchunk(
        "fuzz", f"--dialect={HERE}/formulas.py:containers", "--seed=1", "--examples=3", "--strict"
    )
    assert result.returncode == 0, result.stdout + result.stderr
    ran, count = map(int, re.search(r"(\d+) of (\d+) instructions", result.stdout).groups())
    assert ran >= 0.9 * count


def test_a_strict_campaign_stops_at_a_decline(hotchunk):
    result = hotchunk(
        "fuzz",
        f"--dialect={HERE}/machines.py:uncompilable",
        "--strict",
        "--seed=1",
        "--examples=500",
    )
    assert result.returncode == 1
    assert "could not be compiled in 10 programs; `hotchunk dialects --check" in result.stdout


def test_the_seed_fixes_the_programs_wherever_they_run(hotchunk):
    alone = fingerprint(hotchunk("fuzz", *SMALL, "--seed", 5))
    assert fingerprint(hotchunk("fuzz", *SMALL, "--seed", 5, "--jobs", 3)) == alone
    assert fingerprint(hotchunk("fuzz", *SMALL, "--seed", 6)) != alone

    distributed = pytest.importorskip("distributed")
    settings = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=2, **settings) as cluster:
        result = hotchunk("fuzz", *SMALL, "--seed", 5, "--scheduler", cluster.scheduler_address)
    assert fingerprint(result) == alone


@pytest.mark.parametrize("examples", [1, 2, 31, 1000])
def test_shards_add_up_to_the_examples(examples):
    targets = [Target("calc"), Target("jex"), Target("uvm")]
    shards = list(Campaign(targets, 0, examples, None, 0).shards())
    assert sum(shard.programs for shard in shards) == examples
    assert len({shard.seed for shard in shards}) == len(shards)


def test_a_campaign_fails_if_llvmlite_will_not_load(hotchunk, tmp_path):
    (tmp_path / "llvmlite.py").write_text("raise ImportError('it is broken')")
    result = hotchunk("fuzz", "--dialect", "calc", "--examples", 1000)
    assert result.returncode == 1 and "calc: 1 program," in result.stdout
    assert "llvm could not be tested: llvmlite cannot be loaded: it is broken" in result.stdout


def test_a_campaign_that_compiles_nothing_fails(hotchunk):
    result = hotchunk("fuzz", "--dialect", f"{HERE}/machines.py:uncompilable", "--examples", 10)
    assert result.returncode == 1 and "no compiled code ran" in result.stdout


def test_one_dialect_that_compiles_nothing_fails_the_campaign(hotchunk):
    dialects = "--dialect", f"{HERE}/machines.py:uncompilable", "--dialect", "calc"
    result = hotchunk("fuzz", *dialects, "--examples", 20, "--seed", 1)
    assert result.returncode == 1 and "of the steps of uncompilable were compiled" in result.stdout


def test_a_campaign_that_runs_few_of_the_instructions_fails():
    steps = Counter(llvm=100)
    tally = Tally(500, covered={"Push", "Add"}, steps=steps, compiled_steps=steps, entered=steps)
    passed, line = conclusion({Target("tinyvm"): tally})
    assert not passed and "of the instructions of tinyvm ran" in line


def test_a_campaign_that_stays_in_the_baseline_fails():
    steps = Counter(baseline=100, llvm=100)
    tally = Tally(10, steps=steps, compiled_steps=steps, offered=Counter(llvm=10))
    passed, line = conclusion({Target("calc"): tally})
    assert not passed and "of the programs of calc ran a unit" in line


@pytest.mark.parametrize(("flags", "counts"), [([], (23, 21)), (["--thorough"], (33, 33))])
def test_after_the_first_programs_the_back_ends_take_turns(hotchunk, flags, counts):
    result = hotchunk("fuzz", "--dialect=calc", "--seed=1", "--examples=33", *flags)
    assert result.returncode == 0, result.stdout + result.stderr
    assert "could have units: {} with cpython, {} with llvm".format(*counts) in result.stdout


def test_ctrl_c_gives_the_summary_and_no_finding(command_line, tmp_path):
    process = command_line("fuzz", "--dialect", "calc", "--seconds", 600, "--jobs", 2)
    assert process.stdout.readline().startswith("fuzzing with --seed")
    process.send_signal(signal.SIGINT)
    out, err = process.communicate()
    assert process.returncode == 130 and "calc: " in out and "Traceback" not in err
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("module", "words", "extra"),
    [("hypothesis", [], "fuzz"), ("distributed", ["--scheduler", "tcp://127.0.0.1:0"], "cluster")],
)
def test_a_missing_extra_is_named(monkeypatch, capsys, module, words, extra):
    monkeypatch.setitem(sys.modules, module, None)
    assert main(["fuzz", *words]) == 2
    assert f"pip install '.[{extra}]'" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--dialect", "tinyvn"], "did you mean 'tinyvm'"),
        (["--jobs", "0"], "one or more"),
        (["--dialect", "calc", "--option", "registers=4"], "calc has no option"),
        (["--jobs", "2", "--scheduler", "tcp://127.0.0.1:0"], "--jobs is for local processes"),
    ],
)
def test_mistakes_get_a_message(hotchunk, words, message):
    result = hotchunk("fuzz", *words)
    assert result.returncode == 2 and message in result.stderr


def test_a_dialect_with_no_instructions_is_refused(hotchunk, tmp_path):
    (tmp_path / "empty.py").write_text("from interp import Dialect\nempty = Dialect('empty')\n")
    result = hotchunk("fuzz", "--dialect", tmp_path / "empty.py")
    assert result.returncode == 2 and "no instructions" in result.stderr
