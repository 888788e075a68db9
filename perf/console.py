"""Plays the example console against the clock, and counts the frames that are shown late.

A frame's time leaves out waits for a core. Whether it is late does not, so on a busy machine a
frame can be late without having taken too long.
"""

import json
import os
import subprocess
import sys
import time
from pathlib import Path
from random import Random
from statistics import median

from perf.options import parser_for, positive
from perf.report import table
from perf.timing import scratch

EXAMPLES = Path(__file__).parents[1] / "examples"
GRACE = 1.0
"""Seconds from the first frame, in which one may be late."""
FRAMES_OF_DEMO, FRAMES_PER_KEY = 240, 10
KEYS = [b"\x1b[C", b"\x1b[D", b" ", b"s"] * 4 + [b"k", b"l"]


def waited_for_a_core() -> float:
    """Seconds in which this thread could have run but others did, where Linux says."""
    try:
        return int(Path("/proc/thread-self/schedstat").read_text().split()[1]) / 1e9
    except OSError:
        return 0.0


def play(engine: str, seconds: int, folder: Path) -> dict[str, float]:
    """The game plays itself, and is then played at random, with saves and loads."""
    started = time.monotonic()
    sys.path.insert(0, str(EXAMPLES))
    example = __import__("mos6502_console")
    player = example.Player(example.Console(example.BRICKS, engine), folder / "bricks.save")
    random, first = Random(0), time.monotonic()
    count = seconds * example.FRAMES_PER_SECOND
    times, late = list[float](), 0
    with open(os.devnull, "w", encoding="utf-8") as terminal:
        for frame, due in zip(range(count), example.ticks(), strict=False):
            began, waited = time.monotonic(), waited_for_a_core()
            has_key = frame >= FRAMES_OF_DEMO and frame % FRAMES_PER_KEY == 0
            print(player.frame(random.choice(KEYS) * has_key), file=terminal, flush=True)
            shown = time.monotonic()
            if began >= first + GRACE:
                times.append(shown - began - (waited_for_a_core() - waited))
                late += shown > due
    return {
        "Start-up, s": first - started,
        "Frames a second": count / (max(due, shown) - first),
        "Median frame, ms": 1000 * median(times),
        "Worst frame, ms": 1000 * max(times),
        "Units compiled": len(player.console.runner.stats.compilations),
        "Frames that took too long": sum(it > 1 / example.FRAMES_PER_SECOND for it in times),
        "Late frames": late,
    }


def main() -> int:
    parser = parser_for("perf.console", __doc__, repeats=None)
    parser.add_argument("--seconds", type=positive, default=60, help="of play (default: 60)")
    parser.add_argument("--engine", default="baseline", help="default: baseline, as the example's")
    parser.add_argument("--once", type=Path, metavar="FOLDER", help="play in this process")
    options = parser.parse_args()
    if options.seconds <= GRACE:
        parser.error("--seconds: the first second is not counted")
    if options.once:
        print(json.dumps(play(options.engine, options.seconds, options.once)))
        return 0
    with scratch() as folder:
        command = [sys.executable, "-m", "perf.console", *sys.argv[1:], "--once", str(folder)]
        environment = os.environ | {"XDG_CACHE_HOME": str(folder)}
        runs = {
            cache: json.loads(subprocess.check_output(command, env=environment))
            for cache in ("empty", "warm")
        }
    rows = [[cache, *(f"{it:.3g}" for it in run.values())] for cache, run in runs.items()]
    print(table(["Cache", *runs["warm"]], rows))
    return int(any(run["Late frames"] for run in runs.values()))


if __name__ == "__main__":
    sys.exit(main())
