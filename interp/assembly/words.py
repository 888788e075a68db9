"""Splitting a line of text into words that know where they are."""

from __future__ import annotations

from interp.assembly.positions import Pairs

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable, Iterator, Sequence
    from typing import Any

    Row = Sequence["Word"]
else:
    Row = object

INVISIBLE = "\u200b\u2060\ufeff"
"""Zero-width spaces, which come with pasted text and joined files, and which `isspace` misses."""

_LONG_LINE = 4096
"""A Word takes 150 bytes, so those of a longer line are made only as they are asked for."""


class Word(str):
    """A piece of a source's text that knows its offset there."""

    __slots__ = ("__dict__", "at")

    at: int

    def part(self, start: int, stop: int | None = None) -> Word:
        return word_at(self[start:stop], self.at + start)


def word_at(text: str, at: int) -> Word:
    word = Word(text)
    word.at = at
    return word


def is_space(character: str) -> bool:
    """Does it separate tokens? Tabs and non-breaking spaces do."""
    return character.isspace() or (character != "" and character in INVISIBLE)


def plain_spaces(text: str) -> str:
    """The text with a space for each invisible one, so that `str.split` finds its words."""
    if not text.isascii():
        for character in INVISIBLE:
            text = text.replace(character, " ")
    return text


def split_words(text: str, start: int = 0) -> list[Word]:
    """The space-separated words of a text that lies at offset `start`."""
    return list(_spaced_words(text, start))


def split_line(line: str, start: int) -> Sequence[Word]:
    """As `split_words`, but in little memory however long the line is."""
    return _row(_spaced_words(line, start), line, start)


def split_assembly(line: str, start: int) -> Sequence[Word]:
    """The words before a `;`. Commas separate them too, and nothing does within quotes."""
    if '"' in line:
        return _row(_quoted_words(line, start), line, start)
    return _row(_spaced_words(line.partition(";")[0].replace(",", " "), start), line, start)


def _spaced_words(text: str, start: int) -> Iterator[Word]:
    text = plain_spaces(text)
    column = 0
    for piece in text.split():
        column = text.index(piece, column)
        word = Word(piece)
        word.at = start + column
        yield word
        column += len(piece)


def _quoted_words(line: str, start: int) -> Iterator[Word]:
    at = 0
    while at < len(line) and line[at] != ";":
        first, quoted = at, False
        while at < len(line) and (quoted or not (line[at] in ",;" or is_space(line[at]))):
            quoted ^= line[at] == '"'
            at += 2 if quoted and line[at] == "\\" else 1
        if at > first:
            yield word_at(line[first:at], start + first)
        else:
            at += 1


def _row(words: Iterable[Word], line: str, start: int) -> Sequence[Word]:
    if len(line) <= _LONG_LINE:
        return list(words)
    spans = Pairs()
    for word in words:
        spans.append(word.at - start, len(word))
    return _LongRow(line, start, spans, range(len(spans)))


class _LongRow(Row):
    def __init__(self, line: str, start: int, spans: Pairs, indices: range) -> None:
        self._line = line
        self._start = start
        self._spans = spans
        self._indices = indices

    def __len__(self) -> int:
        return len(self._indices)

    def __getitem__(self, index: int | slice) -> Any:
        if isinstance(index, slice):
            return _LongRow(self._line, self._start, self._spans, self._indices[index])
        column, length = self._spans[self._indices[index]]
        return word_at(self._line[column : column + length], self._start + column)
