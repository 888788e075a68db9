"""What the tiers tell a profiler of the code that they make. Without one, they tell nobody."""

from __future__ import annotations

from typing import TYPE_CHECKING, Protocol

if TYPE_CHECKING:
    from translator.cpython.runtime import Root
    from translator.ir.graph import Unit
    from translator.native.baseline.stencils import Stencil
    from translator.native.llvm.backend import CompiledUnit
    from translator.native.machine import NativeMachine
    from translator.specialise.planning.plan import Plan
    from translator.specialise.stencils.stock import Copy
    from translator.stats import Compilation
    from translator.tiers.units import Units


class Observer(Protocol):
    """Set it as `Stats.observer` before the run. Each unit then has its `origins`."""

    def tier_started(self, units: Units) -> None: ...

    def native_started(self, native: NativeMachine) -> None:
        """A tier has been made, and has not yet run any code."""

    def copied(self, copies: list[Copy[Stencil]], start: int, end: int) -> None:
        """The baseline has laid these side by side, between two addresses."""

    def linked(
        self, plan: Plan, unit: Unit, record: Compilation, compiled: CompiledUnit, root: int
    ) -> None:
        """An LLVM unit is about to run, with its root at an address."""

    def defined(self, plan: Plan, unit: Unit, record: Compilation, root: Root) -> None:
        """A CPython unit is about to run."""
