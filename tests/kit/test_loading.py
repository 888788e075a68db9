"""Finding a file's dialect, and finding dialects."""

import inspect
import subprocess
import sys
from pathlib import Path

import pytest

from interp import (
    U8,
    Dialect,
    Encoding,
    Integer,
    LoadError,
    dialect_names,
    find_dialect,
    load,
    load_text,
)
from interp.machine.limits import MAX_FILE_SIZE
from interp.registry import BUILT_IN

ROOT = Path(__file__).parents[2]

MODULE = """
from interp.dialects.tinyvm import tinyvm
from interp import Listing

squares = tinyvm.derive("squares")

@squares.instruction("Square")
def square(vm):
    vm.push(vm.peek() * vm.pop())

@squares.text_format(".sq")
def load(dialect, source):
    return Listing(dialect, [("Push", int(source.text)), ("Square",), ("Print",)])
"""


def test_the_table_of_built_in_dialects_is_true():
    for name, (_, extensions) in BUILT_IN.items():
        dialect = find_dialect(name)
        assert dialect.name == name
        assert set(extensions) == (set() if dialect.parent else set(dialect.formats))


def test_a_known_extension_imports_one_dialect_and_nothing_slow():
    script = "import sys, interp; interp.load(b'Push 1', name='a.TINY'); print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-S", "-c", script], text=True, cwd=ROOT)
    names = set(modules.split())
    assert {it.split(".")[2] for it in names if it.startswith("interp.dialects.")} == {"tinyvm"}
    assert not names & {"typing", "re", "enum", "functools", "importlib.metadata"}


def test_content_settles_the_dialect_of_every_example():
    paths = [it for it in ROOT.glob("examples/*/*") if it.parent.name in BUILT_IN]
    assert len(paths) > 8
    for path in paths:
        assert load(path.read_bytes(), name="a.bytecode").dialect.name == path.parent.name


def test_a_binary_is_known_by_its_content():
    data = load_text("HALT", "uvm").to_bytes()
    assert load(data).to_bytes() == load(data, "uvm", name="a.out").to_bytes() == data


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("HALT", "(?s)could be a program for uvm or vsvm.*--dialect"),
        ("Dear reader,", "(?s)cannot tell.*--dialect: jex, .*calc"),
        ("", "empty"),
        ("Push 1\nPsuh 2\nAdd\nPrint", "(?s)2:1.*did you mean 'Push'"),
        (".dialect tinyvn", "did you mean 'tinyvm'"),
        (".dialect ./mine.py", "unknown dialect"),
    ],
)
def test_what_is_said_when_the_content_does_not_settle_it(text, message):
    with pytest.raises(LoadError, match=message):
        load_text(text)


def test_an_empty_file_gets_a_warning():
    assert load(b"", name="a.tiny").warnings == ["a.tiny: warning: the file is empty"]


def test_files_that_cannot_be_read(tmp_path):
    for path in tmp_path / "missing.tiny", tmp_path, "a\0b":
        with pytest.raises(LoadError, match="cannot read the file"):
            load(path)
    with pytest.raises(LoadError, match="load_text"):
        load("Push 1\nPrint\n")
    (tmp_path / "big.tiny").write_bytes(b"\n" * (MAX_FILE_SIZE + 1))
    with pytest.raises(LoadError, match="limit of 16 MiB"):
        load(tmp_path / "big.tiny")


