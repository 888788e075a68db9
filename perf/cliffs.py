"""Time programs whose shapes are the worst for a JIT, each against a bound."""

import math
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from statistics import median

from interp import load_text
from perf.engines import hotchunk
from perf.generated import STIR_LENGTH, loop, stir
from perf.guests import MACHINES_FOLDER
from perf.options import add_cache_option, parser_for
from perf.report import table
from perf.timing import KILLED, Command, check_outputs, race, require_success, run, scratch
from translator import Runner

TAPE = str(MACHINES_FOLDER / "tape.py")
ALLOWANCE, GRACE_SECONDS = 1.2, 0.3
"""--jit may take the interpreter's time multiplied by the first, plus the second."""
CUT_OFF = 4
"""In processor time, as a multiple of a reference: enough for two threads to pass the bound."""


def rooms(count: int, visits: int) -> str:
    """Many small loops, none of them hot, as in a text adventure."""
    body = "".join(
        f"add 0 2\nskip out{n}\nin{n}: add {n % 7 + 1} {n % 5 + 1}\n"
        f"add 0 -1\nrepeat in{n}\nout{n}:\n"
        for n in range(count)
    )
    return f"add 0 {visits}\ntop: move 1\n{body}move -1\nadd 0 -1\nrepeat top\nshow 2\n"


def nest(depth: int) -> str:
    down = (f"skip out{n}\nin{n}: add 1 1\nmove 1\n" for n in range(depth))
    up = (f"add -1 -1\nmove -1\nrepeat in{n}\nout{n}:\n" for n in reversed(range(depth)))
    return "".join(["add 0 1\n", *down, *up])


def counted(body: str, rounds: int) -> str:
    """Run `body` 65,536 times a round, then show the cell after the three counters."""
    return (
        f"add 0 {rounds}\nouter: move 1\nmiddle: move 1\ninner: {body}\nadd 0 -1\nrepeat inner\n"
        "move -1\nadd 0 -1\nrepeat middle\nmove -1\nadd 0 -1\nrepeat outer\nshow 3\n"
    )


def targets(count: int, first_turns: int, turns: int) -> str:
    """Jex in which one call site meets `count` functions: `first_turns` times each, then more."""
    text = "fn link(f, next) { var o = object(); o.f = f; o.next = next; return o; }\n"
    text += "var list = null;\n"
    for n in range(count):
        steps = (f"v = v * {2 * k + 3} + {n + k}; if (v < 0) {{ v = v / 7; }}\n" for k in range(6))
        text += f"fn f{n}(v) {{ {''.join(steps)} return v; }}\nlist = link(f{n}, list);\n"
    text += """fn each(l, turns) {
        var v = 1;
        while (l != null) {
            var i = 0; var f = l.f;
            while (i < turns) { v = f(v); i = i + 1; }
            l = l.next;
        }
        return v;
    }\n"""
    return f"{text}each(list, {first_turns});\nprintln(each(list, {turns}));\n"


WARMERS = {
    ".hasm": counted("add 1 3\nskip over\nover:", 2),
    ".tiny": loop(stir(2, seed=2), 20_000),
    ".jex": targets(1, 0, 20_000).replace("v * ", "v - "),
}
"""What a cache has seen before, for each kind of file."""


@dataclass(frozen=True)
class Timing:
    seconds: float
    reference: str
    reference_seconds: float
    bound: float
    cut_off: bool = False


@dataclass(frozen=True)
class Bench:
    folder: Path
    repeats: int
    warm: bool

    def words(self, name: str, text: str, *options: str) -> list[str]:
        path = self.folder / name
        path.write_text(text)
        return hotchunk(path, *options, *(["--dialect", TAPE] if path.suffix == ".hasm" else []))

    def jit(self, name: str, text: str) -> Command:
        extension = Path(name).suffix
        cache = self.folder / f"cache{extension}"
        if not cache.exists():
            cache.mkdir()
            if self.warm:
                words = self.words(f"other{extension}", WARMERS[extension], "--jit", "--json")
                require_success({"warming the cache": run(Command(words, cache=cache))})
        return Command(self.words(name, text, "--jit", "--json"), first_cache=cache)

    def times(self, commands: dict[str, Command]) -> list[float]:
        results = race(commands, self.repeats)
        check_outputs(results)
        require_success(results)
        return [each.seconds for each in results.values()]

    def against_interpreter(self, name: str, text: str) -> Timing:
        commands = {"interpreter": Command(self.words(name, text)), "--jit": self.jit(name, text)}
        interpreted, jit = self.times(commands)
        return Timing(jit, "the interpreter", interpreted, ALLOWANCE * interpreted + GRACE_SECONDS)


