"""A short message for a Python exception, pointing into the dialect that raised it."""

from __future__ import annotations

import os
import sysconfig
import traceback

import interp
import translator
from interp.source import printable

_OURS = tuple(os.path.join(package.__path__[0], "") for package in (interp, translator))
_PYTHONS = os.path.join(sysconfig.get_path("stdlib"), "")


def describe_exception(error: BaseException) -> str:
    summary = printable(type(error).__name__ + (str(error) and f": {error}"))
    frames = traceback.extract_tb(error.__traceback__)
    theirs = [frame for frame in frames[1:] if _is_users(frame.filename)]
    if not theirs:
        place = f"{frames[-1].filename}:{frames[-1].lineno}: " if frames else ""
        return f"{place}error: {summary}\nhelp: set HOTCHUNK_TRACEBACK=1 for Python's traceback"
    # A library that the dialect uses is of less interest than the line that called it.
    frame = next(each for each in theirs[::-1] if each.filename == theirs[0].filename)
    heading = f"{_shorten(frame.filename)}:{frame.lineno}: error: {summary}"
    return heading + (f"\n    {frame.line}" if frame.line else "")


def _is_users(path: str) -> bool:
    standard = path.startswith(_PYTHONS) and "-packages" not in path
    return path.endswith(".py") and not standard and not path.startswith(_OURS)


def _shorten(path: str) -> str:
    return min(path, os.path.relpath(path), key=len)
