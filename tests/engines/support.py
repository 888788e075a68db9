"""Running a program on one engine, with any failure to compile raised."""

import io
import itertools
import os
import re
from pathlib import Path

import pytest

from interp.machine.faults import Stop
from translator import Runner

ROOT = Path(__file__).parents[2]
EXAMPLES = ROOT / "examples"
OPTIMISERS = ["cpython", "llvm"]
"""The engines that make units."""
BACKENDS = ["baseline", *OPTIMISERS]
SETTINGS = [("interp", None), *((engine, each) for each in (0, 7) for engine in BACKENDS)]

each_optimiser = pytest.mark.parametrize("engine", OPTIMISERS)
each_backend = pytest.mark.parametrize("engine", BACKENDS)
each_setting = pytest.mark.parametrize(("engine", "threshold"), SETTINGS)


def spread(cases, name, each=2):
    """Each case on the interpreter and in `each` other settings, which take turns.

    That is for the tests that take longest. HOTCHUNK_THOROUGH=1 gives every case every setting.
    """
    first, *others = SETTINGS
    each = len(others) if os.environ.get("HOTCHUNK_THOROUGH") else each
    turns = itertools.cycle(others)
    return [
        pytest.param(case, *setting, id=f"{name(case)}-{setting[0]}-{setting[1]}")
        for case in cases
        for setting in (first, *itertools.islice(turns, each))
    ]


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
