"""Finding a dialect: built in, installed, or in a Python file."""

from __future__ import annotations

import os
import sys

from interp.assembly.source import suggest
from interp.dialect import Dialect
from interp.machine.faults import LoadError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from importlib.metadata import EntryPoint
    from types import ModuleType

ENTRY_POINT_GROUP = "hotchunk.dialects"

BUILT_IN = {
    "jex": ("jex", (".jexb", ".jasm", ".jex")),
    "jex-table": ("jex", ()),
    "tinyvm": ("tinyvm", (".tiny",)),
    "uvm": ("uvm", (".uvm", ".uvmb")),
    "vsvm": ("vsvm", (".vsvm",)),
    "calc": ("calc", (".calc",)),
}
"""Each one's module and extensions, repeated here so that a run imports only its own dialect."""

FILE_MODULE = "hotchunk_dialect_"
"""How the name of a module that was given by its path begins."""
_PRIME = (1 << 48) - 59

_modules: dict[tuple[str, bytes], ModuleType] = {}


def find_dialect(name: str | os.PathLike[str]) -> Dialect:
    """The dialect with this name, or the one in `path/to/module.py`. Raises LoadError.

    If the module defines several, choose one with `path/to/module.py:NAME`.
    """
    name = os.fspath(name)
    path, separator, chosen = name.rpartition(".py:")
    if separator:
        return _choose(import_file(path + ".py"), path + ".py", chosen)
    if name.endswith(".py") or os.sep in name:
        return _choose(import_file(name), name, "")
    return dialect_named(name)


def dialect_named(name: str) -> Dialect:
    """A built-in or installed dialect. The name is never taken for a path."""
    if name in BUILT_IN:
        variable = name.replace("-", "_")
        module = __import__(f"interp.dialects.{BUILT_IN[name][0]}", fromlist=[variable])
        dialect: Dialect = getattr(module, variable)
        return dialect
    installed = _entry_points()
    if name in installed:
        return _load_entry_point(installed[name])
    known = [*BUILT_IN, *installed]
    remedy = f"choose from {', '.join(known)}, or give --dialect the path of a .py file"
    raise LoadError(f"unknown dialect {name!r}", help=suggest(name, known) or remedy)


def dialect_names() -> list[str]:
    """The names of the built-in dialects and then the installed ones, with none imported."""
    return [*BUILT_IN, *_entry_points()]


def installed_dialects() -> list[Dialect]:
    """Those that load. A broken one is reported only when it is asked for by name."""
    dialects = []
    for entry in _entry_points().values():
        try:
            dialects.append(_load_entry_point(entry))
        except LoadError:
            continue
    return dialects


def _entry_points() -> dict[str, EntryPoint]:
    from importlib.metadata import entry_points  # slower to import than all of the kit

    found = {entry.name: entry for entry in entry_points(group=ENTRY_POINT_GROUP)}
    return {name: found[name] for name in sorted(found) if name not in BUILT_IN}


def _load_entry_point(entry: EntryPoint) -> Dialect:
    try:
        found = entry.load()
    except Exception as error:
        message = f"cannot load dialect '{entry.name}': {type(error).__name__}: {error}"
        raise LoadError(message, entry.value) from error
    return found if isinstance(found, Dialect) else _choose(found, entry.value, "")


def import_file(path: str) -> ModuleType:
    """Run a module once for each text that it has had, under its real file name."""
    real_path = os.path.realpath(path)
    try:
        with open(real_path, "rb") as file:
            text = file.read()
    except OSError as error:
        raise LoadError(f"cannot read the dialect: {error.strerror}", path) from None
    if (real_path, text) in _modules:
        return _modules[real_path, text]

    folder, file_name = os.path.split(real_path)
    # The name is the same in every process, for a pickle to find the module's classes by.
    mark = int.from_bytes(os.fsencode(real_path) + text) % _PRIME
    module = type(sys)(f"{FILE_MODULE}{mark:x}_{file_name.partition('.')[0]}")
    module.__file__ = real_path
    sys.modules[module.__name__] = module
    if "linecache" in sys.modules:  # or handlers would be lifted from the file's earlier text
        sys.modules["linecache"].checkcache(real_path)
    sys.path.append(folder)  # for the modules beside it
    try:
        exec(compile(text, real_path, "exec", dont_inherit=True), vars(module))
    except (Exception, SystemExit) as error:
        del sys.modules[module.__name__]
        raise _module_error(error, path, real_path) from error
    finally:
        del sys.path[-1 - sys.path[::-1].index(folder)]
    _modules[real_path, text] = module
    return module


def _module_error(error: BaseException, path: str, real_path: str) -> LoadError:
    """Point at the last line of the user's file that the exception passed through."""
    import traceback

    frames = traceback.extract_tb(error.__traceback__)
    places = [(frame.lineno, frame.line) for frame in frames if frame.filename == real_path]
    message = str(error)
    if isinstance(error, SyntaxError) and error.filename == real_path:
        places, message = [(error.lineno, error.text)], error.msg
    number, line = places[-1] if places else (None, None)
    place = f"{path}:{number}" if number else path
    excerpt = f"    {line.strip()}" if line else ""
    return LoadError(f"{type(error).__name__}: {message}", place, excerpt)


def _choose(module: object, place: str, name: str) -> Dialect:
    members = getattr(module, "__dict__", {}).values()
    found = list(dict.fromkeys(each for each in members if isinstance(each, Dialect)))
    if name:
        wanted = [each for each in found if each.name == name]
    else:  # a dialect that another is derived from was only imported for that
        wanted = [each for each in found if all(other.parent is not each for other in found)]
    if len(wanted) == 1:
        return wanted[0]
    if not found:
        raise LoadError("this module defines no dialect", place, help='add: mine = Dialect("mine")')
    choices = " or ".join(f"{place}:{each.name}" for each in wanted or found)
    problem = "defines several dialects" if wanted else f"has no dialect '{name}'"
    raise LoadError(f"this module {problem}", place, help=f"write {choices}")
