"""Running a program on one engine, with any failure to compile raised."""

import io
import re

import pytest

from interp.machine.faults import Stop
from translator import Runner

OPTIMISERS = ["cpython", "llvm"]
"""The engines that make units."""
BACKENDS = ["baseline", *OPTIMISERS]
SETTINGS = [("interp", None), *((engine, each) for each in (0, 7) for engine in BACKENDS)]

each_optimiser = pytest.mark.parametrize("engine", OPTIMISERS)
each_backend = pytest.mark.parametrize("engine", BACKENDS)
each_setting = pytest.mark.parametrize(("engine", "threshold"), SETTINGS)


def marked(text, marker):
    """What a self-describing program says after `expect:`, `expect fault:` or `input:`."""
    return re.findall(rf"\b{marker}: ?(.*)", text)


class Run:
    def __init__(self, program, engine, threshold=None, stdin="", **options):
        stdout = io.BytesIO()
        self.warnings = []
        runner = Runner(
            program,
            engine=engine,
            threshold=threshold,
            stdin=io.BytesIO(stdin.encode()),
            stdout=stdout,
            strict=True,
            on_warning=self.warnings.append,
            **options,
        )
        self.stop, self.status, self.report = None, 0, ""
        try:
            runner.run()
        except Stop as stop:
            self.stop, self.status, self.report = stop, stop.status, program.report(stop) + "\n"
        self.output = stdout.getvalue().decode()
        self.machine = runner.machine
        self.stats = runner.stats
