"""Write a bytecode machine's instructions once, in Python, and get a JIT for it.

This has all the public names of the two packages: `interp` defines machines, and `translator`
runs them. It is a folder because type checkers trust only a package to be typed.
"""

import os as _os
import sys as _sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from importlib.machinery import ModuleSpec


def _find(name: str) -> "ModuleSpec | None":
    """As `import` would, but without running anything."""
    if name in _sys.modules:
        return getattr(_sys.modules[name], "__spec__", None)
    specs = (it.find_spec(name, None) for it in _sys.meta_path if hasattr(it, "find_spec"))
    return next(filter(None, specs), None)


def _check_not_hidden(name: str) -> None:
    """People who write interpreters give their own files these names."""
    spec = _find(name)
    if spec is None:
        return
    ours = _os.path.join(_os.path.dirname(_os.path.dirname(__file__)), name)
    folders = list(spec.submodule_search_locations or ())
    if _os.path.realpath(ours) not in map(_os.path.realpath, folders):
        theirs = folders[0] if folders else spec.origin
        raise ImportError(
            f"{theirs} hides the package '{name}', which is part of hotchunk: give it another name",
            name=name,
            path=theirs,
        )


_check_not_hidden("interp")
_check_not_hidden("translator")

import interp as _interp  # noqa: E402
import translator as _translator  # noqa: E402
from interp import *  # noqa: E402, F403
from translator import *  # noqa: E402, F403

if not TYPE_CHECKING:
    __all__ = [*_interp.__all__, *_translator.__all__]
