"""Text however it was saved, and the errors that point into it."""

import pytest

from interp import LoadError, Source, load, load_text

PROGRAMS = {
    "a.tiny": ("-- café\nPush 6\nPush 7\nMul\nPrint\n", "42"),
    "a.uvm": ("// café\ngo:\nSET 42 r0\nDBGREG r0\nHALT\n", "[DEBUG] r0 = 42\n"),
    "a.vsvm": ("// café\nICONST 42\nPRINT\n", "42\n"),
    "a.calc": ("40 +\n2\n", "42\n"),
    "a.hasm": ("; café\n.dialect calc\nOpConstant 42\nOpPop\n", "42\n"),
}
WAYS_TO_SAVE = {
    "utf-8 bom": lambda text: text.encode("utf-8-sig"),
    "utf-16 bom": lambda text: text.encode("utf-16"),
    "utf-16 big-endian bom": lambda text: ("\ufeff" + text).encode("utf-16-be"),
    "utf-16 little-endian": lambda text: text.encode("utf-16-le"),
    "utf-16 big-endian": lambda text: text.encode("utf-16-be"),
    "utf-32 bom": lambda text: text.encode("utf-32"),
    "windows-1252": lambda text: text.replace(" ", "\xa0").encode("cp1252"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "tabs": lambda text: text.replace(" ", "\t").encode(),
    "non-breaking spaces": lambda text: text.replace(" ", "\xa0\u202f").encode(),
    "zero-width spaces": lambda text: text.replace("\n", "\u200b\n").encode(),
    "blank lines": lambda text: ("\n" + text.replace("\n", " \n\n")).encode(),
    "no final newline": lambda text: text.rstrip().encode(),
    "ctrl-z": lambda text: (text + "\x1a").encode(),
}


@pytest.mark.parametrize("way", WAYS_TO_SAVE)
def test_a_file_runs_however_it_was_saved(run, way):
    for name, (text, output) in PROGRAMS.items():
        data = WAYS_TO_SAVE[way](text)
        assert run(load(data, name=name)).output == output
        assert run(load(data, name="unknown.txt")).output == output


def test_an_error_has_a_place_a_caret_and_a_suggestion():
    with pytest.raises(LoadError) as caught:
        load_text("count:\r\n.loop:\r\n\tJNE .lop\r\n", name="count.uvm")
    assert str(caught.value).splitlines() == [
        "count.uvm:3:6: error: unknown label '.lop'",
        "    JNE .lop",
        "        ^^^^",
        "help: did you mean '.loop'?",
    ]


def test_carets_allow_for_wide_characters():
    assert Source("日本 x").error("no", 3).excerpt == "日本 x\n     ^"


def test_an_error_stays_short_and_cannot_drive_the_terminal():
    with pytest.raises(LoadError) as caught:
        load_text(" " * 10_000 + "\x1b[2J" * 10_000, "tinyvm")
    assert len(str(caught.value)) < 1000
    assert "\x1b" not in str(caught.value)


def test_text_that_contradicts_its_byte_order_mark_is_refused():
    with pytest.raises(LoadError, match="byte 8: error: this is not UTF-8"):
        load(b"\xef\xbb\xbfPush \xff", name="a.tiny")
