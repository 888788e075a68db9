"""Object files for stencils and the runtime, found if possible without loading LLVM.

A key has all that the caller puts into the code, and a digest of everything that turns it into
code: our own source, the version of llvmlite, and the kind of processor.
"""

from __future__ import annotations

import os
from _blake2 import blake2b
from collections.abc import Callable
from functools import cache

from translator.backend import BackendUnavailableError
from translator.native.linking import cache as disk
from translator.native.linking.processors import this_processor

_MAX_KEPT = 4096
_kept: dict[str, bytes] = {}
"""What this process has used, for the next machine that it makes."""

_TRANSLATOR = os.path.abspath(os.path.join(__file__, os.pardir, os.pardir, os.pardir))


def _read_compiler() -> str:
    try:
        from llvmlite import __version__
    except ImportError as error:
        raise BackendUnavailableError(f"llvmlite cannot be loaded: {error}") from error
    digest = blake2b(f"{__version__} {this_processor().name}".encode())
    for package in "ir", "native":
        for folder, _, names in sorted(os.walk(os.path.join(_TRANSLATOR, package))):
            for name in sorted(name for name in names if name.endswith(".py")):
                with open(os.path.join(folder, name), "rb") as file:
                    digest.update(file.read())
    return digest.hexdigest()


compiler_digest = cache(_read_compiler)


@cache
def _is_as_it_was() -> bool:
    """Is the source that has just been imported, to compile with, still what the digest is of?"""
    return _read_compiler() == compiler_digest()


def object_file(description: str, make: Callable[[], bytes], use_disk: bool) -> tuple[bytes, bool]:
    """The code that a description stands for, and whether it was found without making it."""
    key = disk.key_for(compiler_digest(), description)
    code = _kept.get(key) or (disk.load(key) if use_disk else None)
    found = code is not None
    if code is None:
        code = make()
        if use_disk and _is_as_it_was():
            disk.store(key, code)
    if len(_kept) >= _MAX_KEPT:
        _kept.clear()
    _kept[key] = code
    return code, found
