"""Runs one program on the interpreter and then with --jit: `make demo`."""

import subprocess
import sys
import time
from pathlib import Path

PROGRAM = "jex/demo.jex"


def run(*options: str) -> float:
    print(f"\n$ hotchunk run {' '.join([*options, f'examples/{PROGRAM}'])}", flush=True)
    command = [sys.executable, "-m", "translator", "run", *options, f"examples/{PROGRAM}"]
    started = time.perf_counter()
    subprocess.run(command, check=True, cwd=Path(__file__).resolve().parent.parent)
    seconds = time.perf_counter() - started
    print(f"({seconds:.2f} s)")
    return seconds


if __name__ == "__main__":
    interpreted, compiled = run(), run("--jit", "--stats")
    print(f"\nWith --jit, compiling included, it ran {interpreted / compiled:.0f} times as fast.")
