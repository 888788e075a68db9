"""Program text, however it was saved, and errors that point into it."""

from __future__ import annotations

from bisect import bisect_right

from interp.machine.faults import LoadError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable, Iterator

EXCERPT_WIDTH = 100
INVISIBLE = "\u200b\u2060\ufeff"
"""Zero-width spaces, which come with pasted text and joined files, and which `isspace` misses."""

_BYTE_ORDER_MARKS = (
    (b"\xff\xfe\0\0", "utf-32"),
    (b"\0\0\xfe\xff", "utf-32"),
    (b"\xff\xfe", "utf-16"),
    (b"\xfe\xff", "utf-16"),
    (b"\xef\xbb\xbf", "utf-8"),
)


class Word(str):
    """A piece of a source's text that knows its offset there."""

    at: int

    def part(self, start: int, stop: int | None = None) -> Word:
        return word_at(self[start:stop], self.at + start)


def word_at(text: str, at: int) -> Word:
    word = Word(text)
    word.at = at
    return word


class Source:
    """A program's text, with no byte order mark and with every line ending turned into "\\n"."""

    def __init__(self, text: str, name: str = "<text>") -> None:
        text = text.removeprefix("\ufeff").removesuffix("\x1a")  # DOS ends a file with Ctrl-Z
        self.text = text.replace("\r\n", "\n").replace("\r", "\n")
        self.name = name
        self.lines = self.text.split("\n")
        self.warnings: list[str] = []
        """Loading hands these on to the program."""
        self._starts: list[int] = []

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

    def position(self, at: int) -> tuple[int, int]:
        """The line and column of an offset into `text`, both counted from 1."""
        if not self._starts:
            start = 0
            for line in self.lines:
                self._starts.append(start)
                start += len(line) + 1
        number = bisect_right(self._starts, at)
        return number, at - self._starts[number - 1] + 1

    def words(self, comment: str) -> Iterator[tuple[int, list[Word]]]:
        """The number and the words of each line that has any before a `comment` marker."""
        start = 0
        for number, line in enumerate(self.lines, 1):
            if words := split_words(line.partition(comment)[0], start):
                yield number, words
            start += len(line) + 1

    def assembly_words(self) -> Iterator[tuple[int, list[Word]]]:
        """Like `words(";")`, but commas separate words too, and nothing does within quotes."""
        start = 0
        for number, line in enumerate(self.lines, 1):
            if words := list(_split_assembly(line, start)):
                yield number, words
            start += len(line) + 1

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
        excerpt = _excerpt(self.lines[number - 1], column - 1, length)
        help = suggest(self.text[at : at + length], near) or help
        if len(message) > 3 * EXCERPT_WIDTH:
            message = f"{message[:EXCERPT_WIDTH]}...{message[-EXCERPT_WIDTH:]}"
        place = f"{self.name}:{number}:{column}"
        return LoadError(printable(message), place, excerpt, printable(help))

    def warning(self, message: str, at: Word | int, length: int = 1, *, help: str = "") -> None:
        """Record a warning, laid out as an error is."""
        error = self.error(message, at, length, help=help)
        self.warnings.append(str(error).replace(f"{error.place}: error", f"{error.place}: warning"))

    def excerpt(self, number: int) -> str:
        """A line, safe to print and cut to a readable length."""
        line = printable(self.lines[number - 1].strip().replace("\t", " "))
        return line if len(line) <= EXCERPT_WIDTH else line[:EXCERPT_WIDTH] + "..."


def byte_error(name: str, offset: int, message: str, help: str = "") -> LoadError:
    """An error to raise about a place in a binary file."""
    return LoadError(message, f"{name}: byte {offset}", help=help)


def is_space(character: str) -> bool:
    """Does it separate tokens? Tabs and non-breaking spaces do."""
    return character.isspace() or (character != "" and character in INVISIBLE)


def split_words(text: str, start: int = 0) -> list[Word]:
    """The space-separated words of a text that lies at offset `start`."""
    if not text.isascii():
        for character in INVISIBLE:
            text = text.replace(character, " ")
    words = []
    column = 0
    for piece in text.split():
        column = text.index(piece, column)
        words.append(word_at(piece, start + column))
        column += len(piece)
    return words


def _split_assembly(line: str, start: int) -> Iterator[Word]:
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


def suggest(name: str, candidates: Iterable[str]) -> str:
    """`did you mean ...?` if a candidate is a near miss for the name; else an empty string."""
    close = {each.lower(): each for each in candidates if abs(len(each) - len(name)) <= 3}
    if not close or len(name) > EXCERPT_WIDTH:
        return ""
    from difflib import get_close_matches

    matches = get_close_matches(name.lower(), close, n=1)
    return f"did you mean '{close[matches[0]]}'?" if matches else ""


def printable(text: str) -> str:
    """The text with control characters escaped, so that a file cannot drive the terminal."""
    if text.isprintable():
        return text
    return "".join(each if each.isprintable() else ascii(each)[1:-1] for each in text)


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
