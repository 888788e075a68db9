"""`.jasm`, both ways."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from interp import LoadError, Reference, Routine, Statement, load, load_text
from interp.dialects.jex import jex
from interp.dialects.jex.chunks import Chunk, ChunkNumber, write_chunks

quick = settings(max_examples=150, deadline=None, database=None)

constants = st.one_of(
    st.integers(-1, 2),
    st.integers(-(2**31), 2**31 - 1),
    st.sampled_from(["f", "script", "chunk_1", "f_2", "#0", "&f", "a:", "1", ""]),
    st.text(max_size=5),
    st.text(' ",;\\\n\r\x1a\xa0\ufeff', max_size=4),
    st.builds(ChunkNumber, st.integers(0, 4)),
)
small_bytes = st.integers(0, 9) | st.integers(20, 22) | st.integers(0, 255)
code = st.lists(small_bytes, max_size=16).map(bytes)
chunks = st.builds(Chunk, st.lists(constants, max_size=5), code)
files = st.lists(chunks, min_size=1, max_size=4).map(write_chunks)


def assemble(text):
    return load_text(text, name="test.jasm")


@quick
@given(files)
def test_any_file_survives_disassembly_and_runs_safely(run, data):
    program = load(data, name="test.jexb")
    assert program.to_bytes() == data
    again = load(program.disassemble().encode(), name="test.jasm")
    assert again.to_bytes() == data
    assert assemble(again.disassemble()).to_bytes() == data
    assert all(program.show(address) for address in program.addresses())
    assert run(again, steps=50).report.startswith(run(program, steps=50).report)


@quick
@given(st.binary(max_size=40) | files.map(lambda data: data[:-1]))
def test_any_bytes_are_bytecode_or_a_load_error(data):
    try:
        program = load(data, name="test.jexb")
    except LoadError as error:
        assert "test.jexb: byte " in str(error)
    else:
        assert program.to_bytes() == data


WORDS = [*jex.instructions, ".script", ".function", ".chunk", ".constant", ".byte", "\n", "\n"]
WORDS += ["f", "f:", ":", "&f", "&", "#", "#1", "1", "-1", "999", '"', '"a"', r'"\u{d800}"', ";"]


@quick
@given(st.binary(max_size=40) | st.lists(st.sampled_from(WORDS)).map(" ".join).map(str.encode))
def test_any_bytes_are_assembly_or_a_load_error(data):
    try:
        program = load(data, name="test.jasm")
    except LoadError as error:
        assert str(error).startswith("test.jasm:")
    else:
        assert load(program.to_bytes(), name="test.jexb").to_bytes() == program.to_bytes()


def test_disassembly_has_labels_and_resolved_constants():
    data = bytes.fromhex("02 0201 01010067 0600 0000 0801 1606  02 01010066 0001000000 0100 18")
    lines = load(data, name="test.jexb").disassemble().splitlines()
    assert [line.partition(";")[0].strip() for line in lines] == [
        ".script",
        "L1:",
        "Constant &f",
        "DefineGlobal g",
        "JumpBackward L1",
        "",
        ".function f 1",
        "Return",
    ]


def test_long_strings_and_names_are_not_repeated():
    long = "x" * 60_000
    script = Chunk([long, ChunkNumber(1)], bytes([0, 0, 0, 1]) * 500)
    data = write_chunks([script, Chunk([long, 0])])
    text = load(data, name="test.jexb").disassemble()
    assert len(text) < 2 * len(data)
    assert assemble(text).to_bytes() == data


def test_the_script_is_chunk_zero_wherever_it_stands(run):
    text = ".function f 0\nTrue\nReturn\n.script\nConstant &f\nCall 0\nPrint"
    assert run(assemble(text)).output == "true\n"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Null\nPrnt", "(?s)2:1: error: unknown instruction 'Prnt'.*did you mean 'Print'"),
        ("loop: JumpBackward lop", "(?s)1:20: error: unknown label 'lop'.*did you mean 'loop'"),
        ("top: JumpForward top", "a forward jump cannot reach 'top'"),
        ("JumpForward end\n" + "Null\n" * 256 + "end:", "'end' is 256 bytes away"),
        ("a:\na:", "already has a label 'a'"),
        ("Constant &nothing", "unknown function 'nothing'"),
        ("Constant 2147483648", "out of range"),
        ("Constant true", "expected a constant"),
        (r'Constant "\u{d800}"', "lone surrogate"),
        ("Pop 1", "takes no operands"),
        (".function f", "expected '.function name arity'"),
        (".function f 0", "no script"),
        (".script\n.script", "already a script"),
        (".script\n.chunk f\n.chunk f", "already a chunk called 'f'"),
        (".constant" + " 0" * 256, "only 255 constants"),
        (".byte" + " 0" * 65536, "only 65,535 bytes"),
    ],
    ids=lambda value: value[:20],
)
def test_errors(text, message):
    with pytest.raises(LoadError, match=message):
        assemble(text)


def statement(mnemonic, *operands):
    return Statement(jex.instructions[mnemonic], *operands)


def test_an_outline_is_saved_as_assembly(run):
    main = [
        statement("Constant", Reference("odd name")),
        statement("DefineGlobal", "#1"),
        statement("GetGlobal", "#1"),
        statement("Print"),
        statement("JumpForward", Reference("the end")),
        statement("Print"),
        "the end",
    ]
    extension, data = jex.save([Routine("main", main), Routine("odd name", [], 2)])
    assert run(data, "test" + extension).output == "function odd name(2 params)\n"


@pytest.mark.parametrize(
    "body",
    [
        ["top", statement("JumpForward", Reference("top"))],
        ["top", *[statement("Null")] * 254, statement("JumpBackward", Reference("top"))],
        [statement("Constant", 1.5)],
    ],
)
def test_an_outline_that_does_not_fit_is_refused(body):
    with pytest.raises(ValueError):
        jex.save([Routine("main", body)])
