"""What becomes of a disagreement, a crash and a hang."""

import os
import shlex
import signal
import threading
import time
from pathlib import Path

import pytest

from translator.fuzz.case import Case, Target
from translator.fuzz.grow.cases import make_case
from translator.fuzz.rehearsal import is_bounded
from translator.fuzz.shards import Shard, run_shard
from translator.fuzz.shrinking import shrink
from translator.fuzz.worker import Worker, WorkerDiedError, WorkerFailedError
from translator.specialise.planning.planner import Bounds

MACHINES = Path(__file__).with_name("machines.py")


def replay_words(output):
    (line,) = [line for line in output.splitlines() if line.startswith("replay: hotchunk ")]
    return shlex.split(line)[2:-2]


def test_a_disagreement_is_shrunk_saved_and_replayed(hotchunk, tmp_path):
    result = hotchunk("fuzz", "--dialect", f"{MACHINES}:wrong", "--seed", 1, "--examples", 200)
    assert result.returncode == 1
    assert "differs" in result.stdout and "failed: 1 finding" in result.stdout
    (program,) = (tmp_path / "findings").glob("*.tiny")
    assert "Mul" in program.read_text() and len(program.read_text().splitlines()) <= 12
    replayed = hotchunk(*replay_words(result.stdout))
    assert replayed.returncode == 1 and "DIFFERS" in replayed.stdout


def test_a_crash_is_a_finding(hotchunk, tmp_path):
    dialect = f"{MACHINES}:crashing"
    result = hotchunk(
        "fuzz", "--dialect", dialect, "--seed", 1, "--shrink-seconds", 0, "--out", "x"
    )
    assert result.returncode == 1
    assert "the worker crashed: Segmentation fault" in result.stdout
    (program,) = (tmp_path / "x").glob("crashing-crash-*.tiny")
    assert "Mul" in program.read_text()


def test_a_finding_that_cannot_be_saved_is_printed(hotchunk, tmp_path):
    (tmp_path / "taken").write_text("")
    words = "--seed", 1, "--shrink-seconds", 0, "--out", "taken"
    result = hotchunk("fuzz", "--dialect", f"{MACHINES}:wrong", *words)
    assert result.returncode == 2 and "--out" in result.stderr
    assert "Mul" in result.stdout


def test_a_worker_outlives_a_hang_a_crash_and_an_exception():
    worker = Worker()
    try:
        with pytest.raises(WorkerDiedError, match="hung") as death:
            worker.call(0.2, time.sleep, 600)
        assert death.value.hung
        with pytest.raises(WorkerDiedError, match="crashed") as death:
            worker.call(60, os.kill, worker.call(60, os.getpid), signal.SIGABRT)
        assert not death.value.hung
        with pytest.raises(WorkerFailedError, match="ZeroDivisionError"):
            worker.call(60, divmod, 1, 0)
        assert worker.call(60, divmod, 7, 2) == (3, 1)
    finally:
        worker.close()


def test_shrinking_cuts_lines_numbers_input_and_limits():
    text = "".join(f"line {number}00 777\n" for number in range(60)).encode()
    case = Case(Target("tinyvm"), ".tiny", text, b"input", 500, 3, 9, 5, 8, 2, Bounds(3, 6))

    def fails(case):
        return (
            b" 700 " in case.data
            and b" 4100 " in case.data
            and case.depth
            and case.llvm
            and case.bounds.largest == 6
        )

    small = shrink(case, fails)
    assert small == Case(
        case.target,
        ".tiny",
        b"line 700 0\nline 4100 0\n",
        b"",
        None,
        3,
        None,
        None,
        1,
        None,
        Bounds(largest=6),
    )


def test_shrinking_cuts_bytes_from_a_binary_file():
    case = Case(Target("jex"), ".jexb", bytes(range(100)))
    assert shrink(case, lambda case: {3, 77} <= {*case.data}).data == bytes([3, 77])


def test_the_replay_command_has_every_setting():
    target = Target("my dialect.py", (("registers", 4),))
    case = Case(target, ".uvm", b"", b"input", 50, 3, 9, cpython=None, llvm=2)
    assert case.replay_command("a.uvm", "a.input") == (
        "hotchunk check a.uvm --dialect 'my dialect.py' --option registers=4 "
        "--option stack_size=9 --threshold 2 --max-steps 50 --max-depth 3 < a.input"
    )
    case = Case(Target("uvm"), ".uvm", b"", bounds=Bounds(growth=5, general=1), calls=("f",))
    assert case.on({"baseline": 4}).replay_command("a.uvm", "") == (
        "hotchunk check a.uvm --dialect uvm --bound growth=5 --bound general=1 "
        "--call f --threshold 4 < /dev/null"
    )


def test_a_handler_that_goes_round_a_cycle_of_objects_is_cut_short():
    target = Target(f"{Path(__file__).parent}/machines.py:circling")
    assert not is_bounded(Case(target, ".hasm", b"circle"))


def test_a_program_that_hangs_as_it_is_made_is_left_out():
    class Hanging(Worker):
        made = 0

        def call(self, seconds, function, *arguments):
            self.made += function is make_case
            if function is make_case and self.made == 2:
                raise WorkerDiedError(True, "the worker hung")
            return function(*arguments)

    tally = run_shard(Shard(Target("calc"), "1", 3), Hanging(), threading.Event())
    assert (tally.programs, tally.endings["never, in the interpreter"]) == (3, 1)