def lukewarm_program(bench: Bench) -> Timing:
    return bench.against_interpreter("lukewarm.hasm", rooms(2000, 25))


def big_program_run_once(bench: Bench) -> Timing:
    return bench.against_interpreter("once.tiny", loop(stir(100_000 // STIR_LENGTH, seed=1), 1))


def declined_handler(bench: Bench) -> Timing:
    return bench.against_interpreter("declined.hasm", counted("add 1 7\nhash 1", 8))


def new_targets(bench: Bench) -> Timing:
    """Meeting a call site's targets in turn should cost little more than meeting all at once."""
    together = bench.jit("together.jex", targets(40, 1, 30_000))
    first = run(together)
    require_success({"together": first})
    # Recompiling for each new target can take minutes, and the verdict is plain long before.
    limit = math.ceil(CUT_OFF * first.seconds)
    in_turn = replace(bench.jit("in_turn.jex", targets(40, 0, 30_000)), cpu_seconds=limit)
    results = race({"together": together, "in turn": in_turn}, bench.repeats)
    cut_off = results["in turn"].problem.startswith(KILLED)
    check_outputs(results)
    require_success({"together": results["together"]} if cut_off else results)
    reference, seconds = (each.seconds for each in results.values())
    return Timing(seconds, "all 40 met at the start", reference, 1.5 * reference, cut_off)


def nested_loops(bench: Bench) -> Timing:
    """Compile time should be about linear in depth. Start-up would hide it, so none is timed."""

    def seconds(depth: int) -> float:
        program = load_text(nest(depth), TAPE, name="nest.hasm")
        runner = Runner(program, engine="cpython", threshold=0, strict=True, cache=False)
        start = time.process_time()
        runner.run()
        return time.process_time() - start

    seconds(5)  # loads the compiler
    shallow, deep = (median(seconds(depth) for _ in range(bench.repeats)) for depth in (60, 600))
    return Timing(deep, "a tenth of the depth", shallow, 20 * shallow)


CLIFFS: dict[str, Callable[[Bench], Timing]] = {
    each.__name__.replace("_", "-"): each
    for each in (
        lukewarm_program,
        big_program_run_once,
        declined_handler,
        new_targets,
        nested_loops,
    )
}


def main(words: list[str] | None = None) -> int:
    parser = parser_for("perf.cliffs", __doc__, repeats=3)
    parser.add_argument("names", nargs="*", metavar="NAME", help="only those with this in the name")
    add_cache_option(parser)
    options = parser.parse_args(words)
    for word in options.names:
        if not any(word in name for name in CLIFFS):
            parser.error(f"no program has '{word}' in its name: {', '.join(CLIFFS)}")
    rows = []
    with scratch() as folder:
        bench = Bench(folder, options.repeats, warm=options.cache == "seen")
        for name, measure in CLIFFS.items():
            if options.names and not any(word in name for word in options.names):
                continue
            it = measure(bench)
            times = (f"{each:.2f} s" for each in (it.reference_seconds, it.bound, it.seconds))
            ratios = (f"{it.seconds / each:.2f}" for each in (it.reference_seconds, it.bound))
            rows.append(
                [f"{name} (cut off)" if it.cut_off else name, it.reference, *times, *ratios]
            )
    heading = ["Program", "Reference", "Its time", "Bound", "Time", "Time / reference"]
    print(table([*heading, "Time / bound (target: 1)"], rows))
    return 0


if __name__ == "__main__":
    sys.exit(main())
