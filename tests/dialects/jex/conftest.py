from io import BytesIO
from types import SimpleNamespace

import pytest

from interp import Limits, Machine, Program, load, load_text
from interp.interpreter import execute
from interp.machine.console import Console
from interp.machine.faults import Stop


def interpret(program, name="test.jex", stdin=b"", dialect="jex", **limits):
    if not isinstance(program, Program):
        program = (load_text if isinstance(program, str) else load)(program, dialect, name=name)
    output, report = BytesIO(), ""
    vm = Machine(program, Limits(**limits), Console(BytesIO(stdin), output))
    try:
        execute(vm)
    except Stop as stop:
        report = program.report(stop)
    return SimpleNamespace(output=output.getvalue().decode(), report=report, vm=vm)


@pytest.fixture(scope="session")
def run():
    """Interpret a Jex program, or its text or bytes, for its output and any fault's report."""
    return interpret
