"""Plants random mutants in a copy of the source, and sets the fuzzer and then the tests on each.

python -m tests.planted.mutation [--count N] [--seed N] [--seconds N] [--no-tests] [FOLDER ...]
"""

import argparse
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

from tests.planted.__main__ import DIALECTS, ROOT, SECONDS, rewrite
from tests.planted.mutants import draw

MACHINES = [*DIALECTS, "examples/lox.py", "tests/fuzz/hoard.py", "tests/fuzz/machines.py:risc"]
GRACE, TEST_SECONDS = 120, 3600
"""Beyond these seconds, a mutant has made the command hang."""


def python(tree, words, seconds):
    """Its status, or None if it hung, and its last line."""
    environment = os.environ | {"PYTHONPATH": str(tree), "XDG_CACHE_HOME": str(tree / "cache")}
    shutil.rmtree(tree / "cache", ignore_errors=True)
    with subprocess.Popen(
        [sys.executable, "-m", *map(str, words)],
        cwd=tree,
        env=environment,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        errors="replace",
        start_new_session=True,
    ) as process:
        try:
            lines = process.communicate(timeout=seconds)[0].strip().splitlines() or [""]
        except subprocess.TimeoutExpired:
            return None, "it hung"
        finally:
            if process.poll() is None:
                os.killpg(process.pid, signal.SIGKILL)
    failed = [line for line in lines if line.startswith(("FAILED ", "ERROR "))]
    return process.returncode, (failed or lines)[-1][:100]


def fuzz(tree, options):
    words = ["translator", "fuzz", "--corpus", "examples", "--shrink-seconds", 0]
    words += [word for each in MACHINES for word in ("--dialect", each)]
    words += ["--seconds", options.seconds, "--seed", options.seed, "--jobs", options.jobs]
    return python(tree, words, options.seconds + GRACE)


def test(tree, options):
    """Those that read the source as text would notice any mutant of the line that they quote."""
    words = ["pytest", "-x", "-q", "--ignore", "tests/planted", "--ignore", "tests/docs"]
    return python(tree, [*words, *["-n", options.jobs] * (options.jobs > 1)], TEST_SECONDS)


def hunt(tree, mutant, hunters, options):
    """Which of them caught it, and how."""
    path = tree / "translator" / mutant.file
    source = path.read_text()
    rewrite(path, mutant.plant(source))
    try:
        for name, hunter in hunters.items():
            status, line = hunter(tree, options)
            if status != 0:
                return name, line
    finally:
        rewrite(path, source)
    return "SURVIVED", ""


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.planted.mutation", description=__doc__)
    parser.add_argument("folders", nargs="*", help="draw only from these, under translator/")
    parser.add_argument("--count", type=int, default=100)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--seconds", type=int, default=SECONDS)
    parser.add_argument("--jobs", type=int, default=min(os.cpu_count() or 1, 4))
    parser.add_argument("--no-tests", action="store_true", help="use the fuzzer alone")
    options = parser.parse_args()
    hunters = {"fuzzer": fuzz} | ({} if options.no_tests else {"tests": test})

    with tempfile.TemporaryDirectory() as folder:
        tree = Path(folder) / "tree"
        shutil.copytree(ROOT, tree, ignore=shutil.ignore_patterns(".*", "__pycache__", "findings"))
        mutants = draw(tree / "translator", options.count, options.seed, options.folders or [""])
        if not mutants:
            parser.error("there is nothing to change there")
        for name, hunter in hunters.items():
            status, line = hunter(tree, options)
            if status != 0:
                sys.exit(f"with no mutant, the {name} would already fail: {line}")
        verdicts = {}
        for mutant in mutants:
            started = time.monotonic()
            verdicts[mutant], line = hunt(tree, mutant, hunters, options)
            seconds = time.monotonic() - started
            print(
                f"{verdicts[mutant]:8} {seconds:4.0f} s  {mutant}\n{'':17}{line}".rstrip(),
                flush=True,
            )
    counts = Counter(verdicts.values())
    print(
        f"of {len(mutants)} mutants: "
        + ", ".join(f"{counts[it]} caught by the {it}" for it in hunters)
    )
    print(*(f"survived: {it}" for it in mutants if verdicts[it] == "SURVIVED"), sep="\n")


if __name__ == "__main__":
    main()
