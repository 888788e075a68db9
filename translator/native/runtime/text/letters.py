"""Classes of characters, by CPython's own tables, and the case of ASCII letters."""

from translator.native.runtime.primitives import (
    _PyUnicode_IsAlpha,
    _PyUnicode_IsDecimalDigit,
    _PyUnicode_IsDigit,
    _PyUnicode_IsLowercase,
    _PyUnicode_IsNumeric,
    _PyUnicode_IsPrintable,
    _PyUnicode_IsTitlecase,
    _PyUnicode_IsUppercase,
    _PyUnicode_IsWhitespace,
    byte,
    holding,
    inline,
    observing,
    pure,
)
from translator.native.runtime.text.positions import code_at, width_at
from translator.native.runtime.text.text import continuations, finish, new_buffer, start_of

# As in `ir/intrinsics/text.py`.
ALPHA, ALNUM, DECIMAL, DIGIT, NUMERIC, SPACE, PRINTABLE = 0, 1, 2, 3, 4, 5, 6
LOWER, UPPER, TITLE, ASCII, IDENTIFIER = 7, 8, 9, 10, 11

CASE_BIT = 0x20


@inline
def is_letter(code: int) -> int:
    return (code | CASE_BIT) - ord("a") < 26


@inline
def is_in_class(code: int, test: int) -> int:
    if code < 0x80 and test <= NUMERIC:
        return is_letter(code) & (test <= ALNUM) | (code - ord("0") < 10) & (test != ALPHA)
    if test == ALPHA:
        return _PyUnicode_IsAlpha(code)
    if test == ALNUM:  # every digit is numeric
        return _PyUnicode_IsAlpha(code) | _PyUnicode_IsNumeric(code)
    if test == DECIMAL:
        return _PyUnicode_IsDecimalDigit(code)
    if test == DIGIT:
        return _PyUnicode_IsDigit(code)
    if test == NUMERIC:
        return _PyUnicode_IsNumeric(code)
    return _PyUnicode_IsWhitespace(code) if test == SPACE else _PyUnicode_IsPrintable(code)


@pure
def has_case(at: int, end: int, test: int) -> int:
    """Is there a letter that has a case, and does each have the one that the test wants?"""
    found = False
    follows_letter = False
    while at < end:
        code = code_at(at)
        is_lower = _PyUnicode_IsLowercase(code) != 0
        is_title = _PyUnicode_IsTitlecase(code) != 0
        is_cased = is_lower | is_title | (_PyUnicode_IsUppercase(code) != 0)
        wants_lower = follows_letter if test == TITLE else test == LOWER
        if is_cased and (is_lower != wants_lower or (is_title and test == UPPER)):
            return False
        found |= is_cased
        follows_letter = is_cased
        at += width_at(at)
    return found


@pure
def is_identifier(start: int, end: int) -> int:
    """Of ASCII."""
    for at in range(start, end):
        is_digit = byte[at] - ord("0") < 10
        if not (is_letter(byte[at]) or byte[at] == ord("_") or (is_digit and at != start)):
            return False
    return start != end


@observing
def passes(text: int, test: int) -> int:
    at = start_of(text)
    if test == ASCII:
        return not continuations(at, text)
    if test == IDENTIFIER:
        return is_identifier(at, text)
    if test >= LOWER:
        return has_case(at, text, test)
    if at == text:
        return test == PRINTABLE
    while at < text:
        if not is_in_class(code_at(at), test):
            return False
        at += width_at(at)
    return True


@holding
def change_case(text: int, to_upper: int) -> int:
    """Of ASCII."""
    at = start_of(text)
    start = new_buffer(text - at)
    first = ord("a") if to_upper else ord("A")
    for offset in range(text - at):
        code = byte[at + offset]
        byte[start + offset] = code ^ CASE_BIT * (code - first < 26)
    return finish(start, start + text - at, 0)
