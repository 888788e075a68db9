"""The little arithmetic that the standard assembly has: `table+2`, `end-1`, `<table`, `>table`.

A name may have any of those characters in it, so text is an expression only if it is not a name.
"""

from __future__ import annotations

from interp.assembly.literals import parse_integer

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Mapping

_BYTES = {"<": 0, ">": 8}
"""The shift to the low byte, and to the one above it."""


def evaluate(text: str, *tables: Mapping[str, int]) -> int | None:
    """None if it has a name that is in none of the tables."""
    for sign in "", text[:1]:
        rest = text[len(sign) :]
        for name, offset in (rest, 0), _split(rest):
            for table in tables:
                if name in table and (not sign or sign in _BYTES):
                    value = table[name] + offset
                    return value >> _BYTES[sign] & 0xFF if sign else value
    try:
        return parse_integer(text[1:]) >> _BYTES[text[:1]] & 0xFF
    except (ValueError, KeyError):
        return None


def name_in(text: str) -> str:
    return _split(text[1:] if text[:1] in _BYTES and text[1:] else text)[0]


def _split(text: str) -> tuple[str, int]:
    at = max(text.rfind("+"), text.rfind("-"))
    try:
        return (text[:at], parse_integer(text[at:])) if at > 0 else (text, 0)
    except ValueError:
        return text, 0
