"""The decoder's tables, held to a decoder that tries each instruction a bit at a time."""

from random import Random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from interp import (
    I8,
    I16,
    I32,
    U8,
    U16,
    Constant,
    Dialect,
    Encoding,
    Int,
    Integer,
    Label,
    Real,
    RegisterNumber,
    Site,
    trap,
)
from interp.formats import TRAP, Pool, decode_fields


class Even(Integer):
    def decode(self, field, site):
        if field % 2:
            raise ValueError(f"{field} is odd")
        return field + site.address


KINDS = [
    *map(Integer, [I8, U8, I16, I32, Int(5), Int(12, signed=False)]),
    *[Integer(I8, -3, 100), Even(U8), RegisterNumber(4), Constant(Int(2, signed=False)), Real()],
    *[Label(U16), Label(I8, relative="next", scale=2), Label(I16, relative="this")],
]
POOL = Pool(["a", 2.5])


def ignore(vm, *operands):
    pass


def random_bits(random, size, operand_count):
    """Few fixed bits and mostly zeros, so that patterns overlap and tie."""
    symbols = random.choices("001--", k=size)
    places = random.sample(range(size), random.randint(operand_count, size - 1))
    if random.random() < 0.5:
        places.sort()
    for number, letter in enumerate("ab"[:operand_count]):
        first = random.randrange(2)
        for bit, at in enumerate(places[number::operand_count][:40], first):
            symbols[at] = f"{letter}[{bit}]"
    return " ".join(reversed(symbols))


def random_dialect(random):
    word = random.choice([U8, U8, I8, U16, I16, Int(4, signed=False)])
    dialect = Dialect("any", encoding=Encoding(word, random.choice(["little", "big"])))
    share = random.choice([0, 0, 0.3, 1])
    for number in range(random.randint(1, 12)):
        kinds = random.choices(KINDS, k=random.randrange(3))
        if random.random() < share:
            form = {"opcode": random.choice([number, word.mask - number]) if number < 8 else number}
            if form["opcode"] in dialect.opcodes:
                continue
        else:
            form = {"bits": random_bits(random, word.bits * random.randint(1, 3), len(kinds))}
        dialect.instruction(f"i{number}", *kinds, **form)(ignore)
    return dialect


def random_words(random, dialect):
    encoding = dialect.encoding
    words = []
    for instruction in random.choices(list(dialect.instructions.values()), k=6):
        length, pattern = encoding.length(instruction), instruction.pattern
        code = random.getrandbits(length * encoding.word.bits)
        if pattern and random.random() < 0.9:
            code = code & ~pattern.mask | pattern.fixed
        parts = [code >> shift for shift in encoding.shifts(length)]
        words += parts if pattern else [instruction.opcode, *parts[1:]]
    return [encoding.word(each) for each in words]


