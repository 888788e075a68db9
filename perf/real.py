"""Time realistic programs on RV32IM, a 6502 and Lox, against QEMU, sim65 and Lua or clox."""

import json
import sys
from argparse import ArgumentParser
from dataclasses import asdict, dataclass, field
from pathlib import Path
from statistics import geometric_mean

from perf.benchmark import MISSING
from perf.engines import OPTIONS, hotchunk
from perf.guests import (
    CONVENTIONS,
    LUAS,
    Guest,
    Target,
    Unavailable,
    guests_in,
    own_guests,
    peer_command,
    peers_of,
)
from perf.options import add_cache_option, parser_for, positive, positive_fraction
from perf.report import cell, describe_machine, peak, seconds, table
from perf.timing import CPU_SECONDS, Command, Result, check_outputs, race, run, scratch

PEER = "peer"
"""The label of a program's main peer. Any other goes by its name, which is one of `LUAS`."""
SHORT = 1 / 200
"""The scale at which the interpreter takes seconds, and not the better part of an hour."""
WARMERS = 3
"""How many other programs a cache has seen. More would add little but time."""


@dataclass
class Comparison:
    """One program's results: its peers', and those of each back end in each convention."""

    name: str
    results: dict[str, Result]

    def ratio(self, label: str, peer: str = PEER) -> float | None:
        ours, theirs = self.results[label], self.results.get(peer)
        if theirs is None or ours.problem or theirs.problem:
            return None
        return ours.seconds / theirs.seconds


@dataclass
class Bench:
    folder: Path
    """For what is built, and for caches."""
    backends: list[str]
    conventions: list[str]
    scale: float = 1.0
    repeats: int = 1
    warm: bool = True
    cpu_seconds: int = CPU_SECONDS
    clox: Path | None = None
    dialect: str | None = None
    _caches: dict[tuple[str, ...], Path | Result] = field(default_factory=dict)

    def contenders(self, target: Target) -> dict[str, tuple[str, str]]:
        """The back end and the dialect for each column."""
        if self.dialect:
            return {backend: (backend, self.dialect) for backend in self.backends}
        return {
            f"{backend}, {convention}": (backend, target.dialects[convention])
            for backend in self.backends
            for convention in self.conventions
            if convention in target.dialects
        }

    def measure(self, guest: Guest) -> Comparison:
        contenders = self.contenders(guest.target)
        first, *others = peers_of(guest, self.clox)
        peers = {PEER: first} | {each: each for each in others}
        labels = [*peers, *contenders]
        try:
            built = guest.build(self.scale, self.folder)
        except Unavailable as absent:
            return Comparison(guest.name, {label: missing(absent) for label in labels})
        commands: dict[str, Command] = {}
        results: dict[str, Result] = {}
        for label, peer in peers.items():
            try:
                words = peer_command(peer, built, self.clox)
                commands[label] = Command(words, cpu_seconds=self.cpu_seconds)
            except Unavailable as absent:
                results[label] = missing(absent)
        for label, (backend, dialect) in contenders.items():
            cache = self._cache_for(guest, backend, dialect)
            if isinstance(cache, Result):
                results[label] = cache
            else:
                words = _command_line(built, backend, dialect)
                commands[label] = Command(words, first_cache=cache, cpu_seconds=self.cpu_seconds)
        results |= race(commands, self.repeats)
        results = {label: results[label] for label in labels}
        check_outputs(results)
        return Comparison(guest.name, results)

    def _cache_for(self, guest: Guest, backend: str, dialect: str) -> Path | Result | None:
        """A cache that has seen other programs, or the failure to make one."""
        if not self.warm or backend == "interp":
            return None
        others = warmers(guest)
        key = (backend, dialect, *(each.name for each in others))
        if key not in self._caches:
            self._caches[key] = self._warm(others, backend, dialect)
        return self._caches[key]

    def _warm(self, others: list[Guest], backend: str, dialect: str) -> Path | Result:
        cache = self.folder / f"cache{len(self._caches)}"
        cache.mkdir()
        for other in others:
            with scratch() as folder:
                try:
                    words = _command_line(other.build(SHORT, folder), backend, dialect)
                except Unavailable as absent:
                    return missing(f"{absent}, or --cache empty")
                result = run(Command(words, cache=cache, cpu_seconds=self.cpu_seconds))
            if result.problem:
                return Result(problem=f"warming the cache with {other.name}: {result.problem}")
        return cache


def _command_line(built: Path, backend: str, dialect: str) -> list[str]:
    return hotchunk(built, *OPTIONS[backend], "--json", "--dialect", dialect)


def missing(what: object) -> Result:
    return Result(problem=f"{MISSING}: {what}")


def warmers(guest: Guest) -> list[Guest]:
    """Our own programs for the same machine. One with the guest's name may be the guest."""
    alike = (each for each in own_guests() if each.target is guest.target)
    return [each for each in alike if each.name != guest.name][:WARMERS]


