"""One test: all that the generators hand to the oracle."""

from __future__ import annotations

import os
import shlex
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cache, lru_cache

from interp import Dialect, Program, find_dialect, load
from translator.specialise.planning.planner import Bounds

ENGINES = ("baseline", "cpython", "llvm")
"""The baseline is first, since a bug of its own would show with llvm too."""


@dataclass(frozen=True)
class Target:
    """A dialect as the command line names it, so that any process can find it."""

    name: str
    options: tuple[tuple[str, int], ...] = ()

    def dialect(self) -> Dialect:
        return _find(self)


@cache
def _find(target: Target) -> Dialect:
    dialect = find_dialect(target.name)
    return dialect.configure(**dict(target.options)) if target.options else dialect


@lru_cache(maxsize=2)
def load_file(dialect: Dialect, extension: str, data: bytes) -> Program:
    """A program is loaded several times over, as it is made and then judged."""
    return load(data, dialect, name="program" + extension)


@dataclass(frozen=True)
class Case:
    target: Target
    extension: str
    data: bytes
    """The program's file."""
    stdin: bytes = b""
    steps: int | None = None
    depth: int | None = None
    stack_size: int | None = None
    cpython: int | None = 0
    llvm: int | None = 0
    baseline: int | None = 0
    """The threshold for each back end, or None to leave it out."""
    bounds: Bounds = field(default_factory=Bounds)
    calls: tuple[str, ...] = ()
    """The functions to call from Python, after a normal end."""
    runs: frozenset[str] = field(default=frozenset(), compare=False)
    """The mnemonics that it was seen to run."""

    @property
    def options(self) -> dict[str, int]:
        own = {} if self.stack_size is None else {"stack_size": self.stack_size}
        return dict(self.target.options) | own

    @property
    def thresholds(self) -> dict[str, int]:
        """By engine, for those that are not left out."""
        pairs = zip(ENGINES, (self.baseline, self.cpython, self.llvm), strict=True)
        return {engine: threshold for engine, threshold in pairs if threshold is not None}

    def on(self, thresholds: Mapping[str, int]) -> Case:
        """The same case, for these engines alone."""
        baseline, cpython, llvm = map(thresholds.get, ENGINES)
        return replace(self, baseline=baseline, cpython=cpython, llvm=llvm)

    def with_data(self, data: bytes) -> Case:
        return replace(self, data=data)

    def program(self) -> Program:
        """Raises LoadError."""
        target = Target(self.target.name, tuple(self.options.items()))
        return load_file(target.dialect(), self.extension, self.data)

    def replay_command(self, path: str, input_path: str, *budgets: str) -> str:
        words = ["hotchunk", "check", path, "--dialect", self.target.name, *budgets]
        for name, value in self.options.items():
            words += ["--option", f"{name}={value}"]
        for name, value, usual in zip(Bounds._fields, self.bounds, Bounds(), strict=True):
            words += ["--bound", f"{name}={value}"] * (value != usual)
        words += [word for name in self.calls for word in ("--call", name)]
        threshold = self.llvm or self.cpython or self.baseline or 0  # `check` tries 0 in any case
        numbers = {"--threshold": threshold, "--max-steps": self.steps, "--max-depth": self.depth}
        for flag, number in numbers.items():
            words += [flag, str(number)] * (number is not None)
        return f"{shlex.join(words)} < {shlex.quote(input_path if self.stdin else os.devnull)}"
