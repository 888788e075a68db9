"""Plants each bug in a copy of the source, and times the fuzzer's search for it.

python -m tests.planted [--jobs N] [--seed N] [--seconds N] [PART_OF_A_NAME ...]
"""

import argparse
import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from interp.registry import BUILT_IN
from tests.planted.bugs import BUGS

ROOT = Path(__file__).parents[2]
SECONDS = 60
DIALECTS = [*BUILT_IN, "examples/brainfuck.py", "examples/pebble.py"]


def hotchunk(tree, words):
    command = f'"$0" -m translator {words}'
    environment = os.environ | {"PYTHONPATH": str(tree)}
    return subprocess.run(
        ["sh", "-c", command, sys.executable],
        cwd=tree,
        env=environment,
        capture_output=True,
        text=True,
    )


def hunt(tree, bug, options):
    """Whether the bug was caught, and a line that says how."""
    path = tree / "translator" / bug.file
    source = path.read_text()
    words = " ".join(f"--dialect {each}" for each in ([bug.dialect] if bug.dialect else DIALECTS))
    words += f" --seconds {options.seconds} --seed {options.seed}"
    words += f" --jobs {options.jobs} --shrink-seconds 0"
    rewrite(path, bug.plant(source))
    started = time.monotonic()
    result = hotchunk(tree, f"fuzz {words}")
    seconds = time.monotonic() - started
    rewrite(path, source)

    replay = re.search(r"^replay: hotchunk (check findings/(\S+)-\w+\.\w+ .*)", result.stdout, re.M)
    ending = (result.stdout if result.returncode < 2 else result.stderr).strip().rpartition("\n")[2]
    if replay is None:
        return False, f"SURVIVED  {ending}"
    if hotchunk(tree, replay[1]).returncode != 0:
        return False, f"UNCLEAR   the finding fails without the bug too:\n{result.stdout}"
    in_time = seconds <= options.seconds
    verdict = "caught" if in_time else "TOO LATE"
    programs = ending.partition(" in ")[2]
    return in_time, f"{verdict:9} {seconds:4.1f} s  {programs:15} {replay[2]}"


def rewrite(path, source):
    """Python would take its cached bytecode for a change of the same size in the same second."""
    path.write_text(source)
    for cached in path.parent.glob(f"__pycache__/{path.stem}.*"):
        cached.unlink()


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.planted", description=__doc__)
    parser.add_argument("names", nargs="*", help="plant only bugs with one of these in their names")
    parser.add_argument("--jobs", type=int, default=min(os.cpu_count() or 1, 4))
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--seconds", type=int, default=SECONDS)
    options = parser.parse_args()
    bugs = [bug for bug in BUGS if any(name in bug.name for name in options.names or [""])]
    if not bugs:
        parser.error("no bug has such a name")

    caught = 0
    with tempfile.TemporaryDirectory() as folder:
        tree = Path(folder)
        for package in "interp", "translator", "examples", "tests/fuzz":
            shutil.copytree(ROOT / package, tree / package)
        for bug in bugs:  # a bug that no longer fits the source is an error, and an early one
            bug.plant((tree / "translator" / bug.file).read_text())
        for bug in bugs:
            success, line = hunt(tree, bug, options)
            caught += success
            print(f"{bug.name:40} {line}", flush=True)
    print(f"{caught} of {len(bugs)} caught within {options.seconds} s")
    return int(caught < len(bugs))


if __name__ == "__main__":
    sys.exit(main())