def machine_table(rows: list[Comparison], peer: str) -> str:
    def figures(label: str) -> list[Result | None]:
        return [row.results.get(label) for row in rows]

    peers = {PEER: peer} | {each: each for each in LUAS if any(figures(each))}
    labels = [label for label in rows[0].results if label not in peers]
    columns = {name: [cell(each, seconds) for each in figures(key)] for key, name in peers.items()}
    columns |= {label: [cell(each, seconds) for each in figures(label)] for label in labels}
    for key, name in peers.items():
        for label in labels:
            columns[f"{label} / {name}"] = _ratios([row.ratio(label, key) for row in rows])
    columns[f"Peak: {peer}"] = [cell(each, peak) for each in figures(PEER)]
    for label in labels:
        measured = [each for each in figures(label) if each and not each.problem]
        largest = max(measured, key=lambda each: each.peak_bytes, default=None)
        columns[f"Peak: {label}"] = [cell(each, peak) for each in figures(label)]
        columns[f"Peak: {label}"] += ["", cell(largest, peak)]
    names = [*(row.name for row in rows), "geometric mean", "worst"]
    padded = (column + [""] * (len(names) - len(column)) for column in columns.values())
    return table(["Program", *columns], zip(names, *padded, strict=True))


def _ratios(values: list[float | None]) -> list[str]:
    """A column that ends in its geometric mean and its worst, which say what they leave out."""
    known = [each for each in values if each is not None]
    cells = ["-" if each is None else f"{each:.2f}" for each in values]
    if not known:
        return [*cells, "-", "-"]
    share = f" (of {len(known)})" if len(known) < len(values) else ""
    return [*cells, f"{geometric_mean(known):.2f}{share}", f"{max(known):.2f}{share}"]


def _parser() -> ArgumentParser:
    parser = parser_for("perf.real", __doc__, repeats=3)
    add = parser.add_argument
    add("names", nargs="*", metavar="NAME", help="only programs with this in their names, as 6502/")
    add("--folder", type=Path, metavar="DIR", help="time the *.elf, *.sim and *.lox there instead")
    backends = f"any of {', '.join(OPTIONS)}, with commas between (default: jit)"
    add("--backend", default="jit", metavar="LIST", help=backends)
    machine = parser.add_mutually_exclusive_group().add_argument
    conventions = "calls as vm.call or vm.jump, or the Lox of examples/ (default: all)"
    machine("--convention", choices=CONVENTIONS, help=conventions)
    machine("--dialect", metavar="FILE.py", help="another definition of the programs' machine")
    add_cache_option(parser)
    scale = f"multiply the sizes (default: 1, or {SHORT} with cpython or interp)"
    add("--scale", type=positive_fraction, metavar="FACTOR", help=scale)
    add("--clox", type=Path, metavar="FILE", help="the main peer for plain Lox")
    limit = "fail a run that uses this much processor time (default: %(default)s)"
    add("--cpu-limit", type=positive, default=60, metavar="SECONDS", help=limit)
    add("--json", type=Path, metavar="FILE", help="write every figure")
    return parser


def _choose(parser: ArgumentParser, folder: Path | None, words: list[str]) -> list[Guest]:
    guests = guests_in(folder) if folder else own_guests()
    if not guests:
        parser.error(f"there is no *.elf, *.sim or *.lox in {folder}")
    for word in words:
        if not any(word in each.name for each in guests):
            names = ", ".join(each.name for each in guests)
            parser.error(f"no program has '{word}' in its name: {names}")
    return [each for each in guests if not words or any(word in each.name for word in words)]


def main(words: list[str] | None = None) -> int:
    parser = _parser()
    options = parser.parse_args(words)
    backends = options.backend.split(",")
    if unknown := set(backends) - set(OPTIONS):
        parser.error(f"unknown back end '{min(unknown)}': choose from {', '.join(OPTIONS)}")
    if options.folder and options.scale:
        parser.error("--scale cannot resize the programs of --folder")
    if options.json and not options.json.parent.is_dir():
        parser.error(f"there is no folder {options.json.parent}")
    guests = _choose(parser, options.folder, options.names)
    if options.dialect and len({each.target.extension for each in guests}) > 1:
        parser.error("--dialect is for one machine: name its programs, as in lox/")
    if options.convention:
        guests = [each for each in guests if options.convention in each.target.dialects]
        if not guests:
            parser.error(f"these programs' machine has no '{options.convention}' convention")

    tables: dict[tuple[str, str], list[Comparison]] = {}
    with scratch() as folder:
        bench = Bench(
            folder,
            backends,
            conventions=[options.convention] if options.convention else list(CONVENTIONS),
            scale=options.scale or (SHORT if {"cpython", "interp"} & set(backends) else 1.0),
            repeats=options.repeats,
            warm=options.cache == "seen",
            cpu_seconds=options.cpu_limit,
            clox=options.clox,
            dialect=options.dialect,
        )
        for guest in guests:
            row = bench.measure(guest)
            peer = peers_of(guest, options.clox)[0]
            tables.setdefault((guest.target.name, peer), []).append(row)
            progress = (f"{key} {it.problem or seconds(it)}" for key, it in row.results.items())
            print(f"{row.name}: {'; '.join(progress)}", file=sys.stderr)

    for (_, peer), rows in tables.items():
        print(machine_table(rows, peer), end="\n\n")
    cache = "has seen other programs" if bench.warm else "is empty"
    print(
        f"Medians of {bench.repeats}, with a cache that {cache}. {describe_machine(peers=False)}."
    )
    rows = [row for each in tables.values() for row in each]
    if options.json:
        figures = {"machine": describe_machine(peers=False), "programs": list(map(asdict, rows))}
        options.json.write_text(json.dumps(figures, indent=2) + "\n")
    problems = (each.problem for row in rows for each in row.results.values())
    return int(any(each and not each.startswith(MISSING) for each in problems))


if __name__ == "__main__":
    sys.exit(main())
