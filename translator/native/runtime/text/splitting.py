"""Taking text apart: `split` and `strip`. A negative limit is, as a word, more than any count."""

from translator.native.runtime.containers.lists import new_list, reserve
from translator.native.runtime.primitives import (
    _PyUnicode_IsWhitespace,
    byte,
    holding,
    inline,
    word,
)
from translator.native.runtime.text.indexing import piece
from translator.native.runtime.text.positions import code_at, step_back, width_at
from translator.native.runtime.text.searching import first_match, spend
from translator.native.runtime.text.text import byte_count, start_of
from translator.native.state.layout import ITEMS, LENGTH, SLOT_BITS, SLOT_TAG, TEXT_TAG

FROM_LEFT, FROM_RIGHT = 1, 2


@holding
def add_piece(items: int, text: int, at: int, end: int) -> None:
    count = word[items + LENGTH]
    reserve(items, count + 1, SLOT_BITS)
    made = piece(text, at, end)
    slot = word[items + ITEMS] + (count << SLOT_BITS)
    word[slot] = made
    byte[slot + SLOT_TAG] = TEXT_TAG
    word[items + LENGTH] = count + 1


@holding
def split(text: int, separator: int, most: int) -> int:
    items = new_list()
    at = start_of(text)
    size = byte_count(separator)
    for _ in range(most):
        found = first_match(at, text, separator - size, size)
        if not found:
            break
        add_piece(items, text, at, found)
        at = found + size
    add_piece(items, text, at, text)
    return items


@inline
def is_space(at: int) -> int:
    code = byte[at]
    if code < 0x80:
        return (code - ord("\t") < 5) | (code - 0x1C < 5)
    return _PyUnicode_IsWhitespace(code_at(at))


@holding
def split_words(text: int, most: int) -> int:
    items = new_list()
    at = start_of(text)
    while at < text:
        end = at + width_at(at)
        if not is_space(at):
            if word[items + LENGTH] == most:
                end = text
            while end < text and not is_space(end):
                end += width_at(end)
            add_piece(items, text, at, end)
        at = end
    return items


def is_among(at: int, characters: int) -> int:
    """Zero stands for all the whitespace."""
    if not characters:
        return is_space(at)
    spend(byte_count(characters))
    return first_match(start_of(characters), characters, at, width_at(at))


@holding
def strip(text: int, characters: int, sides: int) -> int:
    at = start_of(text)
    end = text
    while sides & FROM_LEFT and at < end and is_among(at, characters):
        at += width_at(at)
    while sides & FROM_RIGHT and at < end and is_among(step_back(end), characters):
        end = step_back(end)
    return piece(text, at, end)


def strip_spaces(text: int, sides: int) -> int:
    return strip(text, 0, sides)
