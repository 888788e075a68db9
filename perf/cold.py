"""What 50,000 instructions of cold code add to a hot loop's time under --jit."""

from perf.engines import hotchunk
from perf.generated import STIR_LENGTH, loop, stir
from perf.options import parser_for
from perf.report import compiling, milliseconds, table
from perf.timing import Command, race, require_success, scratch

COLD = stir(50_000 // STIR_LENGTH, seed=1)
PLACES = {
    "none": ("", ""),
    "run once, before the loop": (COLD, ""),
    "never run, on a branch in the loop": ("", f"Get 0\nJGT warm\nPop\n{COLD}label warm\n"),
}
"""What goes before the loop, and what goes in it."""


def main() -> None:
    options = parser_for("perf.cold", __doc__, repeats=7).parse_args()
    with scratch() as folder:
        commands = {}
        for index, (name, (before, inside)) in enumerate(PLACES.items()):
            hot, once = folder / f"hot{index}.tiny", folder / f"once{index}.tiny"
            hot.write_text(loop(inside + stir(4), 1_000_000, before))
            once.write_text(loop(inside + stir(4), 1, before))
            commands[name] = Command(hotchunk(hot, "--jit", "--json"))
            commands[f"{name}: load"] = Command(hotchunk(once))
        results = race(commands, options.repeats)
    require_success(results)
    rows = []
    for name in PLACES:
        result = results[name]
        added = result.seconds - results["none"].seconds
        # What the same code adds to the interpreter: loading it and, if it runs, one pass over it.
        loading = results[f"{name}: load"].seconds - results["none: load"].seconds
        times = map(milliseconds, (result.seconds, added, loading))
        share = f"{added / loading:.2f}" if loading else "-"
        rows.append([name, compiling(result), *times, share])
    heading = ["Cold code", "Compiling", "--jit", "Added", "Loading", "Added / loading (target: 1)"]
    print(table(heading, rows))


if __name__ == "__main__":
    main()
