"""The command that runs a program on each engine, ours and our peers'."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import interp
from perf.catalogue import Workload, dialect_of
from perf.timing import Command
from translator import Runner

OPTIONS = {
    "jit": ["--jit"],
    "baseline": ["--backend", "baseline"],
    "cpython": ["--backend", "cpython"],
    "interp": [],
}
PEERS = {"c": "gcc", "luajit": "luajit", "python": sys.executable}
ENGINES = [*PEERS, "jit", "cpython", "interp"]


def is_missing(engine: str) -> bool:
    return engine in PEERS and shutil.which(PEERS[engine]) is None


def hotchunk(guest: Path, *options: str) -> list[str]:
    """The installed command, as a user would type it."""
    script = Path(sys.executable).with_name("hotchunk")
    start = [str(script)] if script.exists() else [sys.executable, "-m", "translator"]
    dialect = dialect_of(guest)
    return [*start, "run", *options, *(["--dialect", dialect] if dialect else []), str(guest)]


def build_c(source: Path) -> list[str]:
    # Unlike GNU C, standard C keeps gcc from fusing float operations, which changes results.
    executable = str(source.with_suffix(""))
    subprocess.run(["gcc", "-O2", "-std=c11", "-o", executable, source], check=True)
    return [executable]


def prepare(workload: Workload, engine: str, scale: str, folder: Path) -> Command:
    if engine in OPTIONS:
        return Command(hotchunk(workload.write_guest(scale, folder), *OPTIONS[engine], "--json"))
    if engine == "c":
        return Command(build_c(workload.write_twin(".c", scale, folder)))
    extension = ".lua" if engine == "luajit" else ".py"
    return Command([PEERS[engine], str(workload.write_twin(extension, scale, folder))])


def count_steps(guest: Path) -> int:
    """How many instructions a program runs. Under a budget, compiled code counts them too."""
    program, limits = interp.load(guest, dialect_of(guest)), interp.Limits(steps=1 << 60)
    with open(os.devnull, "wb") as nowhere:
        return Runner(program, limits=limits, stdout=nowhere, cache=False).run().steps
