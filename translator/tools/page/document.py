"""Puts a page together: the frame, the style, the scripts and the data, in one file.

A guest's text goes only into JSON, and the scripts show that only through `textContent`. Should
either slip, the page's policy still lets nothing else run or be fetched.
"""

from __future__ import annotations

import json
import zlib
from base64 import b64encode
from hashlib import sha256
from importlib.resources import files
from string import Template
from typing import Any

_SCRIPTS = ("list.js", "timeline.js", "page.js")


def render(data: dict[str, Any], listings: list[dict[str, Any]]) -> str:
    """The listings are most of it. They are packed, and unpacked one unit at a time."""
    style, script = _read("page.css"), "\n".join(map(_read, _SCRIPTS))
    packed = [b64encode(zlib.compress(_json(each).encode())).decode() for each in listings]
    return Template(_read("page.html")).substitute(
        policy=f"default-src 'none'; style-src {_digest(style)}; script-src {_digest(script)}",
        style=style,
        script=script,
        data=_json(data | {"listings": packed}).replace("<", "\\u003c"),
    )


def _read(name: str) -> str:
    return files(__package__).joinpath(name).read_text("utf-8")


def _json(data: object) -> str:
    return json.dumps(data, separators=(",", ":"))


def _digest(text: str) -> str:
    return f"'sha256-{b64encode(sha256(text.encode()).digest()).decode()}'"
