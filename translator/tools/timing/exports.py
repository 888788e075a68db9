"""A profile in other tools' formats."""

from __future__ import annotations

import json
from collections import defaultdict
from functools import cache

from interp.assembly.source import printable
from translator.tools.timing.costs import Cost, Costs
from translator.tools.timing.sampler import BASELINE, LLVM


def _stacks(costs: Costs) -> dict[int, tuple[str, ...]]:
    """The names in each cost's stack, by its identity. The tier is the innermost frame."""
    structure = costs.structure
    name = cache(lambda at: printable(structure.function_name(structure.function_of(at))))

    def stack(cost: Cost) -> tuple[str, ...]:
        frames = ["<outer calls>"] * cost.is_cut + [*map(name, cost.trace)]
        return (*frames, f"[{cost.kind}]", *[printable(cost.detail)] * bool(cost.detail))

    return {id(cost): stack(cost) for cost in costs.all}


def folded_stacks(costs: Costs) -> str:
    """A line for each stack, with its microseconds, as flame graph tools read them."""
    stacks, totals = _stacks(costs), defaultdict[str, float](float)
    for cost in costs.all:
        totals[";".join(name.replace(";", ":") for name in stacks[id(cost)])] += cost.seconds
    return "".join(f"{stack} {round(totals[stack] * 1e6)}\n" for stack in sorted(totals))


def speedscope(costs: Costs) -> str:
    """The samples in the order of time, in speedscope's own format."""
    numbers: dict[str, int] = {}
    stacks = {
        key: [numbers.setdefault(name, len(numbers)) for name in names]
        for key, names in _stacks(costs).items()
    }
    samples: list[list[int]] = []
    weights: list[int] = []
    for cost, _, seconds in costs.in_order():
        if not samples or samples[-1] != stacks[id(cost)]:
            samples.append(stacks[id(cost)])
            weights.append(0)
        weights[-1] += round(seconds * 1e6)
    name = printable(costs.structure.program.name)
    profile = {"type": "sampled", "name": name, "unit": "microseconds", "startValue": 0}
    whole = {
        "$schema": "https://www.speedscope.app/file-format-schema.json",
        "name": name,
        "exporter": "hotchunk",
        "shared": {"frames": [{"name": each} for each in numbers]},
        "profiles": [profile | {"endValue": sum(weights), "samples": samples, "weights": weights}],
    }
    return json.dumps(whole, separators=(",", ":")) + "\n"


def perf_map(costs: Costs) -> str:
    """A start, a size and a name for each stretch of native code, as Linux perf reads them."""
    structure, rows = costs.structure, list[tuple[int, int, str]]()
    function_name = cache(structure.function_name)
    for stretch in costs.code.stretches():
        start, name = stretch.start, f"hotchunk::{stretch.routine}"
        if stretch.address is not None:
            function = function_name(structure.function_of(stretch.address))
            name = f"{function} [{LLVM if stretch.made else BASELINE}]"
        if rows and rows[-1][1:] == (start, name):
            start = rows.pop()[0]
        rows.append((start, stretch.end, name))
    return "".join(f"{start:x} {end - start:x} {printable(name)}\n" for start, end, name in rows)
