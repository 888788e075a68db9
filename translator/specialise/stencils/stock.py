"""Finds the stencil for an instruction, and has it made when it is first wanted."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Generic, Protocol, Self, TypeAlias, TypeVar

from interp.code.program import END
from interp.machine.state import Machine
from translator.ir.variables import TARGET
from translator.specialise.stencils.holes import Formula
from translator.specialise.stencils.maker import Design, Link, StencilMaker

if TYPE_CHECKING:
    from translator.specialise.guest.code import GuestCode, Lifted
    from translator.specialise.guest.template import Template
    from translator.stats import Stats


class CompiledStencil(Protocol):
    """A design as some back end's code."""

    links: list[Link]
    """Those of the design's that the code can take."""


S = TypeVar("S", bound=CompiledStencil)
Copy: TypeAlias = "tuple[Lifted, S, list[Any]]"
"""An instruction, its stencil, and what is given to that."""


class _Choice(Generic[S]):
    """A node of the tree that leads from what is given to the stencil for it."""

    def __init__(self, formula: Formula) -> None:
        self.formula = formula
        self.ways: dict[object, _Choice[S] | S] = {}


class Stencils(Generic[S]):
    """The stencils of one machine's instructions."""

    counter_size = 1
    """What a stencil is given for its counters is so many times the number of the first."""

    def __init__(self, code: GuestCode, stats: Stats) -> None:
        self.code = code
        self.stats = stats
        self.may_make: Callable[[Template], bool] = lambda template: True
        self._control = Machine.control(code.vm)
        self._trees: dict[object, _Choice[S] | S] = {}

    def serve(self, code: GuestCode, stats: Stats) -> Self:
        """Go on with other code of the same machine, which has the same templates."""
        self.code, self.stats = code, stats
        return self

    def maker(self, template: Template, example: list[Any], is_far: bool) -> StencilMaker:
        raise NotImplementedError

    def compile(self, design: Design) -> S:
        raise NotImplementedError

    def new_counters(self, count: int) -> int:
        """The number of the first."""
        raise NotImplementedError

    def prepare(self, address: int, is_reached: bool) -> Copy[S] | None:
        """Beyond a branch there may be data, so nothing is lifted or compiled for what is there."""
        lifted = self.code.at(address, is_reached)
        if lifted is None or not _can_be_targets(lifted):
            return None
        if lifted.counters is None:
            lifted.counters = self.new_counters(len(lifted.template.counters))
        counters = self.counter_size * lifted.counters
        given = [*lifted.operands, address, lifted.decoded.next, counters]
        stencil = self._find(lifted, given, may_make=False)
        if stencil is None and is_reached and self.may_make(lifted.template):
            stencil = self._find(lifted, given, may_make=True)
        return None if stencil is None else (lifted, stencil, given)

    def stencil_for(self, lifted: Lifted) -> S | None:
        """For an instruction that may never be copied."""
        given = [*lifted.operands, lifted.address, lifted.decoded.next, 0]
        return self._find(lifted, given, may_make=True) if _can_be_targets(lifted) else None

    def _find(self, lifted: Lifted, given: list[Any], may_make: bool) -> S | None:
        is_far = not -(1 << 31) <= lifted.address <= lifted.decoded.next < 1 << 31
        template, control = lifted.template, self._control
        depth = template.calls and self.code.vm.max_depth
        key: object = (template, is_far, control.counts_steps, control.watch, depth)
        node = self._trees.get(key)
        while type(node) is _Choice:
            node = node.ways.get(node.formula(given))
        if node is not None or not may_make:
            return node  # type: ignore[return-value]
        with self.stats.timing("stencils"):
            maker = self.maker(template, given, is_far)
            design = maker.make(is_step=lifted.decoded.instruction is not END)
            stencil, ways = self.compile(design), self._trees
        # The maker is deterministic, so it asks the same questions until an answer differs.
        for formula, outcome in design.choices:
            choice = ways.setdefault(key, _Choice(formula))
            assert isinstance(choice, _Choice)
            ways, key = choice.ways, outcome
        ways[key] = stencil
        return stencil


def _can_be_targets(lifted: Lifted) -> bool:
    return TARGET.fact.low <= lifted.address <= lifted.decoded.next <= TARGET.fact.high
