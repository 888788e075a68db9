"""Text's subscripts, operators and methods give what Python's do, on every engine."""

import sys

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from interp import I64, Limits, List, OutOfMemory, OutOfTime
from tests.heap.expressions import (
    calls_to_python,
    check,
    check_native,
    compiled,
    each_native_engine,
    examples,
)
from translator import Runner

ALPHABET = "aab ,\t\0\x1c\x7f\x85\xa0éÿĀ\u07ff\u0800\u2003\ud800\udfff\uffff😀\U0010ffff"
short = st.text(st.sampled_from(ALPHABET), max_size=3) | st.text("ab ", max_size=2)
runs = st.lists(st.tuples(short, st.integers(1, 150)), max_size=5)
texts = (
    st.text(st.sampled_from(ALPHABET), max_size=12)
    | st.text("ab, ", max_size=12)
    | runs.map(lambda pairs: "".join(unit * count for unit, count in pairs))
)
positions = st.integers(-14, 14) | st.integers(-700, 700) | st.sampled_from([I64.min, I64.max])
counts = st.integers(-2, 20)
ODD = [None, True, 1.5, 0, -1, 7, I64.max, "", "a", "é,", ("a", "é"), (1,)]


def item(text, position):
    return text[position]


def cut(text, start, stop):
    return text[start:stop], text[start:], text[:stop], text[start : stop + 1]


@examples(150)
@given(texts, positions, positions)
def test_indexing_and_slicing(text, start, stop):
    (check_native if -len(text) <= start < len(text) else check)(item, text, start)
    check_native(cut, text, start, stop)


def scan(text, more):
    """The longer text takes over the buffer, and grows while the shorter is read."""
    if type(text) is not str or type(more) is not str:
        return None
    text += "."
    longer, total, position = text + more, 0, 0
    for character in text:
        total = I64(total * 31 + ord(character))
    while position < len(text):
        others = ord(text[-1 - position]) + ord(text[position * 7919 % len(text)])
        if position % 64 == 0:
            longer += text[position]
        total = I64(total * 31 + others + ord(longer[-2]) + len(longer))
        position += 1
    return total


@examples(60)
@given(texts, short)
def test_scanning(text, more):
    check_native(scan, text, more)


@pytest.mark.parametrize("unit", ["plain ", "aé€😀 "])
def test_a_long_scan_is_linear_and_survives_collections(unit):
    """Walking from the start for each character would take many minutes."""
    check(scan, unit * 40_000, unit * 40_000, engines=["baseline", "llvm"])


def search(text, part, start, stop):
    return (
        (part in text, text.find(part), text.rfind(part), text.count(part)),
        (text.find(part, start, stop), text.rfind(part, start, stop), text.count(part, start)),
        (text.startswith(part, start), text.endswith(part, start, stop)),
    )


def index(text, part, start):
    return text.index(part, start), text.rindex(part)


@examples(150)
@given(texts, short, positions, positions)
@example("abc", "", 3, 3)
@example("abc", "", 4, 9)
def test_searching(text, part, start, stop):
    check_native(search, text, part, start, stop)
    check(index, text, part, start)


def split(text, separator, most):
    return List(text.split(separator, maxsplit=most))


def partition(text, separator):
    return text.partition(separator), text.rpartition(separator)


def trim(text, part):
    stripped = text.strip(), text.lstrip(), text.rstrip(), text.strip(part), text.rstrip(part)
    return stripped, text.removeprefix(part), text.removesuffix(part), text.endswith((",", "é"))


def replace(text, old, new, most):
    replaced = text.replace(old, new, most)
    return replaced, len(replaced), text.replace(old, new)


@examples(150)
@given(texts, short, short, counts)
def test_taking_apart(text, part, other, most):
    check_native(split, text, None, most)
    (check_native if part else check)(split, text, part, most)
    (check_native if part else check)(partition, text, part)
    check_native(trim, text, part)
    check_native(replace, text, part, other, most)


def join(separator, items):
    joined = separator.join(items)
    return joined, len(joined)


def join_generated(text):
    return "-".join(word[1:] for word in text.split())


@examples(60)
@given(short, st.lists(texts, max_size=5))
def test_joining(separator, items):
    for iterable in items, tuple(items), "".join(items):
        check_native(join, separator, iterable)
    check_native(join_generated, " ".join(items))
    check(join, separator, [*items, 1])


