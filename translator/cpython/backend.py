"""The way in to the CPython back end. Any Python can import this module."""

from __future__ import annotations

from types import CodeType
from typing import Any

from interp.escaping import printable_lines
from interp.machine.state import Machine
from translator.backend import BackendUnavailableError
from translator.cpython import recursion, versions
from translator.cpython.hops import Hop, Hops
from translator.cpython.runtime import Root, Runtime
from translator.ir.graph import Unit
from translator.specialise.exits import Exits

_OWN_FRAMES = 8
"""Those that lead to a unit's root, and those of the runtime below its deepest procedure."""


class CPythonBackend:
    """The units of one machine, as Python functions. Stencils need the `runtime` that they had."""

    def __init__(
        self, vm: Machine[Any], exits: Exits | None = None, runtime: Runtime | None = None
    ) -> None:
        if reason := versions.why_unavailable():
            raise BackendUnavailableError(reason)
        self.hops = Hops(Exits() if exits is None else exits)
        self.runtime = runtime or Runtime(vm)
        self.runtime.globals.update(hops=self.hops, links=self.hops.links)
        self._procedures = 0
        self._recurses = False

    def code_objects(self, unit: Unit) -> dict[str, CodeType]:
        """The code object of each function, by its name, the root first."""
        from translator.cpython.control import assemble  # `bytecode` is slow to import

        self.runtime.begin_unit()
        lines = unit.origins.lines if unit.origins else {}
        return {it.name: assemble(it, self.runtime, lines) for it in unit.functions}

    def compile(self, unit: Unit) -> Root:
        root, *procedures = map(self.runtime.define, self.code_objects(unit).values())
        self._procedures = max(self._procedures, len(procedures))
        self._recurses |= any(function.recursive for function in unit.functions)
        return root

    def run(self, hop: Hop) -> Hop:
        """As the runtime does, with room for the guest's calls."""
        runtime = self.runtime
        if not self._procedures:
            return runtime.run(hop)

        def run() -> Hop:
            if self._recurses:
                return recursion.call_in_one_chunk(runtime.run, hop)
            return runtime.run(hop)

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
