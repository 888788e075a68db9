"""Colour for messages. Whether to use it is the caller's business."""

from __future__ import annotations

import re

STYLES = {"error": "1;31", "warning": "1;33", "help": "1;36"}

_KEYWORD = re.compile(r"^(\S.*?: )??(error|warning|help):", re.MULTILINE)
_CARETS = re.compile(r"(?<=\n)( *)(\^+)$", re.MULTILINE)


def paint(text: str, style: str) -> str:
    return f"\x1b[{style}m{text}\x1b[0m"


def colour_message(message: str) -> str:
    def keyword(match: re.Match[str]) -> str:
        return (paint(match[1], "1") if match[1] else "") + paint(f"{match[2]}:", STYLES[match[2]])

    message = _KEYWORD.sub(keyword, message)
    return _CARETS.sub(lambda match: match[1] + paint(match[2], STYLES["error"]), message)
