"""How peak memory grows with ten times the garbage of each kind, under --jit."""

from pathlib import Path

from interp import find_dialect
from perf.engines import hotchunk
from perf.guests import MACHINES_FOLDER
from perf.options import parser_for, positive
from perf.report import peak, table
from perf.timing import Command, race, require_success, scratch

JEX_KINDS = {
    "objects": "item.value = i;",
    "object_cycles": "item.value = i; item.other = object(); item.other.other = item;",
    "strings": 'item.value = "item " + str(i);',
}
LITTER = str(MACHINES_FOLDER / "litter.py")
KINDS = [*JEX_KINDS, *(each for each in find_dialect(LITTER).instructions if each != "repeat")]


def program(fill: str, rounds: int) -> str:
    """Items are chained in hundreds, so that no optimiser can leave out their allocation."""
    return f"""
        var chain = null;
        var i = 0;
        while (i < {rounds}) {{
            if (i mod 100 == 0) {{ chain = null; }}
            var item = object();
            {fill}
            item.next = chain;
            chain = item;
            i = i + 1;
        }}
        println(chain.value);
    """


def command(kind: str, rounds: int, folder: Path) -> Command:
    if kind in JEX_KINDS:
        guest, dialect = folder / f"{kind}-{rounds}.jex", "jex"
        guest.write_text(program(JEX_KINDS[kind], rounds))
    else:
        guest, dialect = folder / f"{kind}-{rounds}.hasm", LITTER
        guest.write_text(f"start: {kind}\nrepeat {rounds} start\n")
    return Command(hotchunk(guest, "--jit", "--json", "--dialect", dialect))


def main(words: list[str] | None = None) -> None:
    parser = parser_for("perf.garbage", __doc__, repeats=3)
    parser.add_argument("kinds", nargs="*", metavar="KIND", help=f"any of {', '.join(KINDS)}")
    parser.add_argument("--rounds", type=positive, default=2_000_000, metavar="N")
    options = parser.parse_args(words)
    if unknown := set(options.kinds) - set(KINDS):
        parser.error(f"unknown kind '{min(unknown)}': choose from {', '.join(KINDS)}")
    counts = options.rounds, 10 * options.rounds
    rows = []
    with scratch() as folder:
        for kind in options.kinds or KINDS:
            commands = {f"{kind} {rounds}": command(kind, rounds, folder) for rounds in counts}
            results = race(commands, options.repeats)
            require_success(results)
            few, many = results.values()
            rows.append([kind, peak(few), peak(many), f"{many.peak_bytes / few.peak_bytes:.2f}"])
    print(table(["Garbage", *(f"{each:,} rounds" for each in counts), "Ratio (target: 1.2)"], rows))


if __name__ == "__main__":
    main()
