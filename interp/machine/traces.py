"""Guest call stacks, kept short enough to read."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from itertools import groupby, islice

LONGEST_UNFOLDED = 50
RUNS_AT_EACH_END = 10


def fold_trace(trace: Sequence[int], describe: Callable[[int], str]) -> list[str]:
    """A line from `describe` for each frame, but a long trace loses its repeats and its middle."""
    if len(trace) <= LONGEST_UNFOLDED:
        return [describe(frame) for frame in trace]
    inner = _first_runs(trace)
    rest = trace[sum(count for _, count in inner) :]
    outer = _first_runs(reversed(rest))[::-1]
    omitted = len(rest) - sum(count for _, count in outer)
    middle = [f"\t... {_frames(omitted)} ..."] if omitted else []
    return [*_lines(inner, describe), *middle, *_lines(outer, describe)]


def _first_runs(frames: Iterable[int]) -> list[tuple[int, int]]:
    return [(frame, len(list(run))) for frame, run in islice(groupby(frames), RUNS_AT_EACH_END)]


def _lines(runs: list[tuple[int, int]], describe: Callable[[int], str]) -> list[str]:
    lines = []
    for frame, count in runs:
        lines.append(describe(frame))
        if count > 1:
            lines.append(f"\t... {_frames(count - 1)} at the same place")
    return lines


def _frames(count: int) -> str:
    return f"{count:,} more frame{'s' * (count != 1)}"
