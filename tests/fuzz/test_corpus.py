"""Programs made from samples, and what a campaign says that it reached."""

import re
from pathlib import Path
from random import Random

from interp import Limits, load, load_text
from tests.lift.bench import load_module
from translator.fuzz.case import Target
from translator.fuzz.coverage import survey
from translator.fuzz.grow.cases import make_case
from translator.fuzz.grow.recipes import Features, Recipe
from translator.fuzz.mutate.corpus import Sample, samples_of
from translator.fuzz.rehearsal import is_bounded
from translator.outcome import Setting, observe
from translator.specialise.planning.planner import Bounds

EXAMPLES = Path(__file__).parents[2] / "examples"
PEBBLE, LOX = (Target(str(EXAMPLES / name)) for name in ("pebble.py", "lox.py"))
MACHINE = """
from interp import *
machine = Dialect("machine")
@machine.instruction("sign", Integer)
def sign(vm, number):
    if number < 0:
        return vm.push(-1)
    match number:
        case 0:
            vm.push(0)
        case _:
            vm.push(1)
"""


def mutants(target, samples, count):
    random = Random(1)
    recipes = [
        Recipe(str(serial), Features(), (b"", b""), tuple(random.choices(samples, k=2)), serial)
        for serial in range(count)
    ]
    return [make_case(target, recipe) for recipe in recipes]


def test_source_is_changed_and_spliced_into_programs_that_load():
    closures = b"fun f(n) {\n  fun g() { return n + 1; }\n  return g;\n}\nprint f(2)() * 3;\n"
    classes = b"class A {\n  m() { return 1; }\n}\nprint A().m() < 2;\n"
    cases = mutants(LOX, [Sample(".lox", closures), Sample(".lox", classes)], 12)
    assert all(map(is_bounded, cases))
    assert len({case.data for case in cases} - {closures, classes}) >= 8
    assert any(b"class" in case.data and b"fun" in case.data for case in cases)


def test_machine_code_gains_the_instructions_that_its_sample_lacks():
    dialect = PEBBLE.dialect()
    image = load(EXAMPLES / "pebble" / "checksum.hasm", dialect)
    sample = Sample(dialect.encoding.extension, image.to_bytes())
    had = {image.at(address).instruction.mnemonic for address in image.addresses()}
    cases = mutants(PEBBLE, [sample], 8)
    lacked = dialect.instructions.keys() - had
    assert len(lacked & {each for case in cases for each in case.runs}) >= 0.7 * len(lacked) > 0
    assert {len(case.data) for case in cases} == {len(sample.data)}


def test_a_corpus_is_the_files_that_load(tmp_path):
    (tmp_path / "deeper").mkdir()
    files = {"deeper/good.lox": "print 1;", "again.lox": "print 1;", "bad.lox": "(", "a.out": "1;"}
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    assert samples_of(LOX.dialect(), [str(tmp_path)]) == (Sample(".lox", b"print 1;"),)


def test_a_campaign_with_a_corpus_says_what_it_reached(hotchunk, tmp_path):
    (tmp_path / "a.lox").write_text('var s = "";\nfor (var i = 0; i < 9; i = i + 1) s = s + "ab";')
    done = hotchunk("fuzz", "--dialect", LOX.name, "--corpus", ".", "--examples", 3, "--seed", 1)
    assert done.returncode == 0, done.stdout + done.stderr
    assert "these samples: 1 of lox" in done.stdout
    assert re.search(r"instructions, [1-9]\d* in compiled code", done.stdout)
    assert re.search(r"branches of handlers: [1-9]\d* of \d+ taken; never lox\.py:", done.stdout)
    empty = hotchunk("fuzz", "--dialect", "uvm", "--corpus", ".")
    assert (empty.returncode, "no file there is a program for uvm" in empty.stderr) == (2, True)


def test_the_branches_of_handlers_are_counted(tmp_path):
    dialect = load_module(tmp_path / "machine.py", MACHINE).machine
    found = survey(load_text("sign 0\nsign 5\nsign 6", dialect), b"", Limits(), 3)
    assert found.steps == ["sign"] * 3
    taken = {"6 true": False, "6 false": True, "9 true": True, "9 false": True}
    assert found.branches == {f"machine.py:{name}": each for name, each in taken.items()}


def test_a_case_decides_when_to_stop_discard_and_collect():
    text = "class A {}\nvar a; for (var i = 0; i < 60; i = i + 1) { a = A(); a.f = i; }"
    program = load_text(text, LOX.dialect(), name="a.lox")
    plain = observe(program, Setting("llvm", 2))
    busy = observe(
        program, Setting("llvm", 2, Bounds(collections=3, stops=2, slice=301, discard=1))
    )
    assert plain == busy == observe(program, Setting("interp"))
    assert (plain.stats.collections, busy.stats.collections) == (0, 3)
    assert "it was given a breakpoint" in [each.discarded for each in busy.stats.compilations]
