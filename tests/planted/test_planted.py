"""The hunt itself is `python -m tests.planted`. This only keeps its bugs from going stale."""

import ast
from pathlib import Path

import pytest

from tests.planted.bugs import BUGS
from tests.planted.mutants import draw

TRANSLATOR = Path(__file__).parents[2] / "translator"


@pytest.mark.parametrize("bug", BUGS, ids=lambda bug: bug.name)
def test_the_bug_can_still_be_planted(bug):
    source = (TRANSLATOR / bug.file).read_text()
    planted = bug.plant(source)
    assert planted != source
    compile(planted, bug.file, "exec")


def test_random_mutants_are_repeatable_and_change_one_line_each():
    mutants = draw(TRANSLATOR, 40, seed=1, under=["optimise", "ir/r"])
    assert mutants[:5] == draw(TRANSLATOR, 5, seed=1, under=["optimise", "ir/r"])
    assert len({mutant.file for mutant in mutants}) > 4
    for mutant in mutants:
        source = (TRANSLATOR / mutant.file).read_text()
        planted = mutant.plant(source)
        assert ast.dump(ast.parse(planted)) != ast.dump(ast.parse(source))
        assert sum(map(str.__ne__, planted.split("\n"), source.split("\n"))) == 1
