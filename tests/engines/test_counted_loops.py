"""Loops whose bounds are checked before they start, and which LLVM may then vectorise."""

import pytest

from interp import Limits, find_dialect, load_text
from tests.engines.support import ROOT, each_optimiser
from translator import Runner
from translator.outcome import Setting, describe_difference, observe
from translator.specialise import exits

riscv = find_dialect(f"{ROOT}/perf/machines/rv32.py:rv32")
END = len(Runner(load_text("", riscv, name="empty.hasm")).machine.ram)
DATA = 0x4000


def copying(*jobs):
    """Adds one to each byte that it copies. The jobs come after some that make the loop hot."""
    numbers = " ".join(str(it) for job in [*[(DATA, DATA + 99, 70)] * 4, *jobs] for it in job)
    text = f"""
        addi x5 x0 512
        job: lw x1 x5 0; lw x2 x5 4; lw x3 x5 8; beq x3 x0 done; add x3 x3 x1
        copy: lbu x4 x1 0; addi x4 x4 1; sb x4 x2 0; addi x1 x1 1; addi x2 x2 1; bne x1 x3 copy
        addi x5 x5 12; beq x0 x0 job
        done: addi x17 x0 93; ecall
        .org 512; .data32 {numbers} 0 0 0
    """
    return load_text(text.replace(";", "\n"), riscv, name="copy.hasm")


def agreed(program, engine, limits=None):
    expected, actual = (
        observe(program, Setting(it, 100), limits=limits) for it in ("interp", engine)
    )
    assert actual == expected, describe_difference(expected, actual)
    assert actual.stats.compilations
    return actual


@each_optimiser
def test_a_loop_that_stays_in_bounds_never_restarts(engine):
    overlapping = [(DATA + 20, DATA + 20 + gap, 100) for gap in (-17, -1, 0, 1, 5, 16, 33)]
    outcome = agreed(copying(*overlapping, (END - 50, DATA, 50), (DATA, END - 50, 50)), engine)
    assert outcome.error is None and exits.UNSAFE_LOOP not in outcome.stats.hand_overs


@each_optimiser
@pytest.mark.parametrize(
    "job", [(END - 49, DATA, 50), (DATA, END - 49, 50), (END - 9, DATA, 1 << 31)]
)
def test_a_loop_that_runs_off_the_end_does_all_its_turns_before_the_fault(engine, job):
    outcome = agreed(copying(job), engine)
    assert outcome.error[0] == "BadAddress" and outcome.stats.hand_overs[exits.UNSAFE_LOOP]


@each_optimiser
def test_a_loop_that_stores_into_code_is_noticed(engine):
    assert agreed(copying((DATA, 0, 64)), engine).stats.hand_overs[exits.UNSAFE_LOOP]


@each_optimiser
@pytest.mark.parametrize("steps", [2000, 2003, 2500])
def test_a_step_budget_still_ends_in_the_middle_of_the_loop(engine, steps):
    outcome = agreed(copying((DATA, DATA + 7, 500)), engine, Limits(steps=steps))
    assert outcome.error[0] == "OutOfSteps" and exits.UNSAFE_LOOP not in outcome.stats.hand_overs
