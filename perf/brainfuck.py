"""Time Brainfuck files under --jit against their straightforward translations to C."""

import os
from pathlib import Path

from perf.catalogue import dialect_of
from perf.engines import build_c, hotchunk, is_missing
from perf.options import parser_for
from perf.report import compiling, peak, seconds, table
from perf.timing import Command, check_outputs, race, require_success, scratch
from perf.transliterate import transliterate


def main() -> None:
    parser = parser_for("perf.brainfuck", __doc__, repeats=3)
    meaning = "a .b or .bf file; FILE.in, if there is one, is its input"
    parser.add_argument("files", type=Path, nargs="+", metavar="FILE", help=meaning)
    options = parser.parse_args()
    if is_missing("c"):
        parser.error("gcc is missing")
    for guest in options.files:
        if not (guest.is_file() and dialect_of(guest)):
            parser.error(f"{guest} is not a .b or .bf file")
    rows = []
    for guest in options.files:
        stdin = Path(f"{guest}.in" if os.path.exists(f"{guest}.in") else os.devnull)
        with scratch() as folder:
            twin = folder / "twin.c"
            twin.write_text(transliterate(guest.read_text("latin-1"), ".c"))
            words = {"c": build_c(twin), "jit": hotchunk(guest, "--jit", "--json")}
            commands = {name: Command(each, stdin) for name, each in words.items()}
            results = race(commands, options.repeats)
        check_outputs(results)
        require_success(results)
        c, jit = results.values()
        share = f"{jit.seconds / c.seconds:.2f}"
        rows.append([guest.name, seconds(c), seconds(jit), share, compiling(jit), peak(jit)])
    print(table(["Program", "C", "--jit", "--jit / C", "Compiling", "Peak"], rows))


if __name__ == "__main__":
    main()
