"""What must hold of tinyvm, uvm, vsvm and calc alike."""

from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from interp import (
    Constant,
    Integer,
    Label,
    LoadError,
    Procedure,
    Real,
    Reference,
    RegisterNumber,
    Routine,
    Statement,
    find_dialect,
    load,
    load_text,
)
from interp.dialects.uvm.program import MAGIC
from interp.manual import instruction_table

ROOT = Path(__file__).parents[2]
NAMES = ["tinyvm", "uvm", "vsvm", "calc"]
FORMATS = [(name, each) for name in NAMES for each in [*find_dialect(name).formats, ".hasm"]]
SAMPLES = sorted(
    path
    for folder in ("examples", "tests/programs")
    for name in NAMES
    for path in (ROOT / folder / name).iterdir()
)
quick = settings(max_examples=60, deadline=None, database=None)

WORDS = "0 1 -1 0x 1e999 NaN( r0 r256 a a: .a .a: a>a label -- // /* */ .entry .data .routine"
PIECES = [*'\n\n\n ,;:()+-"\\&@.>\0\xa0²', *WORDS.split(), "9" * 5000]


def loads_or_is_refused(run, data, dialect, name):
    try:
        program = load(data, dialect, name=name)
    except LoadError as error:
        assert "error: " in str(error)
    else:
        run(program, steps=50)
        again = load_text(program.disassemble(), program.dialect)
        assert len(list(again.addresses())) == len(list(program.addresses()))


@pytest.mark.parametrize(("name", "extension"), FORMATS)
@quick
@given(data=st.data())
def test_any_bytes_give_a_program_or_a_load_error(run, name, extension, data):
    words = st.sampled_from(PIECES) | st.sampled_from(list(find_dialect(name).instructions))
    text = st.builds(str.join, st.sampled_from(["", " "]), st.lists(words, max_size=8))
    binary = st.binary(max_size=30)
    contents = data.draw(text.map(str.encode) | binary | binary.map((MAGIC + b"\1").__add__))
    loads_or_is_refused(run, contents, name, "any" + extension)


@quick
@given(st.sampled_from(SAMPLES), st.data())
def test_a_damaged_sample_gives_a_program_or_a_load_error(run, path, data):
    contents = path.read_bytes()
    at = data.draw(st.integers(0, len(contents)))
    piece = data.draw(st.sampled_from(PIECES)).encode()
    damaged = contents[:at] + piece + contents[at + data.draw(st.integers(0, 5)) :]
    loads_or_is_refused(run, damaged, path.parent.name, path.name)


def values(operand):
    if isinstance(operand, (Label, Procedure)):
        return st.just(Reference("there" if isinstance(operand, Label) else "callee"))
    if isinstance(operand, Integer):
        return st.integers(operand.low, operand.high)
    kinds = {
        Real: st.floats(),
        RegisterNumber: st.integers(0, 255),
        Constant: st.integers(-(2**31), 2**31 - 1),
    }
    return next(each for kind, each in kinds.items() if isinstance(operand, kind))


def statements(dialect):
    return st.sampled_from(list(dialect.instructions.values())).flatmap(
        lambda each: st.builds(Statement, st.just(each), *map(values, each.operands))
    )


def code(program):
    decoded = map(program.at, program.addresses())
    return program.entry, [(each.instruction, repr(each.operands)) for each in decoded]


@pytest.mark.parametrize("name", NAMES)
@quick
@given(data=st.data())
def test_any_outline_saves_loads_and_disassembles(name, data):
    dialect = find_dialect(name)
    main, callee = (data.draw(st.lists(statements(dialect), max_size=5)) for _ in range(2))
    extension, saved = dialect.save([Routine("main", [*main, "there"]), Routine("callee", callee)])
    program = load(saved, name="saved" + extension)
    assert program.dialect is dialect
    assert {each.instruction for each in main + callee} <= {each for each, _ in code(program)[1]}
    assert code(load_text(program.disassemble(), dialect)) == code(program)


@pytest.mark.parametrize("name", NAMES)
def test_the_main_program_does_not_run_into_a_routine(run, name):
    dialect = find_dialect(name)
    body = [Statement(dialect.find(it)) for it in ("End", "RET", "OpPop") if dialect.find(it)]
    extension, saved = dialect.save([Routine("main", []), Routine("callee", body)])
    assert run(load(saved, name="saved" + extension)).report == ""


def test_every_sample_disassembles_to_itself():
    for path in SAMPLES:
        program = load(path)
        assert code(load_text(program.disassemble(), program.dialect)) == code(program)


@pytest.mark.parametrize("name", NAMES)
def test_the_manual_has_the_current_table(name):
    page = (ROOT / "docs" / "dialects" / f"{name}.md").read_text(encoding="utf-8")
    assert instruction_table(find_dialect(name)) in page
