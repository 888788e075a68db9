"""What a snapshot only names, since it belongs to the program or the dialect."""

from __future__ import annotations

import gc
import sys
from hashlib import sha256
from types import FunctionType, ModuleType
from typing import Any

from interp.cached import cached_property
from interp.code.image import Image
from interp.code.program import Program
from interp.dialect import Dialect
from interp.heap.records import RecordClass, record_classes
from interp.machine.state import Machine
from interp.machine.values import Collected, Function

Signature = tuple[str, int, int]
_NOT_OF_A_PROGRAM = (type, ModuleType, FunctionType, Dialect, Machine, Collected)


def signature(function: Function) -> Signature:
    return function.name, function.arity, function.entry


class Externals:
    """Each is worked out when it is first needed, and once."""

    def __init__(self, vm: Machine[Any]) -> None:
        self._program = vm.program
        self._vm = vm

    @cached_property
    def digest(self) -> str:
        """Of all that running takes from the program. Code in a memory is saved with that."""
        program, digest = self._program, sha256()
        if self._vm.code_memory is not None:
            rows: list[object] = list(program.pool.values) if isinstance(program, Image) else []
        elif type(program).addresses is Program.addresses:
            rows = []
        else:
            code = ((address, program.decode(self._vm, address)) for address in program.addresses())
            rows = [(address, it.instruction.mnemonic, *it.operands) for address, it in code]
        for row in rows:
            digest.update(f"{_spell(row)}\n".encode())
        return digest.hexdigest()[:16]

    @cached_property
    def _modules(self) -> list[str]:
        dialect = self._program.dialect
        parts = [type(self._program), dialect.machine]
        handlers = [each.handler for each in dialect.instructions.values()]
        return [*dict.fromkeys(getattr(each, "__module__", "") for each in (*parts, *handlers))]

    @cached_property
    def functions(self) -> dict[Signature, list[Function]]:
        """Those that the program holds, and that the dialect's modules have names for."""
        found: dict[Signature, list[Function]] = {}
        spaces = [vars(sys.modules[name]) for name in self._modules if name in sys.modules]
        named = [it for space in spaces for it in list(space.values()) if type(it) is Function]
        waiting: list[object] = [self._program]
        seen: set[int] = set()
        for each in waiting:  # which grows, and keeps what it has seen alive
            if type(each) is Function:
                named.append(each)
            elif id(each) not in seen and not isinstance(each, _NOT_OF_A_PROGRAM):
                seen.add(id(each))
                waiting += [it for it in gc.get_referents(each) if type(it) not in (int, str)]
        for function in dict.fromkeys(named):
            found.setdefault(signature(function), []).append(function)
        return found

    def record_class(self, name: str, module: str) -> RecordClass | None:
        """The dialect's own for preference, and otherwise the newest."""
        named = [kind for kind in reversed(record_classes()) if kind.__qualname__ == name]
        own = [kind for kind in named if kind.__module__ in self._modules]
        return next(iter(own or [it for it in named if it.__module__ == module] or named), None)


def _spell(value: object) -> str:
    """The same in every process, which an arbitrary object's `repr` is not."""
    if isinstance(value, tuple):
        return f"({' '.join(map(_spell, value))})"
    if isinstance(value, str):
        return ascii("".join(value))
    if isinstance(value, int):
        return f"{int(value):x}"
    return ascii(value) if isinstance(value, (float, bytes, Function)) else type(value).__name__
