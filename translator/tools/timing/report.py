"""Where a run's time went, as plain data."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass, field

from translator.stats import Stats
from translator.tools.timing.costs import Costs
from translator.tools.timing.sampler import KINDS

_LEAST_SHARE = 0.001
"""A function that has less of the time is not searched for loops."""


@dataclass
class FunctionTime:
    name: str
    place: str
    entry: int
    seconds: float = 0.0
    """In the function itself, with the runtime's routines and the Python that it calls."""
    total_seconds: float = 0.0
    """With those of the functions that it calls. Recursion counts once."""
    tiers: dict[str, float] = field(default_factory=dict)


@dataclass
class LoopTime:
    name: str
    place: str
    function: str
    head: int
    seconds: float
    """Inner loops included, and calls left out."""
    tiers: dict[str, float]


@dataclass
class TimeProfile:
    """Seconds are the processor time of the guest's thread. Each list has its most costly first."""

    seconds: float
    wall_seconds: float
    samples: int
    tiers: dict[str, float]
    functions: list[FunctionTime]
    loops: list[LoopTime]
    findings: list[str]


def summarise(costs: Costs, stats: Stats) -> TimeProfile:
    from translator.tools.timing.findings import explain

    tiers = dict.fromkeys(KINDS, 0.0)
    for cost in costs.all:
        tiers[cost.kind] += cost.seconds
    functions = _functions(costs)
    loops = _loops(costs, [it for it in functions if it.seconds > _LEAST_SHARE * costs.seconds])
    findings = explain(costs, functions, stats)
    spent = _merged([tiers])
    return TimeProfile(
        costs.seconds, costs.wall_seconds, costs.count, spent, functions, loops, findings
    )


def by_instruction(costs: Costs) -> dict[int, dict[str, float]]:
    """The seconds of each guest instruction that has any, by kind."""
    found: dict[int, dict[str, float]] = defaultdict(lambda: defaultdict(float))
    for cost in costs.all:
        if cost.trace:
            found[cost.trace[-1]][cost.kind] += cost.seconds
    return dict(found)


def _merged(parts: list[dict[str, float]]) -> dict[str, float]:
    totals = {kind: sum(part.get(kind, 0) for part in parts) for kind in KINDS}
    return {kind: seconds for kind, seconds in totals.items() if seconds}


def _functions(costs: Costs) -> list[FunctionTime]:
    structure = costs.structure
    addresses = {address for cost in costs.all for address in cost.trace}
    owners = {address: structure.function_of(address) for address in addresses}
    functions = {
        entry: FunctionTime(structure.function_name(entry), structure.program.locate(entry), entry)
        for entry in sorted(set(owners.values()))
    }
    for cost in costs.all:
        for entry in {owners[address] for address in cost.trace}:
            functions[entry].total_seconds += cost.seconds
        if cost.trace:
            function = functions[owners[cost.trace[-1]]]
            function.seconds += cost.seconds
            function.tiers[cost.kind] = function.tiers.get(cost.kind, 0) + cost.seconds
    return sorted(functions.values(), key=lambda it: (-it.seconds, -it.total_seconds))


def _loops(costs: Costs, functions: list[FunctionTime]) -> list[LoopTime]:
    structure, times, loops = costs.structure, by_instruction(costs), []
    for function in functions:
        for head, body in structure.loops(function.entry).items():
            if tiers := _merged([times[address] for address in body & times.keys()]):
                name, place = structure.name(head), structure.program.locate(head)
                loops.append(LoopTime(name, place, function.name, head, sum(tiers.values()), tiers))
    return sorted(loops, key=lambda loop: -loop.seconds)
