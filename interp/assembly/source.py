"""Program text, however it was saved, and errors that point into it."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate
from struct import pack

from interp.assembly.words import Word, is_space, split_assembly, split_line, split_words
from interp.cached import cached_property
from interp.escaping import printable as printable
from interp.machine.faults import LoadError

EXCERPT_WIDTH = 100

_BLOCK = 1 << 16
"""Text is split into lines this much at a time, since a short line takes 60 bytes as a string."""

_BYTE_ORDER_MARKS = (
    (b"\xff\xfe\0\0", "utf-32"),
    (b"\0\0\xfe\xff", "utf-32"),
    (b"\xff\xfe", "utf-16"),
    (b"\xfe\xff", "utf-16"),
    (b"\xef\xbb\xbf", "utf-8"),
)


class Source:
    """A program's text, with no byte order mark and with every line ending turned into "\\n"."""

    def __init__(self, text: str, name: str = "<text>") -> None:
        text = text.removeprefix("\ufeff").removesuffix("\x1a")  # DOS ends a file with Ctrl-Z
        self.text = text.replace("\r\n", "\n").replace("\r", "\n")
        self.name = name
        self.warnings: list[str] = []
        """Loading hands these on to the program."""

    @classmethod
    def decode(cls, data: bytes, name: str = "<text>") -> Source:
        """Read UTF-8, UTF-16 or UTF-32 or, failing those, Windows-1252."""
        for mark, encoding in _BYTE_ORDER_MARKS:
            if data.startswith(mark):
                try:
                    return cls(data.decode(encoding), name)
                except UnicodeDecodeError as error:
                    message = f"this is not {encoding.upper()}, as the start of the file declares"
                    raise byte_error(name, error.start, message) from None
        try:
            return cls(data.decode(_unmarked_encoding(data)), name)
        except UnicodeDecodeError:
            return cls(data.decode("cp1252", "replace"), name)

    @cached_property
    def lines(self) -> list[str]:
        return self.text.split("\n")

    def each_line(self, start: int = 0, stop: int | None = None) -> Iterator[tuple[int, str]]:
        """The offset and text of each line of `text[start:stop]`, without keeping them all."""
        for lines in self._blocks(start, len(self.text) if stop is None else stop):
            for line in lines:
                yield start, line
                start += len(line) + 1

    def _blocks(self, start: int, stop: int) -> Iterator[list[str]]:
        while (cut := self.text.find("\n", start + _BLOCK, stop)) >= 0:
            yield self.text[start:cut].split("\n")
            start = cut + 1
        yield self.text[start:stop].split("\n")

    def line_at(self, at: int) -> str:
        """The text from an offset to the end of its line."""
        stop = self.text.find("\n", at)
        return self.text[at:] if stop < 0 else self.text[at:stop]

    @cached_property
    def _packed_starts(self) -> bytearray:
        packed, start = bytearray(), 0
        for lines in self._blocks(0, len(self.text)):
            *starts, start = accumulate([len(line) + 1 for line in lines], initial=start)
            packed += pack(f"{len(starts)}I", *starts)
        return packed

    def line_start(self, number: int) -> int:
        """The offset of a line, counted from 1."""
        return memoryview(self._packed_starts).cast("I")[number - 1]

    def position(self, at: int) -> tuple[int, int]:
        """The line and column of an offset into `text`, both counted from 1."""
        starts = memoryview(self._packed_starts).cast("I")
        number = bisect_right(starts, at)
        return number, at - starts[number - 1] + 1

    def words(self, comment: str) -> Iterator[tuple[int, list[Word]]]:
        """The number and the words of each line that has any before a `comment` marker."""
        for number, (start, line) in enumerate(self.each_line(), 1):
            if words := split_words(line.partition(comment)[0], start):
                yield number, words

    def assembly_words(self) -> Iterator[tuple[int, list[Word]]]:
        """Like `words(";")`, but commas separate words too, and nothing does within quotes."""
        for number, (start, line) in enumerate(self.each_line(), 1):
            if words := list(split_assembly(line, start)):
                yield number, words

    def words_at(self, at: int, comment: str) -> Sequence[Word]:
        """As `words`, from an offset to the end of its line. Even a huge line takes little room."""
        return split_line(self.line_at(at).partition(comment)[0], at)

    def assembly_words_at(self, at: int) -> Sequence[Word]:
        """The same for `assembly_words`."""
        return split_assembly(self.line_at(at), at)

    def error(
        self,
        message: str,
        at: Word | int,
        length: int = 1,
        *,
        help: str = "",
        near: Iterable[str] = (),
    ) -> LoadError:
        """An error to raise about a word, or about `length` characters at an offset.

        If one of the names in `near` is close to that text, it is suggested in place of `help`.
        """
        if isinstance(at, Word):
            length, at = len(at), at.at
        number, column = self.position(at)
        before = min(column - 1, EXCERPT_WIDTH)  # the rest of a long line is never shown
        nearby = self.text[at - before : at + EXCERPT_WIDTH + 1].partition("\n")[0]
        excerpt = _excerpt(nearby, before, length)
        help = suggest(self.text[at : at + length], near) or help
        if len(message) > 3 * EXCERPT_WIDTH:
            message = f"{message[:EXCERPT_WIDTH]}...{message[-EXCERPT_WIDTH:]}"
        place = f"{printable(self.name)}:{number}:{column}"
        return LoadError(printable(message), place, excerpt, printable(help))

    def warning(self, message: str, at: Word | int, length: int = 1, *, help: str = "") -> None:
        """Record a warning, laid out as an error is."""
        error = self.error(message, at, length, help=help)
        self.warnings.append(str(error).replace(f"{error.place}: error", f"{error.place}: warning"))

    def excerpt(self, number: int) -> str:
        """A line, safe to print and cut to a readable length."""
        line = printable(self.line_at(self.line_start(number)).strip().replace("\t", " "))
        return line if len(line) <= EXCERPT_WIDTH else line[:EXCERPT_WIDTH] + "..."


