"""Time a trivial program under --jit against `python -c pass`."""

import subprocess
import sys

from perf.engines import hotchunk
from perf.options import parser_for
from perf.report import milliseconds, table
from perf.timing import Command, race, require_success, scratch

PROGRAMS = {
    "one.tiny": "Push 1\nPrint\n",
    "one.uvm": "SET 1 r0\nDBGREG r0\nHALT\n",
    "one.vsvm": "ICONST 1, PRINT, HALT\n",
    "one.calc": "1\n",
    "one.jasm": ".script\nConstant 1\nPrint\n",
    "one.jex": "println(1);\n",
}
BASELINE = "python -c pass"


def compilers_imported(command: Command) -> str:
    words = command.words[command.words[0] == sys.executable :]
    traced = [sys.executable, "-X", "importtime", *words]
    lines = subprocess.run(traced, capture_output=True, text=True, check=True).stderr.splitlines()
    modules = {line.rpartition("|")[2].strip() for line in lines}
    return ", ".join(sorted(modules & {"llvmlite", "bytecode"})) or "none"


def main() -> None:
    options = parser_for("perf.startup", __doc__, repeats=21).parse_args()
    with scratch() as folder:
        commands = {BASELINE: Command([sys.executable, "-c", "pass"])}
        for name, text in PROGRAMS.items():
            (folder / name).write_text(text)
            commands[name] = Command(hotchunk(folder / name, "--jit"))
        results = race(commands, options.repeats)
        require_success(results)
        rows = [
            [
                name,
                milliseconds(each.seconds),
                f"{each.seconds / results[BASELINE].seconds:.2f}",
                compilers_imported(commands[name]),
            ]
            for name, each in results.items()
        ]
    print(table(["Program", "Time", "Ratio (target: 3)", "Compilers imported"], rows))
    if any(name.startswith("__editable__") for name in sys.modules):
        print("\nAn editable install slows `python -c pass` too, which flatters these ratios.")


if __name__ == "__main__":
    main()
