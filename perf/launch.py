"""`launch.py REPORT CPU_SECONDS COMMAND...` runs a command, and writes its status, time and peak.

A child's peak memory starts at its parent's size, so the parent has to be as small as this.
"""

import os
import resource
import sys
import time


def main(report: str, cpu_seconds: str, *command: str) -> None:
    resource.setrlimit(resource.RLIMIT_CPU, (int(cpu_seconds), int(cpu_seconds)))
    start = time.perf_counter()
    child = os.fork()
    if child == 0:
        os.execvp(command[0], command)
    _, status, usage = os.wait4(child, 0)
    seconds = time.perf_counter() - start
    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    with open(report, "w") as file:
        print(os.waitstatus_to_exitcode(status), seconds, peak, file=file)


if __name__ == "__main__":
    main(*sys.argv[1:])
