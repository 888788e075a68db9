"""The generators, on a machine with containers, records and exceptions."""

import sys
from contextlib import suppress
from dataclasses import replace
from functools import cache
from pathlib import Path
from random import Random

import pytest

from interp import ByteArray, Dict, Fault, List, Statement
from interp.interpreter import step
from interp.machine.state import Halted
from tests.heap.scripts import spell
from translator.fuzz.case import Case, Target
from translator.fuzz.grow.cases import make_case
from translator.fuzz.grow.recipes import Features, Recipe
from translator.fuzz.learn.knowledge import study
from translator.fuzz.learn.recording import CONTENTS, roots, watch
from translator.fuzz.learn.sandbox import Ending, Sandbox
from translator.fuzz.oracle import judge
from translator.fuzz.rehearsal import is_bounded, rehearse

HOARD = Target(str(Path(__file__).with_name("hoard.py")))
WELL_FORMED = Features()
UNRULY = Features(*[True] * len(Features._fields))


def generate(features, seed):
    return make_case(HOARD, Recipe(str(seed), features, (Random(seed).randbytes(8), b"more")))


@cache
def cases(features, count=70):
    return [generate(features, seed) for seed in range(count)]


def mnemonics(template):
    return " ".join(each.behaviour.instruction.mnemonic for each in template)


def test_probing_finds_each_kind_and_what_changes_it():
    knowledge = study(HOARD.dialect())
    names = {each.__name__ for each in knowledge.compound}
    assert names == {"List", "Dict", "ByteArray", "tuple", "Closure", "Pair", "Tally"}
    by_name = {each.instruction.mnemonic: each for each in knowledge.behaviours}
    assert ((Dict, tuple, ByteArray), (Dict,)) in by_name["set_item"].signatures
    assert CONTENTS in by_name["change"].writes and not by_name["add"].writes
    assert [name for name, each in by_name.items() if each.counts] == ["list", "tuple"]


def test_search_finds_the_calls_and_the_exceptions():
    knowledge = study(HOARD.dialect())
    assert {(mnemonics(it.before), mnemonics(it.after)) for it in knowledge.conventions.calls} == {
        (callee, call)
        for callee in ("constant", "constant closure")
        for call in ("constant call", "list apply")
    }
    (found,) = knowledge.unwindings
    assert (*map(mnemonics, found[:3]), found.left) == ("try", "throw", "end_try", 1)


def test_the_sandbox_takes_back_changes_to_containers_and_records():
    sandbox = Sandbox(HOARD.dialect())

    def run(*words):
        code = [Statement(sandbox.dialect.instructions[each]) for each in words]
        assert sandbox.run(code).ending is Ending.THROUGH

    sandbox.vm.stack = [Dict(a=1), List([ByteArray(b"a")])]
    run("dup", "tally")
    before, saved = spell(roots(sandbox.vm)), sandbox.snapshot()
    run("dup", "change", "drop", "take_last", "dup", "extend", "drop", "take_last")
    sandbox.restore(saved)
    assert spell(roots(sandbox.vm)) == before


def test_programs_are_bounded_get_hot_and_run_every_instruction():
    tidy, unruly = cases(WELL_FORMED), cases(UNRULY, 15)
    assert all(map(is_bounded, unruly))
    assert sum(judge(case.on({})).ending == "normally" for case in tidy) >= 63
    assert sum(bool(rehearse(case).arrivals) for case in tidy) >= 50
    assert set().union(*(case.runs for case in tidy)) >= HOARD.dialect().instructions.keys()
    assert [generate(UNRULY, seed) for seed in range(5)] == unruly[:5]


def events(case):
    vm = watch(case.program(), case.stdin)
    with suppress(Halted, Fault):
        for _ in range(rehearse(case).steps):
            mnemonic = vm.program.decode(vm, vm.pc).instruction.mnemonic
            depth, handlers = vm.depth, len(vm.handlers)
            step(vm)
            if len(vm.handlers) < handlers and mnemonic != "end_try":
                yield f"unwound {min(depth - vm.depth, 2)}" if mnemonic == "throw" else "failed"
            if vm.stack and isinstance(top := vm.stack[-1], (List, ByteArray, tuple)):
                yield from [f"garbage {type(top).__name__}"] * (len(top) > 50_000)
            if mnemonic in ("local", "global"):
                yield f"loaded {type(vm.stack[-1]).__name__}"


def test_programs_unwind_make_garbage_and_keep_each_kind_in_variables():
    assert {each for case in cases(WELL_FORMED) for each in events(case)} >= {
        *("unwound 0", "unwound 1", "unwound 2", "failed"),
        *(f"garbage {kind}" for kind in ("List", "ByteArray", "tuple")),
        *(f"loaded {kind.__name__}" for kind in study(HOARD.dialect()).compound),
    }


@pytest.mark.parametrize(
    "text",
    [
        "constant 1; list 1; again:; dup; extend; jump again",
        "constant 1; tuple 1; again:; dup; add; jump again",
        "list 0; again:; dup; list 2; jump again",
        "list 0; dup; append; list 0; dup; append; equal",
        pytest.param(
            "constant 500000000; to_bytes; drop",
            marks=pytest.mark.skipif(sys.platform != "linux", reason="it needs a resource limit"),
        ),
    ],
)
def test_a_container_that_gets_out_of_hand_is_stopped_by_a_step_budget(text):
    case = Case(HOARD, ".hasm", text.replace("; ", "\n").encode())
    rehearsal = rehearse(case)
    assert not rehearsal.ends and rehearsal.steps < 100
    assert not is_bounded(case) and is_bounded(replace(case, steps=rehearsal.steps))
