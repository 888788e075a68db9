"""Time `profile --jit` against `run --jit`, each with a warm cache."""

import os
import sys
from dataclasses import replace
from pathlib import Path

from perf.catalogue import workloads
from perf.engines import hotchunk
from perf.options import parser_for
from perf.report import milliseconds, table
from perf.timing import Command, check_outputs, race, require_success, run, scratch

BOUND = 1.3


def main() -> int:
    parser = parser_for("perf.profiling", __doc__, repeats=5)
    parser.add_argument("files", nargs="*", type=Path, metavar="FILE", help="default: workloads")
    parser.add_argument("--dialect", help="of the files")
    options = parser.parse_args()
    rows, worst = [], 0.0
    with scratch() as folder:
        for guest in options.files or [it.write_guest("full", folder) for it in workloads()]:
            words = hotchunk(
                guest, "--jit", *["--dialect", options.dialect] * bool(options.dialect)
            )
            plain = Command(words, cache=folder / "cache")
            words = [*("profile" if word == "run" else word for word in words), "-o", os.devnull]
            commands = {"run": plain, "profile": replace(plain, words=words)}
            for command in commands.values():
                run(command)
            results = race(commands, options.repeats)
            check_outputs(results)
            require_success(results)
            before, after = (each.seconds for each in results.values())
            rows.append([guest.name, *map(milliseconds, (before, after)), f"{after / before:.2f}"])
            worst = max(worst, after / before)
    print(table(["Program", "Run", "Profile", f"Profile / run (at most {BOUND})"], rows))
    return int(worst > BOUND)


if __name__ == "__main__":
    sys.exit(main())
