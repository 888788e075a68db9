from io import BytesIO

import pytest

import interp
from perf.catalogue import BRAINFUCK
from translator import Runner


def load(text):
    return interp.load_text(text, str(BRAINFUCK), name="test.b")


@pytest.mark.parametrize(
    ("text", "given", "expected"),
    [
        ("++ two [>+++<-] times three >.", b"", b"\6"),
        ("-.+.", b"", b"\xff\0"),
        ("+" * 300 + ".", b"", b"\x2c"),
        ("+++[-]+.", b"", b"\1"),
        ("[.]+[-]+-.", b"", b"\0"),
        ("<+" + ">" * 65536 + ".", b"", b"\1"),
        (",.,.,.", b"a\xff", b"a\xff\xff"),
        ("no commands", b"", b""),
    ],
    ids=["loop", "wrap", "long run", "clear", "skip", "circular tape", "input", "empty"],
)
def test_output(text, given, expected):
    output = BytesIO()
    Runner(load(text), engine="interp", stdin=BytesIO(given), stdout=output).run()
    assert output.getvalue() == expected


def test_runs_are_folded():
    assert load("++ +- >><+").code[:2] == [("add", 0, 2), ("add", 1, 1)]


@pytest.mark.parametrize(("text", "problem"), [("+\n+[[]", "never closed"), ("[]\n+]", "no '['")])
def test_an_unmatched_bracket_gets_a_caret(text, problem):
    with pytest.raises(interp.LoadError) as caught:
        load(text)
    heading, line, caret = str(caught.value).splitlines()
    assert heading.startswith("test.b:2:2: error") and problem in heading
    assert line[caret.index("^")] in "[]"
