"""Generated programs pass from the interpreter to a warm unit and on to native code.

The fuzzer runs each back end alone, and its programs are too short for the real costs.
"""

from pathlib import Path
from random import Random

import pytest

from interp import Limits
from translator.fuzz.case import Target
from translator.fuzz.grow.cases import make_case
from translator.fuzz.grow.recipes import Features, Recipe
from translator.outcome import Setting, describe_difference, observe
from translator.tiers import heat, tiering

PEBBLE = str(Path(__file__).parents[2] / "examples" / "pebble.py")
COSTS = {"WARM": 5, "HOT_COUNT": 2, "SCOUTING": 0, "PER_UNIT": 0, "PER_INSTRUCTION": 1}


def backends_used(dialect, seed, monkeypatch):
    random = Random(seed)
    features = Features(*(random.random() < 0.3 for _ in Features._fields))
    case = make_case(Target(dialect), Recipe(str(seed), features, (b"one", b"two")))
    if case is None:
        return []
    for name, steps in COSTS.items():
        monkeypatch.setattr(heat, name, steps)
    program, limits = case.program(), Limits(steps=case.steps, depth=case.depth)
    expected = observe(program, Setting("interp"), case.stdin, limits)
    monkeypatch.setattr(tiering, "WARM_UNTIL", expected.stats.interpreted_steps // 2)
    actual = observe(program, Setting("auto"), case.stdin, limits)
    assert describe_difference(expected, actual) is None, case.data
    return [each.backend for each in actual.stats.compilations]


@pytest.mark.parametrize("dialect", ["jex", "tinyvm", "uvm", PEBBLE], ids=lambda it: Path(it).stem)
def test_the_tiers_agree_with_the_interpreter(dialect, monkeypatch):
    runs = [backends_used(dialect, seed, monkeypatch) for seed in range(12)]
    assert any(used[:2] == ["cpython", "llvm"] for used in runs)
