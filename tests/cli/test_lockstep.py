"""`check --long`. A bug is planted in units alone, by changing their IR after it is verified."""

import re

import pytest

from translator.cli.process import Overdue
from translator.ir.graph import Const
from translator.ir.ops import Arithmetic
from translator.platforms import why_unsupported
from translator.specialise import translation

pytestmark = pytest.mark.skipif(bool(why_unsupported("llvm")), reason="it needs native code")

# The product is wrong only when it is not zero, which is first on turn 300,000.
LATE = """\
var line = readLine();
var total = 0;
var n = 0;
while (n < 400000) {
    total = total + n / 300000 * 12345;
    n = n + 1;
    if (n == 299990) { line = line + readLine(); println(line); }
}
println(line + readLine() + str(total));
"""
WORDS = "check", "--long", "a.jex", "--threshold=100"


@pytest.fixture
def planted(monkeypatch):
    def verify_and_spoil(unit):
        for op in (op for each in unit.functions for block in each.blocks for op in block.ops):
            if isinstance(op, Arithmetic) and op.args[1].fact.constant == 12345:
                op.args[1] = Const(12344)

    monkeypatch.setattr(translation, "verify_unit", verify_and_spoil)


def test_it_finds_the_step_at_which_they_part(hotchunk, write, planted):
    write("a.jex", LATE)
    result = hotchunk(*WORDS, stdin="one\ntwo\nthree\n")
    assert result.status == 1
    step = int(re.search(r"they part at step ([\d,]+)\n", result.out)[1].replace(",", ""))
    assert re.search(r"baseline: +12345\n +llvm, threshold 100: 12344\n", result.out)
    assert "a.jex:5: " in result.out or "a.jex:6: " in result.out

    # A step budget gives the same answer without any search, and with the input read only once.
    for steps, status in (step - 1, 0), (step, 1):
        assert hotchunk(*WORDS, f"--max-steps={steps}", stdin="one\ntwo\nthree\n").status == status


def test_a_sound_run_agrees_to_its_end_or_its_fault(hotchunk, write):
    write("a.jex", LATE + "1 / (n - 400000);")
    result = hotchunk(*WORDS, stdin="one\ntwo\nthree\n")
    assert result.status == 0 and "0 units" not in result.out
    assert re.search(r"agree at \d\d points in 9,200,032 steps: 29 bytes", result.out)
    assert result.out.lower().endswith("division by zero\n")


def test_a_difference_that_does_not_come_again_is_given_as_a_range(hotchunk, write):
    with open("mine.py", "a") as file:
        file.write("""
@mine.instruction("once")
def once(vm):
    vm.a = int(count() == 2)
""")
    result = hotchunk("check", "--long", write("a.hasm", "push 1\nonce"), "--dialect=mine.py")
    assert result.status == 1 and "they part after step 0 and by step 3" in result.out


def test_a_budget_leaves_it_open(hotchunk, write):
    result = hotchunk("check", "--long", write("a.jex", "while (true) {}"), "--timeout=0.3")
    assert result.status == 3 and "inconclusive: they agreed for" in result.out


def test_a_slice_that_overruns_the_timeout_keeps_the_verdict(hotchunk, write, monkeypatch):
    def overrun(both):
        both.agreed = 1024
        raise Overdue

    monkeypatch.setattr("translator.tools.lockstep.Lockstep.run", overrun)
    result = hotchunk("check", "--long", write("a.jex", "1;"), "--timeout=99")
    assert result.status == 3 and "inconclusive: they agreed for 1,024 steps" in result.out


def test_it_warns_when_there_was_no_unit_to_check(hotchunk, write):
    result = hotchunk("check", "--long", write("a.jex", "1;"))
    assert result.status == 0 and "at 1 point in" in result.out
    assert "no unit was compiled" in result.err