def byte_error(name: str, offset: int, message: str, help: str = "") -> LoadError:
    """An error to raise about a place in a binary file."""
    return LoadError(message, f"{name}: byte {offset}", help=help)


def suggest(name: str, candidates: Iterable[str]) -> str:
    """`did you mean ...?` if a candidate is a near miss for the name; else an empty string."""
    close = {each.lower(): each for each in candidates if abs(len(each) - len(name)) <= 3}
    if not close or len(name) > EXCERPT_WIDTH:
        return ""
    from difflib import get_close_matches

    matches = get_close_matches(name.lower(), close, n=1)
    return f"did you mean '{close[matches[0]]}'?" if matches else ""


def _unmarked_encoding(data: bytes) -> str:
    """In UTF-16, every other byte of an ASCII character is zero. Other text has no zeros."""
    even, odd = data[::2].count(0), data[1::2].count(0)
    if len(data) % 2 or abs(even - odd) * 8 <= len(data):
        return "utf-8"
    return "utf-16-be" if even > odd else "utf-16-le"


def _excerpt(line: str, column: int, length: int) -> str:
    """The part of a line around a column, and carets under it."""
    from unicodedata import combining, east_asian_width

    def shown(text: str) -> str:
        return printable("".join(" " if is_space(each) else each for each in text.expandtabs(4)))

    def width(text: str) -> int:
        return sum(0 if combining(c) else 2 if east_asian_width(c) in "WF" else 1 for c in text)

    first = max(0, column - EXCERPT_WIDTH * 2 // 3)
    last = first + EXCERPT_WIDTH
    stop = min(column + length, last)
    before = "..." * (first > 0) + shown(line[first:column])
    marked = shown(line[column:stop])
    after = shown(line[stop:last]) + "..." * (len(line) > last)
    return f"{before}{marked}{after}\n{' ' * width(before)}{'^' * max(width(marked), 1)}"
