"""Plants random mutants in a copy of the source, and sets the fuzzer and then the tests on them.

python -m tests.planted.mutation [--count N] [--seed N] [--seconds N] [--no-tests] [FOLDER ...]

Most of the time goes on runs that find nothing, so the mutants share those. All are planted at
once. When a run fails, a search finds a mutant that makes it fail alone, and that one is taken
out. One mutant can hide another, which then counts as a survivor.
"""

import argparse
import os
import re
import shlex
import shutil
import signal
import subprocess
import sys
import tempfile
from bisect import bisect_left
from collections import Counter
from pathlib import Path
from typing import NamedTuple

from tests.planted.__main__ import ROOT, SECONDS, rewrite
from tests.planted.mutants import draw

MACHINES = [
    *(f"tests/fuzz/formulas.py:{each}" for each in ("formulas", "containers")),
    *(f"tests/fuzz/{each}" for each in ("hoard.py", "machines.py:risc", "machines.py:pausing")),
    *(f"examples/{each}.py" for each in ("pebble", "lox", "riscv")),
    *("jex", "tinyvm", "uvm"),
]
"""They differ as much as can be. All their instructions compile, so a decline is a catch."""
NOT_HUNTERS = "tests/planted", "tests/docs"
"""These read the source as text, and would notice any mutant of a line that they quote."""
REPLAY_SECONDS, STAGE_SECONDS = 30, 300
"""Beyond these, a mutant has made a command hang."""
PYTEST = "pytest -x -v -o faulthandler_timeout=45 -o faulthandler_exit_on_timeout=true"
"""It names each test as it starts, so the last is known even if that crashes or hangs."""
NEAR = 15
"""Lines between a mutant and an error, for it to be tried before any search."""


class Command(NamedTuple):
    """The words after `python -m`, as the shell reads them."""

    words: str
    seconds: float = STAGE_SECONDS


class Tree:
    """A copy of the project, with some mutants in it."""

    def __init__(self, folder):
        self.path = Path(folder) / "tree"
        ignored = shutil.ignore_patterns(".*", "__pycache__", "findings")
        shutil.copytree(ROOT, self.path, ignore=ignored)
        self._originals, self._planted = {}, {}

    def plant(self, mutants):
        for file in {mutant.file for mutant in mutants} | self._planted.keys():
            path, own = self.path / "translator" / file, [it for it in mutants if it.file == file]
            if own != self._planted.get(file):
                source = self._originals.setdefault(file, path.read_text())
                for mutant in own:
                    source = mutant.plant(source)
                rewrite(path, source)
                self._planted[file] = own

    def run(self, command, mutants):
        """Whether it failed, and what it printed."""
        self.plant(mutants)
        places = {"PYTHONPATH": str(self.path), "XDG_CACHE_HOME": str(self.path / "cache")}
        with tempfile.TemporaryFile("w+", errors="replace") as output:
            process = subprocess.Popen(
                ["sh", "-c", f'"$0" -m {command.words}', sys.executable],
                cwd=self.path,
                env=os.environ | places | {"PYTHONDONTWRITEBYTECODE": ""},
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                start_new_session=True,
            )
            try:
                process.wait(command.seconds)
            except subprocess.TimeoutExpired:
                pass
            finally:
                if process.poll() is None:
                    os.killpg(process.pid, signal.SIGKILL)
            output.seek(0)
            return process.wait() != 0, output.read()


def fuzz(machines, limit, seed):
    dialects = " ".join(f"--dialect {each}" for each in machines)
    return f"translator fuzz {dialects} {limit} --seed {seed} --shrink-seconds 0 --strict"


def fuzzing_stages(tree, options):
    """For each machine, the programs that it gets in one campaign over them all."""
    words = fuzz(MACHINES, f"--seconds {options.seconds} --jobs {options.jobs}", options.seed)
    failed, output = tree.run(Command(f"{words} --corpus examples"), [])
    if failed:
        sys.exit(f"with no mutant, the fuzzer would already fail:\n{output}")
    sampled = re.findall(r"\b[1-9]\d* of (\S+?)(?:,|$)", output.partition("\n")[0])
    counts = re.findall(r"^(\S+): (\d+) programs?,", output, re.M)
    print("the fuzzer runs:", ", ".join(f"{count} of {name}" for name, count in counts))
    for machine, (name, count) in zip(MACHINES, counts, strict=True):
        corpus = " --corpus examples" * (name in sampled)
        yield Command(fuzz([machine], f"--examples {count}", options.seed) + corpus)


