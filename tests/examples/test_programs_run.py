"""Each example that says what it prints does so."""

from pathlib import Path

import pytest

from interp import load
from tests.engines.support import Run, marked

EXAMPLES = Path(__file__).parents[2] / "examples"
FOLDERS = ("calc", "jex", "tinyvm", "uvm", "vsvm")
PROGRAMS = [
    path
    for folder in FOLDERS
    for path in sorted((EXAMPLES / folder).iterdir())
    if marked(path.read_text(), "expect")
]


@pytest.mark.parametrize("path", PROGRAMS, ids=lambda path: f"{path.parent.name}/{path.name}")
def test_example(path):
    text = path.read_text()
    stdin = "".join(f"{line}\n" for line in marked(text, "input"))
    run = Run(load(path, path.parent.name), "auto", stdin=stdin)
    assert (run.output.splitlines(), run.status) == (marked(text, "expect"), 0)
