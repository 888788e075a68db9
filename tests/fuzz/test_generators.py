"""The generators, with no compiler involved."""

from contextlib import suppress
from dataclasses import replace
from functools import cache
from pathlib import Path
from random import Random

import pytest

from interp import Fault, Function, Object
from interp.interpreter import step
from interp.machine.state import Halted
from translator.fuzz.case import Case, Target
from translator.fuzz.grow.cases import make_case
from translator.fuzz.grow.recipes import Features, Recipe
from translator.fuzz.learn.knowledge import study
from translator.fuzz.learn.recording import LONGEST_RUN, watch
from translator.fuzz.oracle import judge
from translator.fuzz.rehearsal import is_bounded, rehearse

HERE = Path(__file__).parent
NAMES = {
    **{name: name for name in ["tinyvm", "jex", "jex-table", "uvm", "vsvm", "calc"]},
    **{name: f"{HERE.parents[1]}/examples/{name}.py" for name in ["brainfuck", "pebble"]},
    **{
        name: f"{HERE}/machines.py:{name}"
        for name in ["risc", "harvard", "chip", "accumulator", "floats", "patcher"]
    },
}
WITH_LOOPS = [name for name in NAMES if name != "calc"]
WELL_FORMED = Features()
UNRULY = Features(*[True] * len(Features._fields))


@cache
def cases(name, features, count=60):
    pieces = [(Random(seed).randbytes(8), b"more") for seed in range(count)]
    made = [
        make_case(Target(NAMES[name]), Recipe(str(seed), features, each))
        for seed, each in enumerate(pieces)
    ]
    assert made.count(None) <= count // 10
    return [case for case in made if case]


def ending(case):
    return judge(case.on({})).ending


def knowledge(name):
    return study(Target(NAMES[name]).dialect())


def spelled(template):
    return " ".join(step.behaviour.instruction.mnemonic for step in template)


def test_probing_finds_the_types_that_an_instruction_accepts():
    by_name = {each.instruction.mnemonic: each for each in knowledge("jex").behaviours}
    assert {*by_name["Add"].signatures} == {((int, int), (int,)), ((str, str), (str,))}
    assert ((Object, Function), (Object,)) in by_name["SetField"].signatures
    assert by_name["Print"].output and by_name["ReadLine"].input
    assert float not in knowledge("jex").types


def test_a_jump_that_pops_only_when_taken_is_understood():
    tests = {spelled(each.template): each for each in knowledge("tinyvm").idioms.top.tests}
    assert tests["JE"][1:] == (True, 0, 1)
    assert "JLT" not in tests


@pytest.mark.parametrize(
    ("name", "before", "after", "leave"),
    [
        ("jex", "Constant", "Call", "Return"),
        ("vsvm", "", "CALL", "RET"),
        ("risc", "", "jal", "jalr"),
    ],
)
def test_calling_conventions_are_found(name, before, after, leave):
    found = knowledge(name).conventions.calls[0]
    assert (spelled(found.before), spelled(found.after)) == (before, after)
    assert {spelled(each) for each in found.returns} == {leave}


def test_a_system_call_is_split_into_its_services():
    services = [each for each in knowledge("harvard").behaviours if each.given]
    assert [(*each.given.values(), each.output) for each in services] == [(64, True), (93, False)]


def test_arithmetic_is_recognised_by_its_results():
    found = knowledge("uvm").operators
    names = {symbol: ways[0].behaviour.instruction.mnemonic for symbol, ways in found.items()}
    assert names == {"+": "ADD", "-": "SUB", "*": "MUL", "/": "DIV"}


@pytest.mark.parametrize("name", WITH_LOOPS)
def test_well_formed_programs_get_hot_and_end_normally(name):
    programs = cases(name, WELL_FORMED)
    hot = [case for case in programs if max(rehearse(case).arrivals.values(), default=0) >= 2]
    normal = [case for case in programs if ending(case) == "normally"]
    assert len(hot) >= 0.75 * len(programs)
    assert len(normal) >= 0.9 * len(programs)
    assert all(case.steps is None for case in normal)


@pytest.mark.parametrize("name", ["tinyvm", "jex", "uvm", "vsvm", "pebble", "chip"])
def test_some_programs_recurse(name):
    assert any(rehearse(case).depth > 5 for case in cases(name, WELL_FORMED))


@pytest.mark.parametrize("name", NAMES)
def test_every_program_is_bounded_and_nearly_every_instruction_is_run(name):
    programs = cases(name, WELL_FORMED) + cases(name, UNRULY)
    assert all(map(is_bounded, programs))
    instructions = Target(NAMES[name]).dialect().instructions
    missed = instructions.keys() - {each for case in programs for each in case.runs}
    assert len(missed) <= len(instructions) // 20


def test_unruly_programs_end_in_many_ways_and_come_as_bytes_too():
    programs = cases("jex", UNRULY)
    assert {"normally", "Fault", "OutOfSteps", "BadPosition"} <= {*map(ending, programs)}
    assert {case.extension for case in programs} == {".jasm", ".jexb"}


def rewrites(case):
    """Each time that an instruction runs in a new form: what changed it, and what changed."""
    vm, last, writers = watch(case.program(), case.stdin), {}, {}
    code = "memory", vm.code_memory.name
    with suppress(Halted, Fault):
        for _ in range(rehearse(case).steps):
            now = vm.program.decode(vm, vm.pc)
            before, last[vm.pc] = last.get(vm.pc, now), now
            if (before.instruction, before.operands) != (now.instruction, now.operands):
                part = "operand" if before.instruction is now.instruction else "opcode"
                cells = range(vm.pc, now.next)
                yield from ((writers[at], part) for at in cells if at in writers)
            vm.fuzz_notes.record.writes.clear()
            step(vm)
            cells = [it.number for it in vm.fuzz_notes.record.writes if it[:2] == code]
            writers.update(dict.fromkeys(cells, now.instruction.mnemonic))


@pytest.mark.parametrize(
    ("name", "stores"),
    [("pebble", {"store"}), ("risc", {"sw"}), ("patcher", {"store", "poke", "inc", "tally"})],
)
def test_programs_rewrite_code_that_has_run_and_mostly_live(name, stores):
    programs = cases(name, Features(rewriting=True), max(60, 30 * len(stores)))
    found = [{*rewrites(case)} for case in programs]
    assert sum(map(bool, found)) >= len(programs) / 4
    assert set().union(*found) == {(it, part) for it in stores for part in ("operand", "opcode")}
    assert sum(ending(case) == "normally" for case in programs) >= 0.7 * len(programs)


def test_a_recipe_always_gives_the_same_case():
    assert cases.__wrapped__("jex", UNRULY, 20) == cases("jex", UNRULY)[:20]


def test_a_string_that_doubles_for_ever_is_stopped_by_a_step_budget():
    text = b'.script\nConstant "ab"\nagain:\nGetLocal 1\nAdd\nJumpBackward again\n'
    case = Case(Target("jex"), ".jasm", text)
    rehearsal = rehearse(case)
    assert not rehearsal.ends and rehearsal.steps < 100 < LONGEST_RUN
    assert not is_bounded(case)
    assert is_bounded(replace(case, steps=rehearsal.steps))
