"""dump, asm, disasm, dialects and profile."""

import json
import os
from pathlib import Path

import pytest

from translator.runner import STAGES

EXAMPLES = Path(__file__).parents[2] / "examples"
FIBONACCI = EXAMPLES / "tinyvm" / "fibonacci.tiny"

NESTED = """\
fn down(n) { if (n > 0) { down(n - 1); } }
var i = 0;
while (i < 3) {
    var j = 0;
    while (j < 4) { j = j + 1; }
    down(2);
    i = i + 1;
}
println(i);
"""


@pytest.mark.parametrize("stage", STAGES)
def test_every_stage_has_guest_names(hotchunk, stage):
    result = hotchunk("dump", FIBONACCI, "--stage", stage)
    assert result.status == 0
    assert "fib" in result.out
    assert result.out.startswith("digraph") == (stage == "cfg")


def test_the_default_dump_is_a_valid_module(hotchunk):
    from llvmlite import binding

    assert hotchunk("dump", FIBONACCI, "-o", "fib.ll").out == ""
    binding.parse_assembly(Path("fib.ll").read_text()).verify()


def test_unknown_chunk(hotchunk):
    result = hotchunk("dump", FIBONACCI, "--chunk", "fob")
    assert result.status == 2
    assert "did you mean 'fib'?" in result.err


@pytest.mark.parametrize(
    ("source", "binary", "text"),
    [("jex/primes.jex", "a.jexb", "a.jasm"), ("uvm/pi.uvm", "a.uvmb", "a.uvm")],
)
def test_round_trip(hotchunk, source, binary, text):
    hotchunk("asm", EXAMPLES / source, "-o", binary)
    hotchunk("disasm", binary, "-o", text)
    assert hotchunk("asm", text, "-o", "again").status == 0
    assert Path("again").read_bytes() == Path(binary).read_bytes()


def test_a_failure_leaves_the_output_as_it_was(hotchunk, write, monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    write("out", "before")
    assert hotchunk("asm", write("a.jex", "var;"), "-o", "out").status == 2
    monkeypatch.setattr(os, "fsync", full)
    assert "No space" in hotchunk("asm", write("a.jex", "1;"), "-o", "out").err
    assert Path("out").read_text() == "before"
    assert sorted(os.listdir()) == ["a.jex", "mine.py", "out"]


def test_writing_keeps_links_and_permissions(hotchunk, write):
    os.chmod(write("out", "before"), 0o600)
    os.symlink("out", "link")
    hotchunk("disasm", write("a.calc", "1"), "-o", "link")
    assert "OpPop" in Path("out").read_text()
    assert os.stat("out").st_mode & 0o777 == 0o600


def test_a_pipe_is_written_to_and_not_replaced(hotchunk, write):
    os.mkfifo("pipe")
    with open(os.open("pipe", os.O_RDONLY | os.O_NONBLOCK), "rb") as pipe:
        hotchunk("disasm", write("a.calc", "1"), "-o", "pipe")
        assert b"OpPop" in pipe.read()


def test_dialects(hotchunk):
    names = [line.split()[0] for line in hotchunk("dialects").out.splitlines()]
    assert names[:6] == ["jex", "jex-table", "tinyvm", "uvm", "vsvm", "calc"]
    assert "`push number`" in hotchunk("dialects", "mine.py").out


def test_checking_a_dialect(hotchunk):
    assert hotchunk("dialects", "--check", "calc").status == 0
    result = hotchunk("dialects", "--check", "mine.py")
    assert result.status == 1
    assert "tally runs in the interpreter" in result.out
    assert "mine.py:41: " in result.out
    assert "4 of 5 instructions compile" in result.out


def test_profile(hotchunk, write):
    profile = json.loads(hotchunk("profile", write("a.jex", NESTED), "--json", "-o", "-").out)
    steps = json.loads(hotchunk("run", "a.jex", "--json").err)["interpreted_steps"]
    main, down = profile["functions"]
    assert profile["steps"] == main["total_steps"] == main["steps"] + down["steps"] == steps
    assert sum(each["steps"] for each in profile["instructions"]) == steps
    assert (down["name"], down["calls"], down["total_steps"]) == ("down", 9, down["steps"])
    outer, inner = profile["loops"]
    assert (outer["place"], outer["iterations"]) == ("a.jex:3", 3)
    assert (inner["place"], inner["iterations"]) == ("a.jex:5", 12)
    assert inner["steps"] == 12 * 10 + 3 * 4


def test_a_loop_too_long_for_one_jump_is_one_loop(hotchunk, write):
    program = write("a.jex", "var i = 0; while (i < 600) {" + "i = i + 1;" * 200 + "}")
    (loop,) = json.loads(hotchunk("profile", program, "--json").err)["loops"]
    assert loop["iterations"] == 3
    assert loop["steps"] > 3 * 200 * 4


def test_a_run_that_is_cut_short_still_has_a_profile(hotchunk):
    result = hotchunk("profile", FIBONACCI, "--max-steps", "1000", "--top", "2")
    assert (result.status, result.out) == (3, "")
    assert "1,000 steps" in result.err
    assert "with callees" in result.err


SLIDE = """
from hotchunk import U8, Dialect, Encoding, Machine, Memory

class Wide(Machine[int]):
    ram = Memory(U8, 1 << 24, code=True)

slide = Dialect("slide", machine=Wide, encoding=Encoding(U8))

@slide.instruction("nop", opcode=0)
def nop(vm):
    pass

@slide.instruction("hello", opcode=1)
def hello(vm):
    vm.write("hello")
"""


def test_a_dump_ends_where_the_program_does(hotchunk, write):
    words = write("a.hasm", "nop\nhello"), "--dialect", write("slide.py", SLIDE), "--stage=ir"
    result = hotchunk("dump", *words)
    assert result.status == 0 and "hello" in result.out and "leave" in result.out
