"""The benchmark's results as Markdown."""

import os
import platform
import shutil
import subprocess
from collections.abc import Callable, Iterable, Sequence
from importlib.metadata import version
from pathlib import Path

from perf.benchmark import MISSING, Row, mean, ratio
from perf.timing import Result


def table(heading: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """Padded, so that it reads in a terminal too."""
    lines = [heading, *rows]
    widths = [max(3, *map(len, column)) for column in zip(*lines, strict=True)]
    rule = ["-" * widths[0], *("-" * (width - 1) + ":" for width in widths[1:])]
    lines.insert(1, rule)
    padded = ([line[0].ljust(widths[0]), *map(str.rjust, line[1:], widths[1:])] for line in lines)
    return "\n".join(f"| {' | '.join(cells)} |" for cells in padded)


def seconds(result: Result) -> str:
    return f"{result.seconds:.2f} s"


def milliseconds(time: float) -> str:
    return f"{time * 1000:,.1f} ms"


def compiling(result: Result) -> str:
    return f"{result.compile_seconds * 1000:,.0f} ms"


def peak(result: Result) -> str:
    return f"{result.peak_bytes / 2**20:,.0f} MiB"


def speed_up(row: Row) -> float | None:
    """How many times faster the CPython back end is than the interpreter, for the same steps."""
    unscaled = ratio(row, "interp", "cpython")
    return None if unscaled is None else unscaled * row.step_ratio


def cell(result: Result | None, show: Callable[[Result], str]) -> str:
    if result is None:
        return "-"
    if result.problem:
        return MISSING if result.problem.startswith(MISSING) else "failed"
    return show(result)


def _figures(rows: list[Row], engine: str, show: Callable[[Result], str]) -> list[str]:
    return [*(cell(row.results.get(engine), show) for row in rows), ""]


def _ratios(rows: list[Row], values: list[float | None]) -> list[str]:
    """A column that ends in its geometric mean, which says so if it leaves any workload out."""
    known = [each for each in values if each is not None]
    summary = f"{mean(rows, values):.2f}" if known else "-"
    if 0 < len(known) < len(values):
        summary += f" (of {len(known)})"
    return [*("-" if each is None else f"{each:.2f}" for each in values), summary]


def _by_columns(rows: list[Row], columns: dict[str, list[str]]) -> str:
    names = [*(row.name for row in rows), "geometric mean"]
    return table(["Workload", *columns], zip(names, *columns.values(), strict=True))


def native_table(rows: list[Row]) -> str:
    columns = {
        "C": _figures(rows, "c", seconds),
        "LuaJIT": _figures(rows, "luajit", seconds),
        "--jit": _figures(rows, "jit", seconds),
        "--jit / C": _ratios(rows, [ratio(row, "jit", "c") for row in rows]),
        "--jit / LuaJIT": _ratios(rows, [ratio(row, "jit", "luajit") for row in rows]),
        "Compiling": _figures(rows, "jit", compiling),
        "Peak: C": _figures(rows, "c", peak),
        "Peak: LuaJIT": _figures(rows, "luajit", peak),
        "Peak: --jit": _figures(rows, "jit", peak),
    }
    return _by_columns(rows, columns)


def python_table(rows: list[Row]) -> str:
    columns = {
        "Python": _figures(rows, "python", seconds),
        "cpython": _figures(rows, "cpython", seconds),
        "cpython / Python": _ratios(rows, [ratio(row, "cpython", "python") for row in rows]),
        "Interpreter (scaled) / cpython": _ratios(rows, [speed_up(row) for row in rows]),
        "Compiling": _figures(rows, "cpython", compiling),
        "Peak: Python": _figures(rows, "python", peak),
        "Peak: cpython": _figures(rows, "cpython", peak),
        "Interpreter (small size)": _figures(rows, "interp", seconds),
    }
    return _by_columns(rows, columns)


def markdown(rows: list[Row], repeats: int) -> str:
    engines = rows[0].results.keys()
    parts = [native_table(rows)] if engines & {"c", "luajit", "jit"} else []
    parts += [python_table(rows)] if engines & {"python", "cpython", "interp"} else []
    groups = sorted({row.group for row in rows if row.group})
    note = f" A mean counts {' and '.join(groups)} once." if groups else ""
    return "\n\n".join([*parts, f"Medians of {repeats}.{note} {describe_machine()}."]) + "\n"


def describe_machine(peers: bool = True) -> str:
    processor = platform.machine()
    if (cpuinfo := Path("/proc/cpuinfo")).exists():
        models = (line for line in cpuinfo.read_text().splitlines() if "model name" in line)
        processor = next(models, processor).split(":")[-1].strip()
    parts = [
        f"{processor}, {os.cpu_count()} cores, {platform.system()}",
        f"Python {platform.python_version()}",
        f"llvmlite {version('llvmlite')}",
    ]
    if peers:
        parts += [_version_of("gcc", "--version"), _version_of("luajit", "-v").partition(" -- ")[0]]
    return "; ".join(parts)


def _version_of(program: str, option: str) -> str:
    if not shutil.which(program):
        return f"{program} is missing"
    return subprocess.check_output([program, option], text=True).splitlines()[0]
