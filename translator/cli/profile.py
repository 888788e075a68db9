"""`hotchunk profile`."""

from __future__ import annotations

import json
import os
from contextlib import nullcontext
from dataclasses import asdict
from typing import BinaryIO

from translator.cli.command import Arguments, Command, Option, UsageError, switch
from translator.cli.files import check_output_paths, write_new_file, write_report
from translator.cli.options import (
    DIALECT_OPTIONS,
    FILE,
    HTML,
    LIMIT_OPTIONS,
    count,
    program_within_limits,
)
from translator.cli.process import Output, write_error
from translator.cli.run import BACKEND, ENGINE_OPTIONS, run_to_the_end, runner_from

JSON = switch("--json", "the whole profile as one line of JSON")
TOP = Option("--top", "N", count, "the most rows in a table (default: 10)")
OUTPUT = Option(
    "-o --output", "OUT", str, "write it to this file; - puts it in place of the program's output"
)
SPEEDSCOPE = Option("--speedscope", "OUT", str, "write the samples for speedscope; implies --jit")
FOLDED = Option("--folded", "OUT", str, "write folded stacks, for a flame graph; implies --jit")
PERF_MAP = switch("--perf-map", "name the guest's functions for Linux perf; implies --jit")

FILES = OUTPUT, HTML, SPEEDSCOPE, FOLDED
ROWS = 10


def profile(arguments: Arguments) -> int:
    paths = {option.flags[0]: arguments[option] for option in FILES if option in arguments}
    check_output_paths(arguments[FILE], paths)
    is_timed = any(option in arguments for option in (*ENGINE_OPTIONS, *FILES[1:], PERF_MAP))
    with open(os.devnull, "wb") if "-" in paths.values() else nullcontext(Output()) as stdout:
        return (_sample if is_timed else _count_steps)(arguments, stdout)


def _show(arguments: Arguments, text: str) -> None:
    if OUTPUT in arguments:
        write_report(arguments[OUTPUT], text)
    else:
        write_error(text)


def _count_steps(arguments: Arguments, stdout: BinaryIO) -> int:
    from translator.tools.profile_text import format_profile
    from translator.tools.profiler import Profiler

    profiler = Profiler(*program_within_limits(arguments), stdout, arguments.for_guest)
    status = run_to_the_end(profiler)
    if JSON in arguments:
        _show(arguments, json.dumps(asdict(profiler.finish())) + "\n")
    else:
        _show(arguments, format_profile(profiler.finish(), arguments.get_or(TOP, ROWS)))
    return status


def _sample(arguments: Arguments, stdout: BinaryIO) -> int:
    from translator.tools.timing import exports
    from translator.tools.timing.costs import Costs
    from translator.tools.timing.report import summarise
    from translator.tools.timing.sampler import Sampler
    from translator.tools.timing.signals import why_no_sampling
    from translator.tools.timing.text import format_times

    if reason := why_no_sampling():
        raise UsageError(reason, "without --jit, 'profile' counts steps, which works everywhere")
    runner = runner_from(arguments, arguments.get_or(BACKEND, "auto"), stdout)
    sampler = Sampler(runner)
    with sampler.sampling():
        status = run_to_the_end(runner)
    costs, stats, top = Costs(sampler), runner.stats, arguments.get_or(TOP, ROWS)
    times = summarise(costs, stats)
    is_json = JSON in arguments
    _show(arguments, json.dumps(asdict(times)) + "\n" if is_json else format_times(times, top))
    for option, export in (SPEEDSCOPE, exports.speedscope), (FOLDED, exports.folded_stacks):
        if option in arguments:
            write_report(arguments[option], export(costs))
    if PERF_MAP in arguments:  # perf looks nowhere else
        write_new_file(f"/tmp/perf-{os.getpid()}.map", exports.perf_map(costs).encode())
    if HTML in arguments:
        from translator.tools.page.of_profile import page_of_profile

        write_report(arguments[HTML], page_of_profile(costs, times, stats, top))
    return status


COMMAND = Command(
    profile,
    "Show where a program's steps go or, with --jit, its time.\n\n"
    "Steps are counted by the interpreter, by function, loop and instruction. Time is sampled at\n"
    "full speed, by function, loop and tier. The profile goes to standard error however the run\n"
    "ends, so a long one can be cut short with a limit or Ctrl-C.",
    [FILE, *ENGINE_OPTIONS, JSON, TOP, *FILES, PERF_MAP, *DIALECT_OPTIONS, *LIMIT_OPTIONS],
    [
        "profile queens.jex --max-steps 100000",
        "profile fibonacci.uvm --timeout 1 --json -o -",
        "profile --jit queens.jex --html queens.html",
    ],
    runs_guest=True,
)
