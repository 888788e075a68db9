import shutil
import subprocess
import sys
from io import BytesIO

import pytest

import interp
from perf.catalogue import FOLDER, dialect_of, workloads
from translator import Runner

each_workload = pytest.mark.parametrize("workload", workloads(), ids=lambda each: each.name)


def interpreted(workload, folder):
    guest, output = workload.write_guest("tiny", folder), BytesIO()
    Runner(interp.load(guest, dialect_of(guest)), engine="interp", stdout=output).run()
    assert output.getvalue()
    return output.getvalue()


@each_workload
def test_the_python_twin_agrees(workload, tmp_path):
    twin = workload.write_twin(".py", "tiny", tmp_path)
    assert subprocess.check_output([sys.executable, twin]) == interpreted(workload, tmp_path)


@each_workload
@pytest.mark.skipif(not shutil.which("luajit"), reason="luajit is not installed")
def test_the_lua_twin_agrees(workload, tmp_path):
    twin = workload.write_twin(".lua", "tiny", tmp_path)
    assert subprocess.check_output(["luajit", twin]) == interpreted(workload, tmp_path)


def test_every_folder_is_a_workload():
    folders = {guest.parent.name for guest in FOLDER.glob("*/guest.*")}
    assert folders == {each.name for each in workloads()}
