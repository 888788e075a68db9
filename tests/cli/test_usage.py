import pytest

from translator.cli import COMMANDS, _command, options


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("", "no command"),
        ("rnu", "did you mean 'run'?"),
        ("a.calc", "hotchunk run a.calc"),
        ("run", "FILE"),
        ("run a.calc b.calc", "unexpected argument 'b.calc'"),
        ("run a.calc one", "put '--' before it"),
        ("run a.calc --jti", "did you mean '--jit'?"),
        ("run a.calc --engine llvm", "did you mean '--backend'?"),
        ("profile a.calc --engine=llvm", "did you mean '--backend'?"),
        ("run a.calc --jit=1", "--jit"),
        ("run a.calc --max-steps", "expected one argument"),
        ("run a.calc --max-steps -1", "zero or more, not '-1'"),
        ("run a.calc --threshold 1.5", "whole number"),
        ("run a.calc --max-memory -1M", "512M"),
        ("run a.calc --max-memory lots", "512M"),
        ("run a.calc --timeout nan", "seconds"),
        ("run a.calc --backend gcc", "auto, llvm, cpython"),
        ("run a.calc --dialect clac", "did you mean 'calc'?"),
        ("run a.calc --option stack_size", "NAME=INTEGER"),
        ("run a.calc --option size=1", "it has stack_size"),
        ("run a.calc --option stack_size=0", "must be from 1"),
        ("run missing.calc", "missing.calc: error: cannot read the file"),
        ("run .", "Is a directory"),
        ("dump a.calc --stage c", "llvm-opt"),
        ("profile a.calc -o nowhere/a.txt", "there is no folder 'nowhere'"),
        ("profile a.calc -o .", "it is a folder"),
        ("run a.calc --dialect jex", ".calc files are calc's"),
        ("dump a.calc -o nowhere/a.ll --stage ir", "cannot write 'nowhere/a.ll'"),
        ("asm a.calc", "-o"),
        ("disasm a.calc -o a.calc", "is the program itself"),
        ("dialects uvm --check jex", "one dialect"),
        ("debug a.calc --input missing", "cannot read 'missing'"),
        ("repl", "--dialect"),
        ("repl --dialect uvm --format uvmb", "choose from .uvm, .hasm"),
    ],
)
def test_bad_usage(hotchunk, write, line, message):
    write("a.calc", "1")
    result = hotchunk(*line.split())
    assert (result.status, result.out) == (2, "")
    assert message in result.err


@pytest.mark.parametrize(
    ("parse", "text", "value"),
    [
        (options.size, "4096", 4096),
        (options.size, "512M", 512 << 20),
        (options.size, "1.5GiB", 3 << 29),
        (options.size, "2 kb", 2048),
        (options.size, "1e308T", options.LARGEST),
        (options.count, "1_000", 1000),
        (options.count, "2e6", 2_000_000),
        (options.count, "1e999999999", options.LARGEST),
        (options.seconds, "0.5s", 0.5),
        (options.setting, "stack-size=0x10", ("stack_size", 16)),
    ],
)
def test_values(parse, text, value):
    assert parse(text) == value


@pytest.mark.parametrize(
    ("line", "given", "for_guest"),
    [
        ("- --jit", {"FILE": ["-"], "--jit": [True]}, []),
        ("--threshold=3 x --threshold 4", {"FILE": ["x"], "--threshold": [3, 4]}, []),
        (
            "x --option=b=2 --dialect -",
            {"FILE": ["x"], "--option": [("b", 2)], "--dialect": ["-"]},
            [],
        ),
        ("a=b -- --help -- c", {"FILE": ["a=b"]}, ["--help", "--", "c"]),
        ("-- -x -- -y", {"FILE": ["-x"]}, ["-y"]),
        ("-- -x -y", {"FILE": ["-x"]}, ["-y"]),
    ],
)
def test_lines(line, given, for_guest):
    run = _command("run")
    arguments = run.parse("run", line.split())
    options = [it for it in run.options if it in arguments]
    assert {(it.flags or [it.metavar])[0]: arguments.all(it) for it in options} == given
    assert arguments.for_guest == for_guest


@pytest.mark.parametrize("words", [["-ob.txt"], ["-o=b.txt"], ["-o", "b.txt"], ["--output=b.txt"]])
def test_an_option_may_touch_its_value(hotchunk, write, folder, words):
    assert hotchunk("disasm", write("a.calc", "1"), *words).status == 0
    assert (folder / "b.txt").read_text()


def test_a_file_may_look_like_an_option(hotchunk, write):
    assert hotchunk("run", "--", write("-a.calc", "1")).out == "1\n"


@pytest.mark.parametrize("name", COMMANDS)
def test_help(hotchunk, name):
    result = hotchunk(name, "--help")
    assert result.status == 0
    assert f"examples:\n  hotchunk {name}" in result.out
    assert "--dialect" in result.out
    assert "--option" in result.out
    assert f"\n  {name} " in hotchunk("--help").out


def test_version(hotchunk):
    from llvmlite.binding import llvm_version_info

    assert f"LLVM {llvm_version_info[0]}." in hotchunk("--version").out
