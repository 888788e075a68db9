"""The way in to the CPython back end. Any Python can import this module."""

from __future__ import annotations

from collections.abc import Mapping
from types import CodeType
from typing import Any

from interp.escaping import printable_lines
from interp.machine.state import Machine
from translator.backend import BackendUnavailableError
from translator.cpython import recursion, versions
from translator.cpython.runtime import Root, Runtime
from translator.ir.graph import Unit
from translator.specialise.exits import Exit

_OWN_FRAMES = 8
"""Those that lead to a unit's root, and those of the runtime below its deepest procedure."""


class CPythonBackend:
    """The units of one machine, as Python functions."""

    def __init__(self, vm: Machine[Any]) -> None:
        if reason := versions.why_unavailable():
            raise BackendUnavailableError(reason)
        self._runtime = Runtime(vm)
        self._procedures = 0
        self._recurses = False

    def code_objects(self, unit: Unit) -> dict[str, CodeType]:
        """The code object of each function, by its name, the root first."""
        from translator.cpython.control import assemble  # `bytecode` is slow to import

        self._runtime.begin_unit()
        lines = unit.origins.lines if unit.origins else {}
        return {it.name: assemble(it, self._runtime, lines) for it in unit.functions}

    def compile(self, unit: Unit) -> Root:
        root, *procedures = map(self._runtime.define, self.code_objects(unit).values())
        self._procedures = max(self._procedures, len(procedures))
        self._recurses |= any(function.recursive for function in unit.functions)
        return root

    def can_enter(self) -> bool:
        return self._runtime.can_enter()

    def take_steps(self) -> int:
        """Those that units have counted since this was last called."""
        steps, self._runtime.counted_steps = self._runtime.counted_steps, 0
        return steps

    def run(
        self,
        roots: Mapping[int, Root],
        exits: Mapping[int, Exit],
        edges: dict[tuple[int, int], int],
        last_depth: int,
    ) -> Exit:
        """Go from one unit to another, counting each exit and target in `edges`. Gives the last."""
        runtime = self._runtime
        if not self._procedures:
            return runtime.run(roots, exits, edges, last_depth)

        def run() -> Exit:
            if self._recurses:
                return recursion.call_in_one_chunk(runtime.run, roots, exits, edges, last_depth)
            return runtime.run(roots, exits, edges, last_depth)

        room, console = runtime.make_room(), runtime.vm.console
        frames = _OWN_FRAMES + self._procedures + runtime.vm.max_depth * self._recurses
        send = console.send
        try:
            console.send = room.withhold_from(send)  # the output stream is foreign code too
            return room.lend(frames, run)
        finally:
            console.send = send

    def show(self, unit: Unit) -> str:
        import dis
        import io

        text = io.StringIO()
        for name, code in self.code_objects(unit).items():
            print(f"Disassembly of {name!r}:", file=text)
            dis.dis(code, file=text)
            print(file=text)
        return printable_lines(text.getvalue())