def repeat(text, count):
    repeated = text * count
    return repeated, len(repeated)


def pad(text, width, fill):
    centred = text.center(width, fill)
    return centred, len(centred), text.ljust(width), text.rjust(width, fill), text.zfill(width)


@examples(100)
@given(texts | st.text("+-1é", max_size=3), counts, st.sampled_from(ALPHABET))
def test_repeating_and_padding(text, count, fill):
    check_native(repeat, text, count)
    check_native(repeat, count, text)
    check_native(pad, text, count, fill)


def classify(text):
    return (
        (text.isalpha(), text.isalnum(), text.isdecimal(), text.isdigit(), text.isnumeric()),
        (text.isspace(), text.isprintable(), text.isascii()),
        (text.islower(), text.isupper(), text.istitle()),
    )


def change_case(text):
    return text.lower(), text.upper(), text.isidentifier()


def hashed(value):
    return hash(value)


@examples(150)
@given(st.text(max_size=2) | st.text("aZ_9 ²½٣ǅßΣª", max_size=4) | texts)
def test_classes_cases_and_hashes(text):
    check_native(classify, text)
    check_native(hashed, text)
    (check_native if text.isascii() else check)(change_case, text)


def test_every_ascii_character():
    for character in map(chr, range(128)):
        check_native(classify, character)
        check_native(change_case, "a" + character)
        check_native(split, f"a{character}b", None, -1)


@examples(100)
@given(st.floats(allow_nan=False) | st.integers(I64.min, I64.max) | st.booleans())
@example(-1)
@example(-1.0)
@example(sys.hash_info.modulus)
def test_hashes_of_numbers(number):
    check_native(hashed, number)


def code_point(text):
    return ord(text)


@pytest.mark.parametrize(
    "function", [item, cut, search, index, split, partition, trim, replace, join, code_point]
)
def test_arguments_of_any_type(function):
    usual = {"start": 1, "stop": 3, "position": 0, "most": 1, "items": ("a",)}
    names = function.__code__.co_varnames[: function.__code__.co_argcount]
    for changed in names:
        for odd in ODD:
            check(function, *[odd if it == changed else usual.get(it, "aé,") for it in names])


def test_counts_and_fills_that_python_refuses():
    for count in None, 1.5, "a", True, I64.min:
        check(repeat, "ab", count)
        check(pad, "ab", count, "*")
    check(repeat, "abc", I64.max)
    for fill in "", "ab", 1:
        check(pad, "ab", 0, fill)


def guarded(text, position):
    try:
        return text.index(text[position] + "!")
    except IndexError:
        return "outside"
    except ValueError:
        return "absent"


def test_a_handler_catches_errors_without_python():
    for position in range(4):
        check_native(guarded, "aé!", position)


def fresh_runner(function, engine, **limits):
    program = compiled(function, engine).machine.program
    return Runner(program, engine=engine, threshold=0, strict=True, limits=Limits(**limits))


def churn(text, turns):
    if type(text) is not str or type(turns) is not int:
        return None
    for _ in range(turns):
        words = text.replace("é", "éé").split(",")
        text = ",".join(words).replace("éé", "é")[1:] + text[0].center(3).strip(" ")
    return text


@each_native_engine
def test_collections_in_the_middle(engine):
    runner = fresh_runner(churn, engine)
    text = "".join(f"{number}é😀," for number in range(500))
    with calls_to_python() as called:
        assert runner.call("apply", text, 1500) == churn(text, 1500)
    assert not called


@each_native_engine
def test_long_results_meet_the_memory_budget(engine):
    for count in 1 << 28, 1 << 61:
        with pytest.raises(OutOfMemory):
            fresh_runner(repeat, engine, memory=1 << 27).call("apply", "é", count)
    with pytest.raises(OutOfMemory):
        fresh_runner(pad, engine, memory=1 << 27).call("apply", "", I64.max, "😀")


def test_a_quadratic_search_can_be_interrupted():
    check(search, "", "", 0, 0)  # so that the time is not spent on compiling
    runner = fresh_runner(search, "baseline", seconds=0.5)
    with pytest.raises(OutOfTime):
        runner.call("apply", "a" * 4_000_000, "a" * 2_000_000 + "b", 0, 0)
