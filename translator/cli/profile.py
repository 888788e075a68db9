"""`hotchunk profile`."""

from __future__ import annotations

import json
import os
from contextlib import nullcontext
from dataclasses import asdict

from translator.cli.command import Arguments, Command, Option, switch
from translator.cli.files import check_output_path, write_report
from translator.cli.options import (
    DIALECT_OPTIONS,
    FILE,
    LIMIT_OPTIONS,
    count,
    program_within_limits,
)
from translator.cli.process import Output, write_error
from translator.cli.run import run_to_the_end
from translator.tools.profile_text import format_profile
from translator.tools.profiler import Profiler

JSON = switch("--json", "the whole profile as one line of JSON")
TOP = Option("--top", "N", count, "the most rows in a table (default: 10)")
OUTPUT = Option(
    "-o --output", "OUT", str, "write it to this file; - puts it in place of the program's output"
)


def profile(arguments: Arguments) -> int:
    path = arguments.get(OUTPUT)
    check_output_path(arguments[FILE], path)
    program, limits = program_within_limits(arguments)
    with open(os.devnull, "wb") if path == "-" else nullcontext(Output()) as stdout:
        profiler = Profiler(program, limits, stdout, arguments.for_guest)
        status = run_to_the_end(profiler)
    if JSON in arguments:
        text = json.dumps(asdict(profiler.finish())) + "\n"
    else:
        text = format_profile(profiler.finish(), arguments.get_or(TOP, 10))
    if path is None:
        write_error(text)
    else:
        write_report(path, text)
    return status


COMMAND = Command(
    profile,
    "Count where a program's steps go, by function, loop and instruction.\n\n"
    "The program is interpreted. The profile goes to standard error however the run ends,\n"
    "so a long one can be cut short with a limit or Ctrl-C.",
    [FILE, JSON, TOP, OUTPUT, *DIALECT_OPTIONS, *LIMIT_OPTIONS],
    ["profile queens.jex --max-steps 100000", "profile fibonacci.uvm --timeout 1 --json -o -"],
    runs_guest=True,
)
