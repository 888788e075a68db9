"""A short message for a Python exception, pointing into the dialect that raised it."""

from __future__ import annotations

import os
import sysconfig
import traceback
from typing import Any

import interp
import translator
from interp.assembly.source import printable
from interp.code.program import Decoded
from interp.machine.state import Machine

LONGEST_INSTRUCTION = 16

_OURS = tuple(os.path.join(package.__path__[0], "") for package in (interp, translator))
_PYTHONS = os.path.join(sysconfig.get_path("stdlib"), "")


def describe_exception(error: BaseException, vm: Machine[Any] | None = None) -> str:
    """Given the machine that was running, it also says where the guest was."""
    summary = printable(type(error).__name__ + (str(error) and f": {error}"))
    frames = traceback.extract_tb(error.__traceback__)
    guest = vm.program.backtrace(vm.trace()) if vm else []
    if theirs := [frame for frame in frames if _is_users(frame.filename)]:
        # A library that the dialect uses is of less interest than the line that called it.
        folder = os.path.dirname(theirs[0].filename)
        frame = [each for each in theirs if os.path.dirname(each.filename) == folder][-1]
        heading = f"{_shorten(frame.filename)}:{frame.lineno}: error: {summary}"
        return "\n".join([heading, *[f"    {frame.line}"] * bool(frame.line), *guest])

    # A compiled handler has no Python frame, but the machine may know which instruction it was.
    if vm and (place := _handler_place(vm)):
        remedy = "help: a compiled handler raised this; run without --jit for the very line"
        return "\n".join([f"{place}: error: {summary}", *guest, remedy])
    place = f"{frames[-1].filename}:{frames[-1].lineno}: " if frames else ""
    return f"{place}error: {summary}\nhelp: set HOTCHUNK_TRACEBACK=1 for Python's traceback"


def _handler_place(vm: Machine[Any]) -> str:
    """Where the last instruction's handler starts or, failing that, the file of the user's ones."""
    decoded = _last_instruction(vm)
    suspects = [decoded.instruction] if decoded else vm.program.dialect.instructions.values()
    for instruction in suspects:
        code = getattr(instruction.handler, "__code__", None)
        if code is not None and _is_users(code.co_filename):
            return _shorten(code.co_filename) + f":{code.co_firstlineno}" * bool(decoded)
    return ""


def _last_instruction(vm: Machine[Any]) -> Decoded | None:
    """The one that ends at `vm.pc`. An operand may look like one, so the listed ones go first."""
    near = range(vm.pc - LONGEST_INSTRUCTION, vm.pc)
    listed = [address for address in vm.program.addresses() if address in near]
    found = (vm.program.decode(vm, address) for address in [*listed, *reversed(near)])
    return next((decoded for decoded in found if decoded.next == vm.pc), None)


def _is_users(path: str) -> bool:
    standard = path.startswith(_PYTHONS) and "-packages" not in path
    return path.endswith(".py") and not standard and not path.startswith(_OURS)


def _shorten(path: str) -> str:
    return min(path, os.path.relpath(path), key=len)
