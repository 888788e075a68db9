"""Times whole processes, in turns, so that a change in the machine's load touches all alike."""

import compileall
import functools
import hashlib
import importlib.util
import json
import os
import shutil
import signal
import subprocess
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

LAUNCHER = Path(__file__).with_name("launch.py")
CPU_SECONDS = 300
"""Ends a run that has fallen back to the interpreter at a size meant for native code."""
KILLED = "killed"


@dataclass(frozen=True)
class Command:
    words: list[str]
    stdin: Path = Path(os.devnull)
    cache: Path | None = None
    """By default, each run has a new and empty one."""
    first_cache: Path | None = None
    """What each run's new cache starts as a copy of."""
    cpu_seconds: int = CPU_SECONDS


@dataclass
class Result:
    """One run, or the medians of several."""

    seconds: float = 0.0
    peak_bytes: float = 0.0
    output: str = ""
    """Its SHA-256."""
    problem: str = ""
    """Why the figures do not count, if they do not."""
    compile_seconds: float = 0.0
    compiled_instructions: int = 0
    from_cache: bool = False
    samples: list[float] = field(default_factory=list)


@contextmanager
def scratch() -> Iterator[Path]:
    with TemporaryDirectory(prefix="hotchunk-perf-") as folder:
        yield Path(folder)


def race(commands: Mapping[str, Command], repeats: int) -> dict[str, Result]:
    """Run each command `repeats` times, or until it fails."""
    runs: dict[str, list[Result]] = {name: [] for name in commands}
    for _ in range(repeats):
        for name, command in commands.items():
            if not any(each.problem for each in runs[name]):
                runs[name].append(run(command))
    return {name: _medians(each) for name, each in runs.items()}


def check_outputs(results: Mapping[str, Result]) -> None:
    """Hold every output to that of the first command that ran to its end."""
    finished = [(name, each) for name, each in results.items() if not each.problem]
    for _, result in finished[1:]:
        if result.output != finished[0][1].output:
            result.problem = f"its output differs from that of {finished[0][0]}"


def require_success(results: Mapping[str, Result]) -> None:
    for name, result in results.items():
        if result.problem:
            raise SystemExit(f"error: {name}: {result.problem}")


def run(command: Command) -> Result:
    _compile_modules()
    with scratch() as folder:
        report, limit = folder / "report", str(command.cpu_seconds)
        if command.first_cache:
            shutil.copytree(command.first_cache, folder / "cache")
        environment = {**os.environ, "XDG_CACHE_HOME": str(command.cache or folder / "cache")}
        environment.pop("PYTHONUNBUFFERED", None)
        with command.stdin.open("rb") as stdin, (folder / "output").open("w+b") as stdout:
            errors = subprocess.run(
                [sys.executable, "-I", "-S", LAUNCHER, report, limit, *command.words],
                stdin=stdin,
                stdout=stdout,
                stderr=subprocess.PIPE,
                env=environment,
                check=True,
            ).stderr.decode(errors="replace")
            stdout.seek(0)
            digest = hashlib.file_digest(stdout, "sha256").hexdigest()
        status, seconds, peak = report.read_text().split()
    result = Result(float(seconds), int(peak), digest)
    if int(status) in (-signal.SIGKILL, -signal.SIGXCPU):
        result.problem = (
            f"{KILLED} after {result.seconds:.0f} s (the limit is {limit} s of CPU time)"
        )
    elif status != "0":
        result.problem = f"status {status}: {errors.strip()[:500]}"
    elif "--json" in command.words:
        _note_stats(result, errors.splitlines()[-1])
    elif errors:
        result.problem = errors.strip()[:500]
    return result


def _note_stats(result: Result, line: str) -> None:
    stats = json.loads(line)
    units = stats["compilations"]
    result.compile_seconds = sum(each["seconds"] for each in units)
    result.compiled_instructions = sum(each["instructions"] for each in units)
    native = [each for each in units if each["backend"] == "llvm"]
    result.from_cache = bool(native) and all(each["cached"] for each in native)
    if stats["failures"]:  # what was timed is then some lower tier
        result.problem = f"failed to compile: {stats['failures'][0]}"


def _medians(runs: list[Result]) -> Result:
    varies = len({each.output for each in runs}) > 1
    return Result(
        seconds=median(each.seconds for each in runs),
        peak_bytes=median(each.peak_bytes for each in runs),
        output=runs[0].output,
        problem=runs[-1].problem or ("its output varies" if varies else ""),
        compile_seconds=median(each.compile_seconds for each in runs),
        compiled_instructions=runs[0].compiled_instructions,
        from_cache=all(each.from_cache for each in runs),
        samples=[each.seconds for each in runs],
    )


@functools.cache
def _compile_modules() -> None:
    """Write the .pyc files, as installing a wheel does."""
    for package in "interp", "translator", "llvmlite", "bytecode":
        spec = importlib.util.find_spec(package)
        if spec is not None and spec.origin is not None:
            compileall.compile_dir(Path(spec.origin).parent, quiet=2)
