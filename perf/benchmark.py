"""Runs one workload on the chosen engines."""

from dataclasses import dataclass
from statistics import geometric_mean

from perf.catalogue import Workload
from perf.engines import count_steps, is_missing, prepare
from perf.timing import Result, check_outputs, race, run, scratch

SCALES = {
    "c": "full",
    "luajit": "full",
    "jit": "full",
    "python": "medium",
    "cpython": "medium",
    "interp": "small",
}
MISSING = "missing"


@dataclass
class Row:
    name: str
    summary: str
    sizes: dict[str, int]
    results: dict[str, Result]
    """By engine."""
    step_ratio: float = 1.0
    """The medium size's steps over the small size's, to scale the interpreter's time by."""
    group: str = ""
    """Rows of one group share one weight in a mean."""


def measure(workload: Workload, engines: list[str], repeats: int, tiny: bool = False) -> Row:
    scales = {each: "tiny" if tiny else SCALES[each] for each in engines if not is_missing(each)}
    with scratch() as folder:
        commands = {each: prepare(workload, each, scale, folder) for each, scale in scales.items()}
        results = race(commands, repeats)
        for scale in set(scales.values()):
            alike = {each: results[each] for each in scales if scales[each] == scale}
            if "c" in alike:
                alike = {"c": alike.pop("c"), **alike}
            elif not is_missing("c"):
                alike = {"c": run(prepare(workload, "c", scale, folder)), **alike}
            check_outputs(alike)
        results |= {each: Result(problem=MISSING) for each in engines if each not in scales}
        row = Row(workload.name, workload.summary, workload.sizes, results, group=workload.group)
        if not tiny and ratio(row, "interp", "cpython") is not None:
            medium = count_steps(workload.write_guest("medium", folder))
            row.step_ratio = medium / count_steps(workload.write_guest("small", folder))
    return row


def ratio(row: Row, engine: str, peer: str) -> float | None:
    """The engine's time over the peer's, if both ran and were right."""
    ours, theirs = row.results.get(engine), row.results.get(peer)
    if ours is None or theirs is None or ours.problem or theirs.problem:
        return None
    return ours.seconds / theirs.seconds


def mean(rows: list[Row], values: list[float | None]) -> float | None:
    """The geometric mean of the rows' known values, with each group counted once."""
    groups: dict[str, list[float]] = {}
    for row, value in zip(rows, values, strict=True):
        if value is not None:
            groups.setdefault(row.group or row.name, []).append(value)
    return geometric_mean(map(geometric_mean, groups.values())) if groups else None
