"""The page of `profile --jit`: the hot functions, with the units that they ran in."""

from __future__ import annotations

from collections import defaultdict
from copy import copy
from functools import partial
from typing import TYPE_CHECKING, Any

from interp.escaping import printable
from translator.ir.graph import Unit
from translator.specialise.exits import Exits
from translator.specialise.guest.code import GuestCode
from translator.specialise.translation import Translation
from translator.stats import Stats
from translator.tools.page.contents import Contents
from translator.tools.page.document import render
from translator.tools.timing.code_map import InstalledUnit
from translator.tools.timing.costs import Costs
from translator.tools.timing.findings import duration
from translator.tools.timing.report import TimeProfile, by_instruction
from translator.tools.timing.sampler import KINDS
from translator.tools.timing.text import heading
from translator.tools.views import plural

if TYPE_CHECKING:
    from translator.native.baseline.stencils import Stencil

_COLUMNS = 240
"""Of the timeline."""
_LONGEST_UNPLANNED = 600
"""Instructions, for a function that had no unit. The units that ran have a better claim to room."""


def page_of_profile(costs: Costs, times: TimeProfile, stats: Stats, top: int) -> str:
    """`top` is how many of the hottest functions are shown, besides any that share their units."""
    natives, structure = costs.code.natives, costs.structure
    contents = Contents(costs.vm, structure, natives[-1].homes if natives else None)
    contents.declined = stats.declined
    hottest = [each.entry for each in times.functions[:top]] or [costs.vm.program.entry]
    seconds = {at: sum(parts.values()) for at, parts in by_instruction(costs).items()}
    shown = _add_units(contents, costs, hottest, seconds)
    wanted = {*hottest, *map(structure.function_of, contents.ids)}
    functions: list[dict[str, Any]] = [
        {"entry": it.entry, "seconds": it.seconds, "total": it.total_seconds, "tiers": it.tiers}
        for it in times.functions
        if it.entry in wanted
    ]
    stencils = _StencilListings(costs)
    loops = {loop.head: loop.seconds for loop in times.loops}
    data = contents.finish(functions or [{"entry": hottest[0]}], seconds, loops, stencils.index)
    data |= {
        "summary": heading(times),
        "findings": [*map(printable, times.findings)],
        "seconds": times.seconds,
        "tiers": times.tiers,
        "stencils": stencils.texts,
        "timeline": _timeline(costs, shown),
    }
    return render(data, contents.listings)


def _add_units(
    contents: Contents, costs: Costs, hottest: list[int], seconds: dict[int, float]
) -> dict[InstalledUnit, int]:
    """Each hot function gets a unit, and the room that is left goes to the busiest of the others.

    The page shows an instruction in the first unit that has it.
    """
    structure, code = costs.structure, GuestCode(costs.vm)
    used: dict[InstalledUnit, float] = defaultdict(float)
    for cost in costs.all:
        if cost.made:
            used[cost.made] += cost.seconds
    ranked = sorted(costs.code.made, key=lambda it: (-used[it], bool(it.record.discarded)))
    owners = {made: {*map(structure.function_of, made.plan.forms)} for made in ranked}
    firsts = [next((made for made in ranked if entry in owners[made]), None) for entry in hottest]
    chosen, room = dict[InstalledUnit, None](), contents.room
    for made in filter(None, [*firsts, *ranked]):
        if made not in chosen and (len(made.plan.forms) <= room or not chosen):
            chosen[made], room = None, room - len(made.plan.forms)
    shown = {
        made: contents.add_unit(_title(made, costs), made.record.backend, partial(_unit, made))
        for made in ranked
        if made in chosen
    }
    for entry, first in zip(hottest, firsts, strict=True):
        if first is None:
            addresses = sorted(structure.instructions(entry), key=lambda at: -seconds.get(at, 0))
            contents.add_unplanned(code, entry, addresses[:_LONGEST_UNPLANNED])
    return shown


def _unit(made: InstalledUnit, for_cpython: bool) -> Unit:
    """The unit itself, or what the other back end would have been given for the same plan."""
    if made.plan.stores_are_slow == for_cpython:
        return made.unit
    plan = copy(made.plan)
    plan.stores_are_slow = for_cpython
    return Translation(plan, Exits()).unit


def _title(made: InstalledUnit, costs: Costs) -> str:
    record = made.record
    return (
        f"{costs.unit_name(made)}: {plural(record.instructions, 'instruction')}, "
        f"made in {duration(record.seconds)}{' with the cache' * record.cached}, "
        f"ready at {duration((made.finished - costs.started) / 1e9)}"
        + f"; discarded, as {record.discarded}"
        * bool(record.discarded)
    )


def _timeline(costs: Costs, shown: dict[InstalledUnit, int]) -> dict[str, Any]:
    """For each kind, the share of each column's time that it took, and when each unit was made."""
    width = costs.wall_seconds / _COLUMNS
    shares = {kind: [0.0] * _COLUMNS for kind in KINDS}
    for cost, when, seconds in costs.in_order():
        start, end = max(when - seconds, 0) / width, min(when / width, _COLUMNS)
        for column in range(int(start), min(int(end) + 1, _COLUMNS)):
            shares[cost.kind][column] += min(end, column + 1) - max(start, column)
    units = [
        {
            "title": printable(_title(made, costs)),
            "start": max(finished - made.record.seconds, 0),
            "end": finished,
            "backend": made.record.backend,
            "unit": shown.get(made, -1),
        }
        for made in costs.code.made
        for finished in [(made.finished - costs.started) / 1e9]
    ]
    columns = {kind: [round(each, 3) for each in row] for kind, row in shares.items() if any(row)}
    return {"seconds": costs.wall_seconds, "columns": columns, "units": units}


class _StencilListings:
    """The assembly of those that the page's instructions were copied from."""

    def __init__(self, costs: Costs) -> None:
        self.texts: list[str] = []
        self._natives = costs.code.natives
        self._at = costs.code.stencils()
        self._indices: dict[Stencil, int] = {}

    def index(self, address: int) -> int:
        if (stencil := self._at.get(address)) is None:
            return -1
        if stencil not in self._indices:
            from translator.native.baseline.listing import stencil_lines

            self._indices[stencil] = len(self.texts)
            lines = stencil_lines(stencil, self._natives[-1])
            self.texts.append(
                "\n".join(printable(line.expandtabs(8).replace(" " * 8, "  ", 1)) for line in lines)
            )
        return self._indices[stencil]
