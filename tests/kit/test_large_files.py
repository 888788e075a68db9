"""Loaders keep little of a text, and still know where everything in it is."""

import tracemalloc

import pytest

from interp import U8, Dialect, Encoding, Integer, LoadError, Operand, Source, load_text
from interp.formats import LineTable, Pairs


class Box(Operand):
    def parse(self, text):
        return [text]


def small(name, encoding=None):
    dialect = Dialect(name, encoding=encoding)
    dialect.instruction("n", opcode=0)(lambda vm: None)
    dialect.instruction("p", Integer(U8), opcode=1)(lambda vm, number: None)
    dialect.instruction("box", Box)(lambda vm, box: None)
    return dialect


listed, encoded = small("listed"), small("encoded", Encoding(U8, origin=16))
FUNCTIONS = "".join(f"fn f{n}(a) {{{'!!a;' * 500}}}" for n in range(20))


@pytest.mark.parametrize(
    ("dialect", "name", "text"),
    [
        (listed, "a.hasm", "n\n" * 50_000),
        (encoded, "a.hasm", "p 1\n" * 25_000),
        (encoded, "a.hasm", ".data" + " 1" * 25_000),
        ("tinyvm", "a.tiny", "Add\n" * 25_000),
        ("uvm", "a.uvm", "RET\n" * 25_000),
        ("vsvm", "a.vsvm", "1," * 25_000),
        ("calc", "a.calc", "-" * 25_000 + "1"),
        ("jex", "a.jasm", "Pop\n" * 25_000),
        ("jex", "a.jex", FUNCTIONS),
    ],
    ids=lambda value: str(value)[:12],
)
def test_the_densest_text_loads_in_little_memory(dialect, name, text):
    load_text("1;" if name in ("a.calc", "a.jex") else text[:8], dialect, name=name)  # imports
    tracemalloc.start()
    try:
        load_text(text, dialect, name=name)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < 40 * len(text)


def test_a_large_program_s_lines_are_a_dict_when_asked_for():
    program = load_text("\n" + "p 1\n" * 10_000, encoded, name="a.hasm")
    addresses = 15, 16, 17, 18, 20_015, 20_016
    expected = [None, 2, 2, 3, 10_001, None]
    assert [program.line(address) for address in addresses] == expected
    assert type(program.lines) is dict
    assert [program.lines.get(address) for address in addresses] == expected
    program.lines[16] = 99
    assert program.line(16) == 99


@pytest.mark.parametrize(
    ("dialect", "name", "text", "place"),
    [
        (encoded, "a.hasm", "p far\n" + "n\n" * 40_000 + "far:", "1:3"),
        (encoded, "a.hasm", "n\n" * 40_000 + "a: p nowhere", "40001:6"),
        (encoded, "a.hasm", ".data" + " 1" * 5000 + " nowhere 1", "1:10007"),
        ("tinyvm", "a.tiny", "Push x\nAdd\nNonsense", "3:1"),
        ("tinyvm", "a.tiny", "Add" + " 1" * 5000, "1:5"),
        ("uvm", "a.uvm", "RET\nRET\na:JMP b", "3:7"),
        ("vsvm", "a.vsvm", "/* x\n*/ 1,1,x:1,y", "2:12"),
        ("jex", "a.jasm", " Pop\n" * 65_536, "65536:2"),
    ],
    ids=lambda value: str(value)[:12],
)
def test_an_error_finds_its_word_again(dialect, name, text, place):
    with pytest.raises(LoadError) as caught:
        load_text(text, dialect, name=name)
    assert caught.value.place == f"{name}:{place}"


def test_equal_lines_do_not_share_an_operand_that_can_change():
    program = load_text("box a\nbox a", listed, name="a.hasm")
    assert program.at(0).operands[0] is not program.at(1).operands[0]


def test_lines_are_the_same_across_blocks_of_text():
    source = Source("ab\n\nc d\n" * 20_000)
    lines = list(source.each_line())
    assert [line for _, line in lines] == source.lines
    assert [source.position(at) for at, _ in lines[::997]] == [
        (number, 1) for number in range(1, len(lines) + 1, 997)
    ]


def test_pairs_are_a_list():
    pairs = Pairs()
    pairs.append(1, 2)
    pairs.append(5, 0xFFFF_FFFF)
    pairs.insert(1, 3, 4)
    assert (pairs.pop(), list(pairs), pairs[-2]) == ((5, 0xFFFF_FFFF), [(1, 2), (3, 4)], (1, 2))
    with pytest.raises(IndexError):
        pairs[2]


def test_a_line_with_no_code_has_no_address():
    table = LineTable(10)
    for count, line in (1, 7), (0, 8), (2, 3):
        table.add(count, line)
    assert table.as_dict() == {10: 7, 11: 3, 12: 3}
    assert [table.get(address) for address in range(9, 14)] == [None, 7, 3, 3, None]
