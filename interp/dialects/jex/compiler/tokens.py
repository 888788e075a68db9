"""Jex source as tokens. The scanner does without `re`, which is slow to import."""

from __future__ import annotations

from interp import I32, parse_int
from interp.dialects.jex.chunks import string_problem
from interp.formats import is_space, unquote

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from interp import LoadError, Source

NAME, NUMBER, STRING, END = "a name", "a number", "a string", "the end of the file"
"""Kinds of token. A keyword or a symbol is a kind of its own."""

STRAY_CHARACTERS = {
    "%": "the remainder is written 'mod'",
    "&": "did you mean '&&'?",
    "|": "did you mean '||'?",
    "#": "a comment starts with '//'",
    **dict.fromkeys("'\u2018\u2019\u201c\u201d", 'a string goes in plain double quotes: "..."'),
}


class Token:
    __slots__ = ("kind", "source", "span", "text")

    def __init__(self, kind: str, source: Source, start: int, end: int) -> None:
        self.kind = kind
        self.source = source
        self.text = source.text[start:end]
        self.span = start, end - start

    def error(self, message: str, help: str = "") -> LoadError:
        return self.source.error(message, *self.span, help=help)

    def warn(self, message: str, help: str) -> None:
        self.source.warning(message, *self.span, help=help)


def scan(source: Source, symbols: frozenset[str]) -> Iterator[Token]:
    text, end = source.text + "\n", 0
    while (start := end) < len(text):
        character, end = text[start], start + 1
        if character in " \n":
            continue
        if character.isalnum() or character == "_":
            while text[end].isalnum() or text[end] == "_":
                end += 1
            word = text[start:end]
            kind = NUMBER if character.isnumeric() else word if word in symbols else NAME
            yield Token(kind, source, start, end)
        elif character == "/" and text[end] == "/":
            end = text.index("\n", start)
        elif character == '"':
            end = _end_of_string(source, text, start)
            yield Token(STRING, source, start, end)
        elif character in symbols or not is_space(character):
            end += text[start : start + 2] in symbols
            token = Token(text[start:end], source, start, end)
            if token.kind not in symbols:
                hint = STRAY_CHARACTERS.get(character, "")
                raise token.error(f"unexpected character '{character}'", hint)
            yield token


def _end_of_string(source: Source, text: str, start: int) -> int:
    at = start + 1
    while text[at] != '"':
        if text[at] == "\n":
            raise source.error("this string is not closed on its line", start, at - start)
        if text[at] == "\\" and text[at + 1] != "\n":
            if text[at + 1] not in 'ntr"\\':
                hint = r"the escapes are \n, \t, \r, \" and \\"
                raise source.error(f"unknown escape '{text[at : at + 2]}'", at, 2, help=hint)
            at += 1
        at += 1
    return at + 1


class Tokens:
    """The parser's place in a source. Tokens are made as it needs them, and not kept."""

    def __init__(self, source: Source, symbols: frozenset[str]) -> None:
        self._rest = scan(source, symbols)
        self.last = self.next = self.second = Token(END, source, 0, 0)
        self.take()
        self.take()

    def take(self) -> Token:
        self.last, self.next = self.next, self.second
        if second := next(self._rest, None):
            self.second = second
        else:
            end = sum(self.next.span)
            self.second = Token(END, self.next.source, end, end)
        return self.last

    def accept(self, kind: str) -> Token | None:
        return self.take() if self.next.kind == kind else None

    def expect(self, kind: str) -> Token:
        if self.next.kind == kind:
            return self.take()
        # A missing semicolon belongs after the last token, which may be lines before the next.
        raise self.unexpected(kind if kind == NAME else f"'{kind}'", after_last=kind == ";")

    def unexpected(self, expected: str, after_last: bool = False) -> LoadError:
        found = END if self.next.kind == END else f"'{self.next.text}'"
        span = (sum(self.last.span), 1) if after_last else self.next.span
        return self.next.source.error(f"expected {expected}, found {found}", *span)

    def integer(self) -> int:
        sign = "-" if self.accept("-") else ""
        token = self.take()
        value = parse_int(sign + token.text, I32)
        if value is not None:
            return value
        if token.text.isascii() and token.text.isdigit():
            hint = f"an Int is from {I32.min} to {I32.max}"
            raise token.error(f"the number {token.text} is too large", hint)
        raise token.error(f"'{token.text}' is neither a decimal number nor a name")

    def string(self) -> str:
        token = self.take()
        value = unquote(token.text)
        if problem := string_problem(value):
            raise token.error(problem)
        return value