def test_a_dialect_in_a_file(run, tmp_path):
    path = tmp_path / "squares.py"
    path.write_text(MODULE)
    search_path = list(sys.path)
    squares = find_dialect(path)
    assert sys.path == search_path
    assert find_dialect(str(path)) is find_dialect(f"{path}:squares") is squares
    assert "vm.peek() * vm.pop()" in inspect.getsource(squares.instructions["Square"].handler)
    assert run(load_text("Push 9\nSquare\nPrint", squares)).output == "81"
    assert "Square" not in find_dialect("tinyvm").instructions

    path.write_text(MODULE.replace("* vm.pop()", "** vm.pop()"))
    assert run(load_text("Push 3\nSquare\nPrint", str(path))).output == "27"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x = 1\ndef (", "mine.py:2: error: SyntaxError"),
        ("import interp\ninterp.Int(99)", r"(?s)mine.py:2: error: ValueError.*Int\(99\)"),
        ("raise SystemExit", "mine.py:1: error: SystemExit"),
        ("x = 1", "defines no dialect"),
        ("from interp import Dialect as D\na, b = D('a'), D('b')", "(?s)several.*mine.py:b"),
    ],
)
def test_a_bad_module_is_a_load_error(tmp_path, text, message):
    (tmp_path / "mine.py").write_text(text)
    with pytest.raises(LoadError, match=message):
        find_dialect(tmp_path / "mine.py")


def test_an_installed_dialect(run, tmp_path, monkeypatch):
    (tmp_path / "installed_squares.py").write_text(MODULE)
    (metadata := tmp_path / "squares-1.dist-info").mkdir()
    (metadata / "METADATA").write_text("Name: squares\nVersion: 1\n")
    (metadata / "entry_points.txt").write_text(
        "[hotchunk.dialects]\nsquares = installed_squares:squares\nbroken = installed_squares:no\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    assert {"squares", "broken", "tinyvm"} <= set(dialect_names())
    assert find_dialect("squares").name == "squares"
    assert run(load(b"12", name="a.sq")).output == "144"  # by its content alone it would be Calc
    with pytest.raises(LoadError, match="cannot load dialect 'broken'"):
        find_dialect("broken")


@pytest.fixture
def little():
    """A dialect whose only format is binary."""
    dialect = Dialect("little", encoding=Encoding(U8, extension=".rom"))
    dialect.instruction("push", Integer(U8), opcode=1)(lambda vm, number: vm.push(number))
    dialect.instruction("stop", opcode=2)(lambda vm: vm.halt())
    return dialect


@pytest.mark.parametrize("name", ["<text>", "a.txt", "a.s", "a.rom"])
def test_assembly_is_not_taken_for_machine_code(little, name):
    text, code = "; a comment\nstart: push 7\nstop", b"\1\7\2"
    assert load_text(text, little, name=name).to_bytes() == code
    assert load(code, little, name=name).to_bytes() == code
    from_bytes = load(text.encode(), little, name=name).to_bytes()
    assert from_bytes == (text.encode() if name == "a.rom" else code)


def test_a_slip_in_assembly_is_reported(little):
    with pytest.raises(LoadError, match="did you mean 'push'"):
        load_text("psuh 7", little)
    with pytest.raises(LoadError, match="did you mean 'push'"):
        load(b"push 1\npsuh 7\nstop", little)


def test_machine_code_may_be_printable(little):
    assert load(b"+-[.]", little).to_bytes() == b"+-[.]"


@pytest.mark.parametrize("dialect", [None, "jex"])
@pytest.mark.parametrize(
    "text",
    [
        "println (\n6 *\n7\n)\n;",
        "if(true)\n{\nfact\n(\n3)\n;}",
        "{var x =\n1\n+ 2;}",
        "return;",
        "// nothing yet\r\n",
        "// a licence\n" * 6000 + "println(1);",
    ],
    ids=range(6),
)
def test_jex_source_in_a_txt_file(text, dialect):
    expected = load_text(text, name="code.jex").to_bytes()
    for encoding in "utf-8", "utf-8-sig", "utf-16":
        assert load(text.encode(encoding), dialect, name="code.txt").to_bytes() == expected


def test_text_that_no_format_recognises_is_still_text():
    expected = load_text("1 + 2;", name="a.jex").to_bytes()
    assert load_text("1 + 2;", "jex").to_bytes() == load(b"1 + 2;", "jex").to_bytes() == expected
