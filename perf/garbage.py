"""How peak memory grows with ten times the garbage, in Jex under --jit."""

from perf.engines import hotchunk
from perf.options import parser_for, positive
from perf.report import peak, table
from perf.timing import Command, race, require_success, scratch

KINDS = {
    "objects": "item.value = i;",
    "cycles": "item.value = i; item.other = object(); item.other.other = item;",
    "strings": 'item.value = "item " + str(i);',
}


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


def main() -> None:
    parser = parser_for("perf.garbage", __doc__, repeats=3)
    parser.add_argument("--rounds", type=positive, default=2_000_000, metavar="N")
    options = parser.parse_args()
    counts = options.rounds, 10 * options.rounds
    rows = []
    with scratch() as folder:
        for kind, fill in KINDS.items():
            commands = {}
            for rounds in counts:
                guest = folder / f"{kind}-{rounds}.jex"
                guest.write_text(program(fill, rounds))
                commands[guest.name] = Command(hotchunk(guest, "--jit", "--json"))
            results = race(commands, options.repeats)
            require_success(results)
            few, many = results.values()
            rows.append([kind, peak(few), peak(many), f"{many.peak_bytes / few.peak_bytes:.2f}"])
    print(table(["Garbage", *(f"{each:,} rounds" for each in counts), "Ratio (target: 1.2)"], rows))


if __name__ == "__main__":
    main()
