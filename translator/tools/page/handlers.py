"""The source of a handler, for the page to show."""

from __future__ import annotations

import inspect
import os
import textwrap
from functools import partial
from types import FunctionType


def describe_handler(handler: object) -> tuple[str, str]:
    """Its file and line, and its text. One that a factory made has what it was made with too."""
    given: dict[str, object] = {}
    while isinstance(handler, partial):
        given |= {f"argument {n}": it for n, it in enumerate(handler.args, 1)} | handler.keywords
        handler = handler.func
    if not isinstance(handler, FunctionType):
        return "", f"# {handler!r} has no source"
    given |= inspect.getclosurevars(handler).nonlocals
    parts = [_source(handler)]
    for name, value in given.items():
        if isinstance(value, FunctionType):
            parts.append(f"# {name} is from {_place(value)}\n{_source(value)}")
        else:
            parts.append(f"# {name} is {textwrap.shorten(repr(value), 80)}")
    return _place(handler), "\n\n".join(parts)


def _source(function: FunctionType) -> str:
    try:
        return textwrap.dedent(inspect.getsource(function.__code__)).rstrip().expandtabs(4)
    except OSError:
        return f"# the source of {function.__name__} cannot be found"


def _place(function: FunctionType) -> str:
    """A page is passed on to other people, who have no use for the folders."""
    return f"{os.path.basename(function.__code__.co_filename)}:{function.__code__.co_firstlineno}"
