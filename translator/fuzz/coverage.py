"""What a program reached: its instructions, and the branches inside their handlers."""

from __future__ import annotations

import ast
import os
import sys
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from io import BytesIO
from types import CodeType, FrameType
from typing import Any, NamedTuple

from interp import Dialect, Limits, Machine, Program
from interp.interpreter import fetch, step
from interp.machine.console import Console
from interp.machine.state import Halted
from translator.lift.constancy.reach import Reach
from translator.lift.syntax.source import syntax_of
from translator.stats import INTERPRETER_TO_BASELINE, INTERPRETER_TO_UNIT, Stats

FIRST_VISITS, INTERVAL = 8, 13
"""Tracing is slow, so a handler is traced at its first visits to each address, and then seldom."""


class Decision(NamedTuple):
    """An `if`, a `while` or a `case`. Each of its two branches has a name."""

    lines: range
    body: range
    if_true: str
    if_false: str


@dataclass
class Survey:
    steps: list[str] = field(default_factory=list)
    """The mnemonic of each."""
    branches: dict[str, bool] = field(default_factory=dict)
    """Was each branch of the dialect taken?"""

    def surely_compiled(self, stats: Stats) -> set[str]:
        """The mnemonics that a run cannot have left wholly to the interpreter."""
        most = stats.interpreted_steps
        found = {name for name, count in Counter(self.steps).items() if count > most}
        routes = INTERPRETER_TO_BASELINE, INTERPRETER_TO_UNIT
        if sum(stats.hand_overs.get(each, 0) for each in routes) == 1:  # it ran only the two ends
            found.update(self.steps[most : max(len(self.steps) - most, 0)])
        return found


_tests: dict[Dialect, dict[CodeType, dict[int, Decision]]] = {}
"""For each function that the handlers call, by line."""


def survey(program: Program, stdin: bytes, limits: Limits, steps: int) -> Survey:
    """Run a program again, in the interpreter, for as many steps as it is known to take."""
    vm = program.dialect.machine(program, limits, Console(BytesIO(stdin), BytesIO(), BytesIO()))
    tests = _tests.get(program.dialect) or _tests.setdefault(program.dialect, _find_tests(vm))
    found = Survey()
    for test in (each for table in tests.values() for each in table.values()):
        found.branches |= {test.if_true: False, test.if_false: False}

    def enter(frame: FrameType, event: str, argument: object) -> Any:
        table = tests.get(frame.f_code)
        return table and _Tracer(table, found.branches).note

    visits: Counter[int] = Counter()
    outer = sys.gettrace()
    try:
        for _ in range(steps):
            found.steps.append(fetch(vm).instruction.mnemonic)
            visit = visits[vm.pc] = visits[vm.pc] + 1
            sys.settrace(enter if visit <= FIRST_VISITS or visit % INTERVAL == 0 else outer)
            step(vm)
            sys.settrace(outer)
    except (Halted, Exception):
        pass  # the oracle has seen how it ends
    finally:
        sys.settrace(outer)
    return found


class _Tracer:
    """Follows one call."""

    def __init__(self, tests: dict[int, Decision], branches: dict[str, bool]) -> None:
        self._tests = tests
        self._branches = branches
        self._open: Decision | None = None

    def note(self, frame: FrameType, event: str, argument: object) -> Any:
        test, line = self._open, frame.f_lineno if event == "line" else 0
        if test and event != "exception" and line not in test.lines:
            self._branches[test.if_true if line in test.body else test.if_false] = True
        self._open = self._tests.get(line)
        return self.note


def _find_tests(vm: Machine[Any]) -> dict[CodeType, dict[int, Decision]]:
    found = {}
    for function, is_called in Reach(vm).functions.items():
        is_setting_up = function.__name__ in ("__init__", "__post_init__", "prepare")
        if is_called and not is_setting_up and (tree := syntax_of(function)):
            tests = _tests_in(tree, os.path.basename(function.__code__.co_filename))
            found[function.__code__] = {line: test for test in tests for line in test.lines}
    return {code: table for code, table in found.items() if table}


def _tests_in(parent: ast.AST, file: str) -> Iterator[Decision]:
    for node in ast.iter_child_nodes(parent):
        if isinstance(node, (ast.FunctionDef, ast.Lambda, ast.ClassDef)):
            continue
        yield from _tests_in(node, file)
        match node:
            case ast.match_case(ast.MatchAs(None), None) | ast.While(ast.Constant()):
                continue
            case ast.If(test, body) | ast.While(test, body):
                first, last = node.lineno, test.end_lineno
            case ast.match_case(pattern, guard, body):
                first, last = pattern.lineno, (guard or pattern).end_lineno
            case _:
                continue
        if last and last < body[0].lineno:  # a line event cannot tell otherwise
            inside = range(body[0].lineno, (body[-1].end_lineno or 0) + 1)
            place = f"{file}:{first}"
            yield Decision(range(first, last + 1), inside, f"{place} true", f"{place} false")
