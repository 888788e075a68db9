"""The page of --html. The tests that drive it in Chromium skip where there is none."""

import base64
import json
import re
import zlib
from pathlib import Path

import pytest

from tests.cli.browser import Browser, find_chromium
from translator.platforms import why_unsupported
from translator.tools.page import of_program

pytestmark = pytest.mark.skipif(bool(why_unsupported("llvm")), reason="it needs native code")

EXAMPLES = Path(__file__).parents[2] / "examples"
HOSTILE = "</script><img/src=x/onerror=alert(1)>$data\u202e!dbg&amp;"
SHOWN = HOSTILE.replace("\u202e", "\\u202e")
PROGRAM = f"""\
Push 30000000
Push 1
label again
    Call {HOSTILE}
    Get 0
    Decr
    Set 0
    JGT again
Proc {HOSTILE}
    Push 12345
    Mul
    Push 7
    Div
    Incr
    Ret
End
"""


def read(path):
    """A page's data, with its listings unpacked."""
    (text,) = re.findall(r'<script id="data"[^>]*>(.*?)</script>', Path(path).read_text("utf-8"))
    data = json.loads(text)
    data["listings"] = [
        json.loads(zlib.decompress(base64.b64decode(it))) for it in data["listings"]
    ]
    return data


def lines_of(data, text, stage):
    ids = {id for id, each in enumerate(data["instructions"]) if each["text"] == text}
    panes = [listing[stage] for listing in data["listings"]]
    pairs = [pair for it in panes for pair in zip(it["lines"], it["origins"], strict=True)]
    return "\n".join(line for line, origin in pairs if origin in ids)


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    if not find_chromium():
        pytest.skip("Chromium is not on PATH, nor named by $CHROMIUM")
    browser = Browser(tmp_path_factory.mktemp("chromium"))
    yield browser
    browser.close()


def test_choosing_an_instruction_lights_its_lines(hotchunk, write, browser):
    name = write("<b>.tiny", PROGRAM)
    assert hotchunk("profile", name, "--threshold=100", "--html=page.html").status == 0
    browser.prefer("light")
    browser.open("page.html")

    def choice(text):
        browser.wait_for(f"document.querySelector('#status').textContent.startsWith('{text} at')")

    browser.click("#functions .row", "onerror")
    browser.click("#guest .row", "Mul")
    choice("Mul")
    lit = browser.texts("#llvm .lit")
    assert len(lit) == 1 and re.search(r"= mul i64 %\S+, 12345$", lit[0])
    assert "arithmetic mul" in browser.texts("#ir .lit")[0]
    assert any("BINARY_OP *" in line for line in browser.texts("#cpython .lit"))
    assert '@tinyvm.instruction("Mul")' in browser.texts("#handler-source")[0]

    # By keyboard, and from another pane back to the guest's code.
    browser.press("ArrowDown")
    browser.press("ArrowDown")
    choice("Div")
    assert not any("12345" in line for line in browser.texts("#llvm .lit"))
    assert any("sdiv" in line for line in browser.texts("#llvm .lit"))
    for _ in range(6):
        if not browser.evaluate("Boolean(document.activeElement.closest('#llvm'))"):
            browser.press("Tab")
    browser.press("ArrowUp")
    choice("Mul")
    assert ["Mul" in row for row in browser.texts("#guest .lit")] == [True]

    # The names are only ever text.
    assert any(row.endswith(SHOWN) for row in browser.texts("#functions .row"))
    assert browser.texts("h1") == ["<b>.tiny"]
    assert browser.texts("img, b") == [] and browser.complaints() == []
    assert browser.requests() == [Path("page.html").resolve().as_uri()]

    colour = "getComputedStyle(document.body).backgroundColor"
    light = browser.evaluate(colour)
    browser.prefer("dark")
    assert browser.evaluate(colour) != light
    browser.click("#theme")
    assert browser.evaluate(colour) == light
    assert browser.texts("#compilations button")[0].startswith("<main> (again.entry): 11 instr")


def test_the_page_of_a_dump_says_what_was_declined(hotchunk, write, browser):
    write("a.hasm", "push 1\ntally\n")
    assert hotchunk("dump", "a.hasm", "--dialect=mine.py", "--html=page.html").out == ""
    browser.open("page.html")
    browser.click("#guest .row", "tally")
    browser.wait_for("document.querySelector('#status').textContent.includes('interpreter')")
    assert "mine.py:" in browser.texts("#declined")[0]
    assert browser.texts("#findings li")[0].startswith("tally cannot be compiled")
    assert browser.evaluate("document.querySelector('#timeline').hidden")
    assert browser.complaints() == []


@pytest.mark.parametrize(
    "command", ["dump", "profile --backend=cpython --threshold=9 --max-steps=999"]
)
def test_each_stage_knows_its_instructions(hotchunk, write, command):
    hotchunk(*command.split(), write("a.tiny", PROGRAM), "--html=page.html")
    data = read("page.html")
    for stage, word in {"ir": "mul", "llvm": "mul", "asm": "mul", "cpython": "BINARY_OP *"}.items():
        assert word in lines_of(data, "Mul", stage)
        assert word not in lines_of(data, "Decr", stage)
    panes = [line for pane in data["listings"][0].values() for line in pane["lines"]]
    assert not any(re.search(r"!dbg !|\.loc\b|\.debug_", line) for line in panes)
    assert Path("page.html").read_text("utf-8").count("</script>") == 2


def test_a_large_program_is_dumped_a_function_at_a_time(hotchunk, monkeypatch):
    monkeypatch.setattr(of_program, "ROOM", 12)
    monkeypatch.setattr("translator.tools.page.contents.ROOM", 12)
    collatz = EXAMPLES / "tinyvm/collatz.tiny"
    hotchunk("dump", collatz, "--html=main.html")
    assert "1 callee had no room. --chunk NAME" in read("main.html")["findings"][0]
    hotchunk("dump", collatz, "--html=steps.html", "--chunk=steps")
    data = read("steps.html")
    assert [each["name"] for each in data["functions"]] == ["steps"]
    assert "add" in lines_of(data, "Incr", "llvm")
    assert hotchunk("dump", collatz, "--html=steps.html", "--chunk=stops").status == 2


def test_source_lines_head_their_instructions(hotchunk, write):
    write("a.jex", "var n = 0;\nwhile (n < 3) {\n    n = n + 1;\n}\n")
    assert hotchunk("profile", "a.jex", "--html=page.html").status == 0  # too short to compile
    data = read("page.html")
    headings = [row for row in data["functions"][0]["rows"] if isinstance(row, dict)]
    (line,) = [row for row in headings if row["text"] == "3: n = n + 1;"]
    assert "Add" in [data["instructions"][id]["text"] for id in line["of"]]
    (loop,) = [row for row in headings if row["kind"] == "loop"]
    assert set(line["of"]) < set(loop["of"])
    assert data["units"][0]["title"].endswith("as it would be compiled with no profile")


def test_code_ends_at_a_halt_that_was_never_compiled(hotchunk, write, tmp_path):
    """Pebble's empty memory is all instructions."""
    name = write(str(tmp_path / "a.hasm"), "set r1, 2\nhalt\n")
    hotchunk("profile", name, "--dialect", EXAMPLES / "pebble.py", "--html=page.html")
    data = read("page.html")
    assert [each["text"].split()[0] for each in data["instructions"]] == ["set", "halt"]
    assert (data["program"], data["functions"][0]["place"]) == ("a.hasm", "a.hasm:1")
