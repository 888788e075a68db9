"""How compile time grows with ten times the hot code."""

from perf.engines import hotchunk
from perf.generated import STIR_LENGTH, loop, stir
from perf.options import parser_for, positive
from perf.report import compiling, seconds, table
from perf.timing import Command, race, require_success, scratch

ROUNDS = 20_000
AT_ONCE = "--jit", "--threshold", "100"
"""On the guest's thread, or the run would end before LLVM has done."""


def main() -> None:
    parser = parser_for("perf.hot", __doc__, repeats=3)
    parser.add_argument("--longest", type=positive, default=10_000, metavar="INSTRUCTIONS")
    options = parser.parse_args()
    with scratch() as folder:
        commands = {}
        for share in 100, 10, 1:
            pieces = max(1, options.longest // share // STIR_LENGTH)
            guest = folder / f"loop{pieces}.tiny"
            guest.write_text(loop(stir(pieces), ROUNDS))
            commands[f"{pieces * STIR_LENGTH:,}"] = Command(hotchunk(guest, *AT_ONCE, "--json"))
        results = race(commands, options.repeats)
    require_success(results)
    rows, previous = [], 0.0
    for name, each in results.items():
        growth = f"{each.compile_seconds / previous:.2f}" if previous else "-"
        rows.append(
            [name, f"{each.compiled_instructions:,}", seconds(each), compiling(each), growth]
        )
        previous = each.compile_seconds
    print(table(["Hot instructions", "Compiled", "Time", "Compiling", "Growth (target: 12)"], rows))


if __name__ == "__main__":
    main()