def plain_decode(dialect, words, address):
    encoding, word = dialect.encoding, dialect.encoding.word

    def join(start, count):
        row = words[start : start + count][:: 1 if encoding.order == "little" else -1]
        return sum((each & word.mask) << word.bits * at for at, each in enumerate(row))

    length, code = 1, words[address]
    if instruction := dialect.opcodes.get(code) or dialect.opcodes.get(code & word.mask):
        if address + encoding.length(instruction) > len(words):
            return trap(f"{instruction.mnemonic} is missing an operand", len(words)), None
        fields, at = [], address + 1
        for operand in instruction.operands:
            width = -(-operand.cell.bits // word.bits)
            fields.append(join(at, width) & operand.cell.mask)
            at += width
        return decode_fields(instruction, fields, Site(address, at, POOL)), fields

    patterned = [each for each in dialect.instructions.values() if each.bits]
    patterned.sort(key=lambda each: (each.pattern.bits, -each.pattern.mask.bit_count()))
    for instruction in patterned:
        if encoding.length(instruction) != length:
            length = encoding.length(instruction)
            if address + length > len(words):
                return trap("the code ends in the middle of an instruction", len(words)), None
            code = join(address, length)
        fields = [0] * len(instruction.operands)
        for at, symbol in enumerate(reversed(instruction.bits.split())):
            if symbol in "01" and code >> at & 1 != int(symbol):
                break
            if symbol[0] in "ab":
                fields["ab".index(symbol[0])] |= (code >> at & 1) << int(symbol[2:-1])
        else:
            return decode_fields(instruction, fields, Site(address, address + length, POOL)), fields
    in_hexadecimal = f" ({code:#x})" if patterned else ""
    return trap(f"unknown opcode {code}{in_hexadecimal}", address + length), None


def parts(decoded):
    return decoded.instruction, repr(decoded.operands), decoded.next


@settings(max_examples=300, deadline=None, database=None)
@given(seed=st.integers(0, 1 << 32))
def test_the_tables_agree_with_trying_each_instruction(seed):
    random = Random(seed)
    dialect = random_dialect(random)
    words = random_words(random, dialect)
    for address in range(len(words)):
        expected, _ = plain_decode(dialect, words, address)
        assert parts(dialect.encoding.decode(dialect, words, address, POOL)) == parts(expected)


@settings(max_examples=300, deadline=None, database=None)
@given(seed=st.integers(0, 1 << 32))
def test_a_layout_gives_the_fields_and_the_bits_that_choose_the_instruction(seed):
    random = Random(seed)
    dialect = random_dialect(random)
    encoding, words = dialect.encoding, random_words(random, dialect)
    for address in range(len(words)):
        decoded, fields = plain_decode(dialect, words, address)
        layout = encoding.layout(dialect, words, address, POOL)
        assert (layout is None) == (decoded.instruction is TRAP)
        if layout is None:
            continue
        assert layout.length == len(layout.decisive) == decoded.next - address
        assert fields == [
            sum((words[address + at] >> shift & (1 << n) - 1) << to for at, shift, n, to in runs)
            for runs in layout.fields
        ]
        patched = list(words)
        for at, mask in enumerate(layout.decisive, address):
            patched[at] = encoding.word(words[at] ^ random.getrandbits(16) & ~mask)
        after, fields = plain_decode(dialect, patched, address)
        assert fields is not None
        assert after.instruction in (decoded.instruction, TRAP)
        assert after.next == decoded.next


def jumps():
    dialect = Dialect("jumps", encoding=Encoding(U8))
    dialect.instruction("jal", RegisterNumber(8), Label(), bits="bbbbbbbbb aaa 1111")(ignore)
    dialect.instruction("nop", bits="000000000 000 0001")(ignore)
    return dialect


def test_only_a_rival_that_could_match_makes_bits_decisive():
    dialect, words = jumps(), [0x2F, 0x80]
    layout = dialect.encoding.layout(dialect, words, 0)
    assert layout.fields == [[(0, 4, 3, 0)], [(0, 7, 1, 0), (1, 0, 8, 1)]]
    assert layout.decisive == [0x0F, 0]
    dialect.instruction("call", Label(), bits="aaaaaaaaa 001 1111")(ignore)
    assert dialect.encoding.layout(dialect, words, 0).decisive == [0x7F, 0]
    dialect.instruction("stop", opcode=0xFF)(ignore)
    assert dialect.encoding.layout(dialect, words, 0).decisive == [0xFF, 0]


def test_what_has_no_layout():
    dialect = jumps()
    dialect.instruction("push", Constant(U8), opcode=2)(ignore)
    layout = dialect.encoding.layout
    assert [layout(dialect, [0x2F, 0], address) for address in (-1, 1, 2)] == [None] * 3
    assert layout(dialect, [2, 9], 0, POOL) is None
    assert layout(dialect, [2, 9], 0).fields == [[(1, 0, 8, 0)]]
    assert Encoding(decode=lambda words, address: None).layout(dialect, [0x2F, 0], 0) is None


def test_the_tables_follow_a_dialect_as_it_changes():
    def mnemonic(dialect):
        return dialect.encoding.decode(dialect, [0x1F, 0], 0, POOL).instruction.mnemonic

    parent = jumps()
    assert mnemonic(parent) == "jal"
    child, swapped = parent.derive("child"), parent.derive("big", encoding=Encoding(U8, "big"))
    assert mnemonic(child) == "jal"
    child.instruction("call", Label(), bits="aaaaaaaaa 001 1111")(ignore)
    assert [mnemonic(each) for each in (parent, child, swapped)] == ["jal", "call", "<fault>"]


def test_a_pattern_that_is_not_whole_words_is_reported_when_it_is_tried():
    dialect = jumps()
    dialect.instruction("odd", bits="0" * 17)(ignore)
    assert dialect.encoding.decode(dialect, [1, 0], 0, POOL).instruction.mnemonic == "nop"
    with pytest.raises(ValueError, match="odd's pattern has 17 bits"):
        dialect.encoding.decode(dialect, [0, 0, 0], 0, POOL)
