"""Runs the code in README.md and docs/, and follows their links.

A page's blocks run in order, in a scratch folder that holds a copy of examples/.

    ```python     is run, from a real file. A page's blocks share their variables.
    ```console    has commands, on lines that start with `$ `, each followed by all that it writes
                  to standard output and error. A command may fail only if what it says is shown.

No other fence is run, so use ```sh, ```text, or ```py for a fragment of Python. A comment on the
line before a block of any kind, which readers do not see, gives it another job:

    <!-- file: NAME -->         it is written to a file in the scratch folder
    <!-- append: NAME -->       it is added to that file, after two blank lines if that is Python
    <!-- excerpt: PATH -->      it must appear in this file of the repository
    <!-- output: COMMAND -->    it must appear in what the command writes

In output and excerpts, `...` stands for any text, and alone on a line for any lines or none. The
amount of space at the ends of a line is ignored.
"""

import os
import platform
import re
import shlex
import shutil
import subprocess
import sys
import textwrap
import types
from pathlib import Path
from typing import NamedTuple

import pytest

ROOT = Path(__file__).parents[2]
ALL_PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
# tools.md has dialogues, which tests/cli/test_manual.py types in.
PAGES = [page for page in ALL_PAGES if page.name != "tools.md"]
BLOCK = re.compile(
    r"^(?: *<!-- (?P<job>\w+): (?P<argument>[^\n]*) -->\n+)?"
    r" *```(?P<language>[^\n]*)\n(?P<text>.*?)^ *```$",
    re.MULTILINE | re.DOTALL,
)


class Block(NamedTuple):
    line: int
    job: str
    argument: str
    text: str


def blocks(page):
    for found in BLOCK.finditer(page):
        line = page.count("\n", 0, found.start("text")) + 1
        if found["job"] or found["language"] in ("python", "console"):
            job = found["job"] or found["language"]
            yield Block(line, job, found["argument"], textwrap.dedent(found["text"]))


def matches(shown, actual, whole=True):
    pattern = "".join(
        r"(?:.*\n)??" if line == "..." else ".*?".join(map(re.escape, line.split("..."))) + r"\n"
        for line in map(str.strip, shown.rstrip().splitlines())
    )
    text = "".join(line.strip() + "\n" for line in actual.rstrip().splitlines())
    search = re.fullmatch if whole else re.search
    return bool(search("^" + pattern, text, re.DOTALL | re.MULTILINE))


class Reader:
    """Does what a page says, in the current folder. Each job is a method."""

    def __init__(self, module):
        self.module = module
        python = shlex.quote(sys.executable)
        self.aliases = f'python() {{ {python} "$@"; }}; hotchunk() {{ python -m translator "$@"; }}'

    def run(self, command):
        return subprocess.run(
            f"{self.aliases}\n{command}",
            shell=True,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            env={**os.environ, "PYTHONPATH": str(ROOT), "COLUMNS": "80"},
            encoding="utf-8",
            timeout=300,
        )

    def python(self, block):
        path = Path(f"block_{block.line}.py").resolve()
        text = "\n" * (block.line - 1) + block.text  # so that a traceback has the page's lines
        path.write_text(text, encoding="utf-8")
        exec(compile(text, str(path), "exec"), vars(self.module))

    def console(self, block):
        before, *exchanges = re.split(r"^\$ ", block.text, flags=re.MULTILINE)
        assert not before, "a console block starts with a command"
        for exchange in exchanges:
            command, _, shown = exchange.replace("\\\n", " ").partition("\n")
            result = self.run(command)
            report = f"$ {command}\n{result.stdout}(status {result.returncode})"
            assert matches(shown, result.stdout), report
            assert result.returncode == 0 or shown.strip(". \n"), report

    def file(self, block):
        Path(block.argument).write_text(block.text, encoding="utf-8")

    def append(self, block):
        with open(block.argument, "a", encoding="utf-8") as file:
            file.write("\n\n" * block.argument.endswith(".py") + block.text)

    def excerpt(self, block):
        text = (ROOT / block.argument).read_text(encoding="utf-8")
        assert matches(block.text, text, whole=False), f"this is not in {block.argument}"

    def output(self, block):
        if "--stage baseline" in block.argument and platform.machine() != "x86_64":
            return  # the pages show x86-64's assembly
        text = self.run(block.argument).stdout
        assert matches(block.text, text, whole=False), f"$ {block.argument}\n{text}"


@pytest.fixture
def follow(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    module = types.ModuleType("page")
    monkeypatch.setitem(sys.modules, module.__name__, module)

    def follow(text, name="page"):
        reader = Reader(module)
        for block in blocks(text):
            try:
                getattr(reader, block.job)(block)
            except Exception as error:
                error.add_note(f"in the block at {name}:{block.line}")
                raise

    return follow


@pytest.mark.filterwarnings("error::translator.JitWarning")
@pytest.mark.parametrize(
    "name",
    [str(page.relative_to(ROOT)) for page in PAGES if any(blocks(page.read_text("utf-8")))],
)
def test_page(name, follow):
    follow((ROOT / name).read_text(encoding="utf-8"), name)


def prose(page):
    return BLOCK.sub("", page.read_text("utf-8"))


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings}


@pytest.mark.parametrize("page", ALL_PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose(page)):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


@pytest.mark.parametrize("name", ["architecture.md", "tiers.md", "native-runtime.md"])
def test_the_files_that_are_named_exist(name):
    files = [path for top in ("interp", "translator", "tests") for path in (ROOT / top).rglob("*")]
    known = "".join(f"/{path.relative_to(ROOT)}{'/' * path.is_dir()}\n" for path in files)
    named = re.findall(r"`([\w/]+(?:\.py|/))`", prose(ROOT / "docs" / name))
    assert [each for each in named if f"/{each}" not in known] == []


@pytest.mark.parametrize(
    "page",
    [
        "```python\nassert 1 == 2\n```",
        "```console\n$ echo one\ntwo\n```",
        "```console\n$ echo one; echo two\none\n```",
        "```console\n$ echo one\n```",
        "```console\n$ false\n...\n```",
        "<!-- excerpt: LICENSE -->\n```text\nAll rights withheld\n```",
        "<!-- output: echo stone -->\n```text\none\n```",
    ],
)
def test_a_wrong_page_fails(page, follow):
    with pytest.raises(AssertionError):
        follow(page)
