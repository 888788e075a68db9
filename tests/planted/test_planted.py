"""The hunt itself is `python -m tests.planted`. This only keeps its bugs from going stale."""

from pathlib import Path

import pytest

from tests.planted.bugs import BUGS

TRANSLATOR = Path(__file__).parents[2] / "translator"


@pytest.mark.parametrize("bug", BUGS, ids=lambda bug: bug.name)
def test_the_bug_can_still_be_planted(bug):
    source = (TRANSLATOR / bug.file).read_text()
    planted = bug.plant(source)
    assert planted != source
    compile(planted, bug.file, "exec")
