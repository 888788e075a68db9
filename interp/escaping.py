"""A guest's names and messages are data, and must not be able to drive a terminal."""

from __future__ import annotations


def printable(text: str) -> str:
    """The text with control characters escaped, so that a file cannot drive the terminal."""
    return text if text.isprintable() else _escape(text, "")


def printable_lines(text: str) -> str:
    """The same for text that is already laid out, whose newlines and tabs stay."""
    is_safe = text.replace("\n", "").replace("\t", "").isprintable()
    return text if is_safe else _escape(text, "\n\t")


def _escape(text: str, kept: str) -> str:
    unsafe = (each for each in set(text) if not each.isprintable() and each not in kept)
    return text.translate({ord(each): ascii(each)[1:-1] for each in unsafe})
