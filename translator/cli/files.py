"""Writing a command's result: all of it or, if anything fails, none."""

from __future__ import annotations

import os
import stat

from interp.escaping import printable_lines
from translator.cli.command import UsageError
from translator.cli.process import Output


def write_result(path: str | None, data: bytes) -> None:
    """Write to a file or, given None or `-`, to standard output."""
    if path is None or path == "-":
        Output().write(data)
        return
    try:
        if os.path.exists(path) and not os.path.isfile(path):  # a device or pipe stays what it is
            with open(path, "wb") as file:
                file.write(data)
        else:
            _replace(os.path.realpath(path) if os.path.islink(path) else path, data)
    except OSError as error:
        raise UsageError(f"cannot write {path!r}: {error.strerror}") from None


def write_report(path: str | None, text: str) -> None:
    """The same for text that may hold a guest's names."""
    write_result(path, printable_lines(text).encode())


def write_new_file(path: str, data: bytes) -> None:
    """For a folder that all users share, where a link that is in the way must not be followed."""
    try:
        if os.path.lexists(path):
            os.unlink(path)
        with open(path, "xb") as file:
            file.write(data)
    except OSError as error:
        raise UsageError(f"cannot write {path!r}: {error.strerror}") from None


def check_output_paths(source: str, outputs: dict[str, str]) -> None:
    """Those of several options, by flag."""
    flags: dict[str, str] = {}
    for flag, path in outputs.items():
        check_output_path(source, path, flag)
        if path != os.devnull and (other := flags.setdefault(os.path.realpath(path), flag)) != flag:
            raise UsageError(f"{other} and {flag} both write to {path!r}", "give each its own file")


def check_output_path(source: str, output: str | None, flag: str = "-o") -> None:
    """Refuse a mistake before the work is done, which may be long."""
    if output is None or output == "-":
        return
    if os.path.isfile(source) and os.path.isfile(output) and os.path.samefile(source, output):
        raise UsageError(f"{output!r} is the program itself", f"give {flag} another name")
    if os.path.isdir(output):
        raise UsageError(f"cannot write {output!r}: it is a folder")
    if not os.path.isdir(folder := os.path.dirname(output) or "."):
        raise UsageError(f"cannot write {output!r}: there is no folder {folder!r}")


def _replace(path: str, data: bytes) -> None:
    mode = None
    if os.path.exists(path):
        os.close(os.open(path, os.O_WRONLY))  # a rename alone would overwrite a read-only file
        mode = stat.S_IMODE(os.stat(path).st_mode)
    temporary = os.path.join(os.path.dirname(path), f".hotchunk-{os.urandom(6).hex()}.tmp")
    try:
        with open(temporary, "xb") as file:
            if mode is not None:
                os.chmod(temporary, mode)
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        os.replace(temporary, path)
    finally:
        if os.path.lexists(temporary):
            os.unlink(temporary)
