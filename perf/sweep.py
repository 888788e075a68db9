"""Time --jit at each program length, against 1.2 times the interpreter plus one import."""

import sys

from perf.engines import count_steps, hotchunk
from perf.generated import loop, stir
from perf.options import parser_for, positive
from perf.report import milliseconds, table
from perf.timing import Command, check_outputs, race, require_success, scratch

LENGTHS = [factor * 10**power for power in range(2, 9) for factor in (1, 2, 5)][:-2]
LONGEST_INTERPRETED = 10_000_000
ALLOWANCE = 1.2
BASELINES = {
    "pass": Command([sys.executable, "-c", "pass"]),
    "import": Command([sys.executable, "-c", "import llvmlite.binding, bytecode"]),
}


def main() -> None:
    parser = parser_for("perf.sweep", __doc__, repeats=5)
    parser.add_argument("--longest", type=positive, default=LENGTHS[-1], metavar="STEPS")
    options = parser.parse_args()
    rows, seconds_per_step = [], 0.0
    with scratch() as folder:
        guest = folder / "loop.tiny"
        guest.write_text(loop(stir(2), 1000))
        steps_per_round = count_steps(guest) / 1000
        for length in [each for each in LENGTHS if each <= options.longest]:
            guest.write_text(loop(stir(2), round(length / steps_per_round)))
            engines = {"interp": Command(hotchunk(guest))} if length <= LONGEST_INTERPRETED else {}
            engines["jit"] = Command(hotchunk(guest, "--jit"))
            results = race(BASELINES | engines, options.repeats)
            check_outputs({name: results[name] for name in engines})
            require_success(results)
            if "interp" in results:
                seconds_per_step = results["interp"].seconds / length
            interpreted, jit = seconds_per_step * length, results["jit"].seconds
            importing = results["import"].seconds - results["pass"].seconds
            bound = ALLOWANCE * interpreted + importing
            name = f"{length:,}" + ("" if "interp" in results else " (extrapolated)")
            times = map(milliseconds, (interpreted, importing, bound, jit))
            rows.append([name, *times, f"{jit / bound:.2f}"])
    heading = ["Steps", "Interpreter", "Import", "Bound", "--jit", "--jit / bound (target: 1)"]
    print(table(heading, rows))


if __name__ == "__main__":
    main()
