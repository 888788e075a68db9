"""How memory grows as different programs are loaded, compiled, run and dropped in one process."""

import os
import subprocess
from io import BytesIO

import interp
from perf.generated import loop, stir
from perf.options import parser_for, positive
from perf.report import table
from translator import Runner


def program(number: int) -> interp.Program:
    """TinyVM and Jex in turn, since only the second has a heap to let go of."""
    if number % 2:
        return interp.load_text(loop(stir(3, seed=number), 50), "tinyvm")
    text = f"""
        fn make{number}(i) {{
            var item = object();
            item.name{number} = "item {number}." + str(i);
            return item;
        }}
        var i = 0;
        while (i < 50) {{ println(make{number}(i * {number}).name{number}); i = i + 1; }}
    """
    return interp.load_text(text, name="churn.jex")


def run(number: int, engine: str) -> None:
    runner = Runner(
        program(number), engine=engine, threshold=5, stdout=BytesIO(), cache=False, strict=True
    )
    runner.run()
    if not runner.stats.compilations:
        raise SystemExit(f"error: nothing in program {number} was compiled")


def resident_megabytes() -> float:
    kibibytes = subprocess.check_output(["ps", "-o", "rss=", "-p", str(os.getpid())])
    return int(kibibytes) * 1024 / 1e6


def main() -> None:
    parser = parser_for("perf.churn", __doc__, repeats=None)
    parser.add_argument("--programs", type=positive, default=1000, metavar="N")
    parser.add_argument("--warm-up", type=positive, default=50, metavar="N")
    parser.add_argument("--backend", choices=["llvm", "cpython"], default="llvm")
    options = parser.parse_args()
    for number in range(options.warm_up):
        run(number, options.backend)
    sizes = {0: resident_megabytes()}
    for done in range(1, options.programs + 1):
        run(options.warm_up + done, options.backend)
        if done % 200 == 0 or done == options.programs:
            sizes[done] = resident_megabytes()
    rows = [
        [f"{done:,}", f"{size:.1f} MB", f"{size / sizes[0]:.2f}", f"{size - sizes[0]:.1f} MB"]
        for done, size in sizes.items()
    ]
    print(table(["Programs after warm-up", "Resident", "Ratio", "Growth (target: 20 MB)"], rows))


if __name__ == "__main__":
    main()