def testing_stages(tree, options):
    paths = sorted(it.relative_to(tree.path) for it in tree.path.glob("tests/**/test_*.py"))
    files = [str(it) for it in paths if not str(it).startswith(NOT_HUNTERS)]
    return [Command(f"{PYTEST} {file}") for file in files]


def replays(stage, output):
    """Quicker commands that may fail as a stage has."""
    for words in re.findall(r"^replay: hotchunk (.*)", output, re.M)[:1]:
        yield Command(f"translator {words}", REPLAY_SECONDS)
    for words in re.findall(r"could not be compiled .* `hotchunk (.*)`", output):
        yield Command(f"translator {words}", REPLAY_SECONDS)
    for test in re.findall(r"^(tests/\S+::.*?) (?:FAILED|ERROR|Timeout|Fatal|$)", output, re.M):
        yield Command(f"{PYTEST} {shlex.quote(test)}", REPLAY_SECONDS)
    if "--examples" in stage.words:
        for count in ["1", "3", *re.findall(r"^failed: .* in (\d+) programs", output, re.M)]:
            yield Command(re.sub(r"--examples \d+", f"--examples {count}", stage.words))


def suspects(output, mutants):
    """Those that lie nearest to the lines of a traceback."""
    places = re.findall(r'translator/(\S+\.py)(?:", line |:)(\d+)', output)
    distances = {
        it: min(near)
        for it in mutants
        if (near := [abs(int(line) - it.line) for file, line in places if file == it.file])
    }
    return [it for it in sorted(distances, key=distances.get) if distances[it] < NEAR][:2]


def culprit(tree, command, mutants):
    """The last of the fewest first mutants with which a command fails. None if it needs none."""
    counts = range(len(mutants))
    fewest = bisect_left(counts, True, key=lambda count: tree.run(command, mutants[:count])[0])
    return mutants[fewest - 1] if fewest else None


def hunt(tree, stages, mutants):
    """Gives each mutant that is caught, with the command that it fails alone."""
    alive = list(mutants)
    for stage in stages:
        aside = []
        while alive and (result := tree.run(stage, alive))[0]:
            output = result[1]
            command = next((it for it in replays(stage, output) if tree.run(it, alive)[0]), stage)
            guilty = (it for it in suspects(output, alive) if tree.run(command, [it])[0])
            sure = next(guilty, None)
            mutant = sure or culprit(tree, command, alive)
            if mutant is None or (sure and tree.run(command, [])[0]):
                print(f"this fails with no mutant, and is left out: {command.words}")
                break
            alive.remove(mutant)
            if sure or tree.run(command, [mutant])[0]:
                yield mutant, command
            else:
                print(f"this fails only with others, and sits out a stage: {mutant}")
                aside.append(mutant)
        alive += aside


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.planted.mutation", description=__doc__)
    parser.add_argument("folders", nargs="*", help="draw only from these, under translator/")
    parser.add_argument("--count", type=int, default=100)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--seconds", type=int, default=SECONDS)
    parser.add_argument("--jobs", type=int, default=min(os.cpu_count() or 1, 4))
    parser.add_argument("--no-tests", action="store_true", help="use the fuzzer alone")
    options = parser.parse_args()
    hunters = {"fuzzer": fuzzing_stages} | ({} if options.no_tests else {"tests": testing_stages})

    caught = {}
    with tempfile.TemporaryDirectory() as folder:
        tree, under = Tree(folder), options.folders or [""]
        mutants = draw(tree.path / "translator", options.count, options.seed, under)
        if not mutants:
            parser.error("there is nothing to change there")
        for name, stages in hunters.items():
            alive = [it for it in mutants if it not in caught]
            for mutant, command in hunt(tree, stages(tree, options), alive):
                caught[mutant] = name
                print(f"{name:7} {mutant}\n{'':8}{command.words}", flush=True)
    counts = Counter(caught.values())
    print(f"of {len(mutants)} mutants, caught by", *(f"the {it}: {counts[it]}" for it in hunters))
    print(*(f"survived: {it}" for it in mutants if it not in caught), sep="\n")


if __name__ == "__main__":
    main()
