"""Text, in the Python that the lifter follows. These are never run.

Each argument has a type that the method accepts. A result of None leaves the call to Python.
"""

from __future__ import annotations

import operator
from collections.abc import Callable

from interp.heap.sequences import List
from interp.machine.cells import I64
from translator.ir.intrinsics import text as do
from translator.lift.kit import sequence_models


def character(text: str, position: int) -> str:
    count = len(text)
    if position >= count or (position < 0 and position < -count):
        sequence_models.fail(IndexError, operator.getitem, "", position)
    return do.character(text, position)


def code_point(text: str) -> int:
    if len(text) != 1:
        sequence_models.fail(TypeError, ord, text)
    return do.code_point(text)


def repeat(text: str, count: int) -> str:
    if count > 1 << 16 and len(text) * count > I64.max:
        sequence_models.fail(OverflowError, operator.mul, text, count)
    return do.repeat(text, count)


def index(text: str, wanted: str, start: int, stop: int, method: int) -> int:
    found: int = do.search(text, wanted, start, stop, method)
    if found < 0:
        raise ValueError("substring not found")
    return found


def has_any_affix(text: str, affixes: tuple[str, ...], method: int) -> bool:
    return any(do.has_affix(text, affix, 0, do.END, method) for affix in affixes)


def strip(text: str, characters: str | None, method: int) -> str:
    if characters is None:
        return do.strip_spaces(text, method)
    return do.strip(text, characters, method)


def justify(text: str, width: int, fill: str, method: int) -> str:
    if len(fill) != 1:
        sequence_models.fail(TypeError, str.ljust, "", 0, fill)
    return do.justify(text, width, fill, method)


def if_ascii(text: object, routine: Callable[[str, int], object], method: int) -> object:
    return routine(text, method) if type(text) is str and text.isascii() else None


def _check_separator(separator: str) -> None:
    if not separator:
        raise ValueError("empty separator")


def split(text: str, separator: str | None, most: int) -> List:
    if separator is None:
        return do.split_words(text, most)
    _check_separator(separator)
    return do.split(text, separator, most)


def partition(text: str, separator: str) -> tuple[str, str, str]:
    _check_separator(separator)
    at = text.find(separator)
    return (text, "", "") if at < 0 else (text[:at], separator, text[at + len(separator) :])


def rpartition(text: str, separator: str) -> tuple[str, str, str]:
    _check_separator(separator)
    at = text.rfind(separator)
    return ("", "", text) if at < 0 else (text[:at], separator, text[at + len(separator) :])


def join(separator: str, items: List) -> str | None:
    return do.join(separator, items) if do.are_texts(items) else None
