"""Every engine is held to the self-describing programs, and to the recorded cases."""

import json
import re
from pathlib import Path

import pytest

from interp import LoadError, load
from tests.engines.support import Run, each_setting, marked, spread
from translator.specialise.exits import HOST, OTHER_STACK, WRONG_GUESS

TESTS = Path(__file__).parents[1]
PROGRAMS = sorted(path for path in (TESTS / "programs").glob("*/*") if path.is_file())
RESTARTS = (WRONG_GUESS, OTHER_STACK, HOST)
CASES = [
    json.loads(line)
    for path in sorted((TESTS / "engines" / "cases").glob("*.jsonl"))
    for line in path.read_bytes().splitlines()
]


@each_setting
@pytest.mark.parametrize("path", PROGRAMS, ids=lambda path: f"{path.parent.name}/{path.name}")
def test_program(path, engine, threshold):
    text = path.read_text(encoding="utf-8")
    stdin = "".join(f"{line}\n" for line in marked(text, "input"))
    run = Run(load(path, path.parent.name), engine, threshold, stdin)
    faults = marked(text, "expect fault")
    assert run.output.splitlines() == marked(text, "expect")
    assert run.status == (1 if faults else 0)
    assert all(fault in run.report for fault in faults), run.report
    assert run.warnings == []


def steps_for_the_interpreter(run, engine):
    """It raises the baseline's fault, and is the tier below a CPython unit that guesses wrongly."""
    if engine == "baseline":
        return run.status
    left = [pair for unit in run.stats.compilations for pair in unit.exits.items()]
    wrong = sum(count for why, count in left if any(it in why for it in RESTARTS))
    return wrong if engine == "cpython" else 0


@pytest.mark.parametrize(("case", "engine", "threshold"), spread(CASES, lambda it: it["name"]))
def test_case(case, engine, threshold):
    data = bytes.fromhex(case["hex"]) if "hex" in case else case["text"].encode()
    if case["exit"] == 2:
        with pytest.raises(LoadError, match=re.escape(case.get("stderr_has", "error"))):
            load(data, name=case["file"])
        return
    run = Run(load(data, name=case["file"]), engine, threshold, case["stdin"])
    assert (run.output, run.status) == (case["stdout"], case["exit"])
    assert case.get("stderr_has", "") in run.report
    assert run.warnings == []
    if threshold == 0:
        assert run.stats.interpreted_steps <= steps_for_the_interpreter(run, engine)
