"""A unit as Python functions."""

from __future__ import annotations

from functools import partial
from typing import Any

from interp.machine.state import Machine
from translator.backend import Code
from translator.cpython import recursion
from translator.cpython.control import assemble
from translator.cpython.runtime import Runtime, uses_views
from translator.ir.graph import Unit
from translator.ir.variables import Variable


class CPythonCode(Code):
    def __init__(self, vm: Machine[Any], unit: Unit) -> None:
        self._vm = vm
        self._unit = unit
        self._assemble()

    def _assemble(self) -> None:
        self._runtime = runtime = Runtime(self._vm)
        self.objects = {each.name: assemble(each, runtime) for each in self._unit.functions}
        root, *callees = map(runtime.define, self.objects.values())
        recursive = any(function.recursive for function in self._unit.functions)
        self._root = partial(recursion.call_in_one_chunk, root) if recursive else root
        self._calls = bool(callees)

    def run(self, arguments: list[object]) -> dict[Variable, object]:
        if self._runtime.through_views != uses_views(self._vm):
            self._assemble()  # native code has run since, so fields are no longer attributes
        if not self._calls:
            return self._runtime.run(self._root, arguments)
        this_run = object()
        try:
            recursion.claim(this_run, self._vm.max_depth + len(self.objects))
            return self._runtime.run(self._root, arguments)
        finally:
            recursion.release(this_run)
