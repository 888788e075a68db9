"""Nothing in a guest's names reaches a terminal raw, or can start a line of its own."""

import pytest

from interp import Dialect, Fault, LoadError, Name, Procedure, Stop, load_text
from translator import Runner

NAME = "a\x1bc\x07\x9b\u202e\x7fz"
QUOTED = r'"a\u{1b}c\u{7}\u{9b}\u{202e}\rz\nforged"'

PROGRAMS = {
    "a.tiny": f"Jump {NAME}\nlabel {NAME}\nCall {NAME}\nProc {NAME}\nPop\nRet\nEnd",
    "a.uvm": f"CALL {NAME}\n{NAME}:\nPOP r0",
    "a.jasm": f".script\nConstant &f\nCall 0\n.function f 0 {QUOTED}\nGetGlobal {QUOTED}",
    "b.jasm": f".script\nConstant &f\nCall 0\n.function f 1 {QUOTED}\nReturn",
    f"{NAME}.jex": f'"{NAME}" - 1;',
    f"{NAME}.vsvm": "print",
}


def assert_harmless(text):
    assert text.replace("\n", "").replace("\t", "").isprintable(), text
    assert "\nforged" not in text


@pytest.mark.parametrize("name", PROGRAMS, ids=ascii)
def test_reports_and_listings(name):
    program = load_text(PROGRAMS[name], name=name)
    with pytest.raises(Stop) as caught:
        Runner(program, engine="interp").run()
    assert_harmless(program.report(caught.value))
    for address in program.addresses():
        assert_harmless(program.show(address) + program.locate(address))
    listing = program.disassemble()
    assert_harmless(listing)
    again = load_text(listing, program.dialect)
    assert [again.at(at).instruction for at in again.addresses()] == [
        program.at(at).instruction for at in program.addresses()
    ]


def test_standard_assembly_and_a_fault_that_quotes_a_name():
    dialect = Dialect("named")
    dialect.instruction("call", Procedure)(lambda vm, target: vm.call(target))

    @dialect.instruction("fail", Name)
    def fail(vm, name):
        raise Fault(f"no such thing as {name}")

    program = load_text(f"call {QUOTED}\n.routine {QUOTED}\nfail {QUOTED}", dialect)
    with pytest.raises(Fault, match="\nforged") as caught:
        Runner(program, engine="interp").run()
    assert_harmless(program.report(caught.value) + program.disassemble())


def test_escaping_keeps_different_labels_apart():
    program = load_text("Jump a\x07\nlabel a\\u{7}\nPush 1\nlabel a\x07\nJump a\\u{7}", "tinyvm")
    assert load_text(program.disassemble(), "tinyvm").code == program.code


def test_a_load_error():
    with pytest.raises(LoadError) as caught:
        load_text(f"Jump {NAME}", name=f"{NAME}.tiny")
    assert_harmless(str(caught.value))


@pytest.mark.parametrize(
    "command",
    [
        "run --trace",
        "run --backend=cpython --threshold=0 --stats",
        "disasm",
        "profile",
        "profile --jit --folded=-",
        "dump --stage=ir",
        "dump --stage=cpython",
        "debug -c step -c step -c continue -c backtrace -c list -c disasm -c stack",
    ],
)
def test_each_command(hotchunk, write, command):
    for name, text in PROGRAMS.items():
        result = hotchunk(*command.split(), write(name, text))
        assert result.status in (0, 1) and result.out + result.err
        assert_harmless(result.out + result.err)


def test_a_dialect_that_writes_its_own_reports(hotchunk, write):
    with open("mine.py", "a") as file:
        file.write("""
class Raw(Listing):
    report = disassemble = lambda self, *stop: self.source.text
mine.text_format(".raw")(lambda dialect, source: Raw(dialect, [("div",)]))
""")
    for command in "run", "disasm":
        result = hotchunk(command, write("a.raw", NAME), "--dialect=mine.py")
        assert "a\\x1bc" in result.out + result.err
        assert_harmless(result.out + result.err)
