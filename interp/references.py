"""How a pickle refers to a dialect: by where it is defined, as it does to a class."""

from __future__ import annotations

import sys
from importlib import import_module
from pickle import PicklingError
from typing import Any

from interp.dialect import Dialect
from interp.registry import FILE_MODULE, import_file


def reference_to(dialect: Dialect) -> tuple[Any, ...]:
    """For `__reduce__`."""
    own = [getattr(each.handler, "__module__", "") for each in dialect.instructions.values()]
    for name in dict.fromkeys([*own[::-1], *sorted(sys.modules, key="__main__".__eq__)]):
        members = getattr(sys.modules.get(name), "__dict__", {})
        for attribute, member in list(members.items()):
            if member is dialect and (name != "__main__" or not dialect.settings):
                path = members["__file__"] if name.startswith(FILE_MODULE) else None
                return _find, (name, path, attribute)
    if dialect.parent is not None and dialect.settings is not None:
        return _configure, (dialect.parent, dialect.settings)
    raise PicklingError(
        f"cannot pickle the dialect {dialect.name!r}: define it at the top level of a module"
    )


def _find(module: str, path: str | None, attribute: str) -> object:
    is_elsewhere = path is not None and module not in sys.modules
    return getattr(import_file(path or "") if is_elsewhere else import_module(module), attribute)


def _configure(parent: Dialect, options: dict[str, int]) -> Dialect:
    return parent.configure(**options)
