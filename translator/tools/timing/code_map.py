"""Which guest instruction each piece of generated code is for, as the tiers make it."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from time import monotonic_ns
from types import CodeType, FunctionType
from typing import TYPE_CHECKING, NamedTuple

from translator.optimise.call_graph import calls_in
from translator.stats import Compilation
from translator.tools.timing.dwarf import read_rows

if TYPE_CHECKING:
    from translator.cpython.runtime import Root
    from translator.ir.graph import Unit
    from translator.native.baseline.stencils import Stencil
    from translator.native.llvm.backend import CompiledUnit
    from translator.native.machine import NativeMachine
    from translator.specialise.planning.plan import Plan
    from translator.specialise.stencils.stock import Copy
    from translator.tiers.units import Units


@dataclass(eq=False)
class InstalledUnit:
    """A unit that has been put in place."""

    plan: Plan
    unit: Unit
    record: Compilation
    finished: int
    """By `time.monotonic_ns`."""

    def address(self, line: int | None) -> int:
        """The guest's instruction that a line of the unit's code is for."""
        assert self.unit.origins is not None
        return self.unit.origins.addresses.get(line or 0, self.plan.entries[0])

    @cached_property
    def callees(self) -> dict[int, set[int]]:
        """For each instruction that calls procedures, an instruction in each of them."""
        assert self.unit.origins is not None
        lines, found = self.unit.origins.lines, dict[int, set[int]]()
        for call in (call for function in self.unit.functions for call in calls_in(function)):
            inside = self.address(lines[call.callee.blocks[0].end])
            found.setdefault(self.address(lines[call]), set()).add(inside)
        return found


class Stretch(NamedTuple):
    """Native code that is all for one thing: a guest's instruction, or a routine of ours."""

    start: int
    end: int
    address: int | None = None
    made: InstalledUnit | None = None
    is_root: bool = True
    """Was it entered by a jump? Otherwise it has a caller on the native stack."""
    inlined_at: tuple[int, ...] = ()
    """The guest's calls that LLVM has put it in place of, outermost first."""
    routine: str = ""


class CodeMap:
    """An `Observer` of the tiers. While the guest runs it only takes notes."""

    def __init__(self, on_native: Callable[[NativeMachine], None]) -> None:
        self.tiers: list[Units] = []
        self.natives: list[NativeMachine] = []
        self.made: list[InstalledUnit] = []
        self.code_objects: dict[int, tuple[CodeType, InstalledUnit]] = {}
        """By identity, since the code of two units may be equal."""
        self._on_native = on_native
        self._copied: list[tuple[list[Copy[Stencil]], int, int]] = []
        self._linked: list[tuple[InstalledUnit, CompiledUnit, int]] = []
        self._stretches: list[Stretch] | None = None

    def tier_started(self, units: Units) -> None:
        self.tiers.append(units)

    def native_started(self, native: NativeMachine) -> None:
        if native not in self.natives:  # a tier that starts afresh keeps its machine
            self.natives.append(native)
            self._on_native(native)

    def copied(self, copies: list[Copy[Stencil]], start: int, end: int) -> None:
        self._copied.append((copies, start, end))

    def linked(
        self, plan: Plan, unit: Unit, record: Compilation, compiled: CompiledUnit, root: int
    ) -> None:
        self.made.append(InstalledUnit(plan, unit, record, monotonic_ns()))
        self._linked.append((self.made[-1], compiled, root))

    def defined(self, plan: Plan, unit: Unit, record: Compilation, root: Root) -> None:
        assert isinstance(root, FunctionType)
        self.made.append(made := InstalledUnit(plan, unit, record, monotonic_ns()))
        for each in root.__globals__.values():
            if isinstance(each, FunctionType) and each.__globals__ is root.__globals__:
                self.code_objects.setdefault(id(each.__code__), (each.__code__, made))

    # Once the run is over.

    def stretches(self) -> list[Stretch]:
        """In order of address. The baseline's stubs lie between them."""
        if self._stretches is None:
            self._stretches = sorted(
                [*self._of_the_baseline(), *self._of_linked_files()], key=lambda it: it.start
            )
        return self._stretches

    def find(self, native_address: int) -> Stretch | None:
        stretches = self.stretches()
        index = bisect_right(stretches, native_address, key=lambda it: it.start)
        return stretches[index - 1] if index and native_address < stretches[index - 1].end else None

    def stencils(self) -> dict[int, Stencil]:
        """The one that was last copied for each guest address."""
        return {it.address: stencil for copies, _, _ in self._copied for it, stencil, _ in copies}

    def is_generated(self, native_address: int) -> bool:
        arenas = (native.arena for native in self.natives)
        return any(0 <= native_address - it.address < it.area.size for it in arenas)

    def _of_the_baseline(self) -> Iterator[Stretch]:
        """A block's head counts as its first instruction."""
        previous = 0
        for copies, start, end in self._copied:
            first = previous if 0 < start - previous < _LONGEST_HEAD else start
            for index, (lifted, stencil, _) in enumerate(copies, 1):
                start = end if index == len(copies) else start + len(stencil.open_code)
                if start > first:
                    yield Stretch(first, start, lifted.address)
                first = start
            previous = end

    def _of_linked_files(self) -> Iterator[Stretch]:
        symbols = sorted(each for native in self.natives for each in native.linker.symbols)
        starts = [start for start, _, _ in symbols]
        units = {symbols[bisect_right(starts, it[2]) - 1][1]: it for it in self._linked}
        files: dict[int, list[Stretch]] = {}
        for (start, last, name), following in zip(symbols, [*starts[1:], 1 << 64], strict=False):
            files.setdefault(last, []).append(Stretch(start, min(last, following), routine=name))
        for last, functions in files.items():
            yield from _of_a_unit(functions, *units[last]) if last in units else functions


_LONGEST_HEAD = 4096
"""Bytes. A block that is further from the one before it is in another arena."""


def _of_a_unit(
    functions: list[Stretch], made: InstalledUnit, compiled: CompiledUnit, root: int
) -> Iterator[Stretch]:
    rows = [row for row in read_rows(compiled.code, compiled.root) if row.line]
    starts = [root + row.start for row in rows]
    for function in functions:
        first, last = bisect_left(starts, function.start), bisect_left(starts, function.end)
        bounds = pairwise([function.start, *starts[first + 1 : last], function.end])
        for row, (start, end) in zip(rows[first:last], bounds, strict=False):
            if start < end:
                calls, is_root = tuple(map(made.address, row.calls)), function.start == root
                yield Stretch(start, end, made.address(row.line), made, is_root, calls)
