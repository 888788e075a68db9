"""Changes to a program's text. They know of words, lines and brackets, and of no grammar."""

from __future__ import annotations

import re
from random import Random

from translator.fuzz import odds
from translator.fuzz.grow import values

_TOKEN = re.compile(
    rb'(?P<text>"(?:[^"\\\n]|\\.)*")|(?P<number>\b\d+(?:\.\d+)?\b)|(?P<word>[A-Za-z_][\w.]*\w|\w)'
    rb"|(?P<operator>[-+*%<>=!&|^~]+|(?<!/)/(?!/))"
)
_COMMENT = re.compile(rb"(?m)(?://|^\s*[;#]| [;#] ).*")
"""Most languages' comments, which are not worth a change."""


def mutate(data: bytes, other: bytes, random: Random) -> bytes:
    """One change, which may draw on another sample. The result may not load."""
    change = random.choices(
        (_replace_token, _replace_number, _splice, _append, _delete, _repeat), (6, 3, 4, 2, 1, 1)
    )[0]
    return change(data, other, random)


def _tokens(data: bytes) -> list[re.Match[bytes]]:
    return list(_TOKEN.finditer(_COMMENT.sub(lambda found: b" " * len(found[0]), data)))


def _put(data: bytes, token: re.Match[bytes], text: bytes) -> bytes:
    return data[: token.start()] + text + data[token.end() :]


def _replace_token(data: bytes, other: bytes, random: Random) -> bytes:
    """Usually by another of its kind. A number in the place of a name changes a type."""
    if not (tokens := _tokens(data)):
        return data
    token, donors = (
        random.choice(tokens),
        tokens + _tokens(other) * (random.random() < odds.TOKEN_FROM_OTHER_SAMPLE),
    )
    if token.lastgroup == "operator" or random.random() < odds.TOKEN_OF_SAME_KIND:
        donors = [each for each in donors if each.lastgroup == token.lastgroup]
    return _put(data, token, random.choice(donors)[0])


def _replace_number(data: bytes, other: bytes, random: Random) -> bytes:
    if not (numbers := [each for each in _tokens(data) if each.lastgroup == "number"]):
        return data
    number = abs(values.integer(random, -(1 << 63), (1 << 63) - 1))
    return _put(data, random.choice(numbers), b"%d" % number)


def _stretch(lines: list[bytes], random: Random) -> slice:
    """A few lines, and as many more as close their brackets."""
    start = random.randrange(len(lines))
    least, depth = start + random.choice((1, 1, 2, 4, 8)), 0
    for stop, line in enumerate(lines[start:], start + 1):
        depth += sum(map(line.count, b"([{")) - sum(map(line.count, b")]}"))
        if depth < 0 or (depth == 0 and stop >= least):
            return slice(start, stop - (depth < 0))
    return slice(start, len(lines))


def _lines(data: bytes) -> list[bytes]:
    return [line + b"\n" for line in data.splitlines() or [b""]]


def _splice(data: bytes, other: bytes, random: Random) -> bytes:
    lines, donor = _lines(data), _lines(random.choice((data, other)))
    place = _stretch(lines, random)
    stop = place.stop if random.random() < odds.SPLICE_REPLACES else place.start
    lines[place.start : stop] = donor[_stretch(donor, random)]
    return b"".join(lines)


def _append(data: bytes, other: bytes, random: Random) -> bytes:
    return b"\n".join(random.sample([data, other], 2))


def _delete(data: bytes, other: bytes, random: Random) -> bytes:
    lines = _lines(data)
    del lines[_stretch(lines, random)]
    return b"".join(lines)


def _repeat(data: bytes, other: bytes, random: Random) -> bytes:
    lines = _lines(data)
    place = _stretch(lines, random)
    lines[place] *= random.choice((2, 2, 5))
    return b"".join(lines)
