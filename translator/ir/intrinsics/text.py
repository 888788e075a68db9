"""Text. Positions and counts fit I64, and mean what they do to Python's own methods."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from interp.heap.sequences import List
from interp.machine.cells import I64
from translator.ir.facts import ANY_BOOL, ANY_LIST, ANY_TEXT, held_by, integer
from translator.ir.format_specs import CENTRE, LEFT, RIGHT
from translator.ir.heap_ops import PURE, intrinsic
from translator.ir.ops import TextLength

END = TextLength.result.high
"""A position that is past the end of any text."""
CODE_POINT = integer(0, 0x10FFFF)

# One routine serves several methods, and its last argument is the method's key in one of these.
SEARCHES: dict[int, Callable[..., Any]] = dict(
    enumerate([str.find, str.rfind, str.count, str.startswith, str.endswith])
)
STRIPS = {1: str.lstrip, 2: str.rstrip, 3: str.strip}
JUSTIFIERS = {LEFT: str.ljust, RIGHT: str.rjust, CENTRE: str.center}
REMOVERS = {0: str.removeprefix, 1: str.removesuffix}
CASES = {0: str.lower, 1: str.upper}
_TESTS = "alpha alnum decimal digit numeric space printable lower upper title ascii identifier"
TESTS: dict[int, Callable[[str], bool]] = dict(
    enumerate(getattr(str, f"is{name}") for name in _TESTS.split())
)


@intrinsic("indexing.character", ANY_TEXT, PURE)
def character(text: str, position: int) -> str:
    """The text has one there."""
    return text[position]


@intrinsic("indexing.part", ANY_TEXT, PURE)
def part(text: str, start: int, stop: int) -> str:
    return text[start:stop]


@intrinsic("indexing.code_point", CODE_POINT, PURE)
def code_point(text: str) -> int:
    """Of one character."""
    return ord(text[0])


@intrinsic("searching.contains", ANY_BOOL, PURE)
def contains(text: str, wanted: str) -> bool:
    return wanted in text


@intrinsic("searching.search", integer(-1, END), PURE)
def search(text: str, wanted: str, start: int, stop: int, method: int) -> Any:
    """`find`, `rfind` or `count`."""
    return SEARCHES[method](text, wanted, start, stop)


@intrinsic("searching.search", ANY_BOOL, PURE)
def has_affix(text: str, wanted: str, start: int, stop: int, method: int) -> Any:
    """`startswith` or `endswith`."""
    return SEARCHES[method](text, wanted, start, stop)


@intrinsic("searching.remove_affix", ANY_TEXT, PURE)
def remove_affix(text: str, affix: str, method: int) -> str:
    return REMOVERS[method](text, affix)


@intrinsic("splitting.split", ANY_LIST)
def split(text: str, separator: str, most: int) -> List:
    """The separator is not empty."""
    return List._around(text.split(separator, most))


@intrinsic("splitting.split_words", ANY_LIST)
def split_words(text: str, most: int) -> List:
    return List._around(text.split(None, most))


@intrinsic("splitting.strip", ANY_TEXT, PURE)
def strip(text: str, characters: str, method: int) -> str:
    return STRIPS[method](text, characters)


@intrinsic("splitting.strip_spaces", ANY_TEXT, PURE)
def strip_spaces(text: str, method: int) -> str:
    return STRIPS[method](text)


@intrinsic("joining.are_texts", ANY_BOOL)
def are_texts(items: List) -> bool:
    return all(type(item) is str for item in items)


@intrinsic("joining.join", ANY_TEXT)
def join(separator: str, items: List) -> str:
    """They are all text."""
    return separator.join(items._plain())


@intrinsic("joining.replace", ANY_TEXT)
def replace(text: str, old: str, new: str, most: int) -> str:
    return text.replace(old, new, most)


@intrinsic("padding.repeat", ANY_TEXT)
def repeat(text: str, count: int) -> str:
    """The result's length fits I64."""
    return text * count


@intrinsic("padding.justify", ANY_TEXT)
def justify(text: str, width: int, fill: str, method: int) -> str:
    """The fill is one character."""
    return JUSTIFIERS[method](text, width, fill)


@intrinsic("padding.zfill", ANY_TEXT)
def zfill(text: str, width: int) -> str:
    return text.zfill(width)


@intrinsic("letters.passes", ANY_BOOL, PURE)
def passes(text: str, method: int) -> bool:
    """For `isidentifier`, the text is ASCII."""
    return TESTS[method](text)


@intrinsic("letters.change_case", ANY_TEXT, PURE)
def change_case(text: str, method: int) -> str:
    """Of ASCII."""
    return CASES[method](text)


@intrinsic("python_hashes.of_text", held_by(I64), PURE)
def hash_text(text: str) -> int:
    return hash(text)
