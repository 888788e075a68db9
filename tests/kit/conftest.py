from io import BytesIO
from types import SimpleNamespace

import pytest

from interp import Limits
from interp.interpreter import execute
from interp.machine.console import Console
from interp.machine.faults import Stop


def interpret(program, **limits):
    output, report = BytesIO(), ""
    vm = program.dialect.machine(program, Limits(**limits), Console(BytesIO(), output))
    try:
        execute(vm)
    except Stop as stop:
        report = program.report(stop)
    return SimpleNamespace(output=output.getvalue().decode(), report=report, vm=vm)


@pytest.fixture(scope="session")
def run():
    """Interpret a program, for its output, any fault's report, and the machine."""
    return interpret
