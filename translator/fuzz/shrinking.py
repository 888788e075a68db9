"""Makes a finding small by cutting pieces from its file, which works for any format."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from dataclasses import replace

from translator.fuzz.case import Case
from translator.specialise.planning.planner import Bounds

NUMBER = re.compile(rb"(?<![\w.])-?\d+(?![\w.])")


def shrink(case: Case, still_fails: Callable[[Case], bool]) -> Case:
    """The smallest case that is found to fail. To give up, `still_fails` can say no to all."""
    while True:
        before = case
        for simplify in (_fewer_engines, _fewer_bounds, _fewer_limits, _less_input):
            case = next(filter(still_fails, simplify(case)), case)
        case = _cut(case, still_fails)
        if case == before:
            return _zero_numbers(case, still_fails)


def each_engine(case: Case) -> list[Case]:
    """The case with each of its back ends alone."""
    return [case.on({engine: threshold}) for engine, threshold in case.thresholds.items()]


def _fewer_engines(case: Case) -> Iterator[Case]:
    if len(alone := each_engine(case)) > 1:
        yield from alone
    else:
        for engine, threshold in case.thresholds.items():
            yield from (case.on({engine: lower}) for lower in range(min(threshold, 2)))


def _fewer_bounds(case: Case) -> Iterator[Case]:
    usual = Bounds()
    fewer = [usual, *(case.bounds._replace(**{name: it}) for name, it in usual._asdict().items())]
    yield from (replace(case, bounds=each) for each in fewer if each != case.bounds)


def _fewer_limits(case: Case) -> Iterator[Case]:
    fewer = replace(case, steps=None), replace(case, depth=None), replace(case, stack_size=None)
    yield from (each for each in (*fewer, replace(case, calls=())) if each != case)


def _less_input(case: Case) -> Iterator[Case]:
    if case.stdin:
        yield from (
            replace(case, stdin=b""),
            replace(case, stdin=case.stdin[: len(case.stdin) // 2]),
        )


def _cut(case: Case, still_fails: Callable[[Case], bool]) -> Case:
    """Remove runs of lines or, from a file that has none to speak of, of bytes."""
    parts = case.data.splitlines(keepends=True)
    if len(parts) < 2 or not _is_text(case.data):
        parts = [bytes([byte]) for byte in case.data]
    halves = [len(parts) >> shift for shift in range(1, 4)]
    for size in [*(each for each in halves if each > 10), 10, 7, 5, 4, 3, 2, 1]:
        at = len(parts) - size
        while at >= 0:
            fewer = parts[:at] + parts[at + size :]
            if still_fails(smaller := replace(case, data=b"".join(fewer))):
                case, parts, at = smaller, fewer, min(at - 1, len(fewer) - size)
            else:
                at -= max(size // 4, 1)
    return case


def _zero_numbers(case: Case, still_fails: Callable[[Case], bool]) -> Case:
    """A large number that is left is then one that matters."""
    found = list(NUMBER.finditer(case.data)) if _is_text(case.data) else []
    for number in reversed(found):
        if len(number[0]) > 2:
            data = case.data[: number.start()] + b"0" + case.data[number.end() :]
            case = simpler if still_fails(simpler := replace(case, data=data)) else case
    return case


def _is_text(data: bytes) -> bool:
    return "".join(data.decode("utf-8", "surrogateescape").split()).isprintable()
