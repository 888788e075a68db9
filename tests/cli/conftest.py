import io
import os
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

from translator.cli import main

ROOT = Path(__file__).parents[2]

DIALECT = """\
from interp import *

class Mine(Machine[int]):
    a = Register(I32)
    ram = Memory(U8, 64)

mine = Dialect("mine", machine=Mine)
calls = []

@mine.instruction("push", Integer(I32))
def push(vm, number):
    vm.push(number)

@mine.instruction("div")
def div(vm):
    right, left = vm.pop(), vm.pop()
    vm.a = vm.ram[3] = left
    vm.set_global("left", left)
    vm.push(left // right)

@host(returns=I64)
def count():
    calls.append(None)
    return len(calls)

@mine.instruction("count")
def push_count(vm):
    vm.push(count())

@host()
def complain():
    raise OSError(5, "the device is on fire")

@mine.instruction("complain")
def call_complain(vm):
    complain()

@mine.instruction("tally")
def tally(vm):
    try:
        vm.tally += 1
    except AttributeError:
        vm.tally = 1
    vm.push(vm.tally)
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """Each test works in an empty folder, but for a user's dialect."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "state"))
    (tmp_path / "mine.py").write_text(DIALECT)
    return tmp_path


@pytest.fixture
def write():
    def write(name, text):
        Path(name).write_text(text, encoding="utf-8")
        return name

    return write


@pytest.fixture
def hotchunk(capfd, monkeypatch):
    """Run a command line in this process."""

    def hotchunk(*words, stdin=""):
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(stdin.encode())))
        status = main([str(word) for word in words])
        out, err = capfd.readouterr()
        assert "Traceback" not in err
        return SimpleNamespace(status=status, out=out, err=err)

    return hotchunk


@pytest.fixture
def start():
    """Start a real process, with Python's usual buffering."""
    started = []

    def start(*words, python=(), env=None, **streams):
        environment = {**os.environ, "PYTHONPATH": str(ROOT), "TERM": "xterm"}
        for name in ("PYTHONUNBUFFERED", "NO_COLOR"):
            environment.pop(name, None)
        streams = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE) | streams
        command = [sys.executable, *python, "-m", "translator", *words]
        started.append(subprocess.Popen(command, env=environment | (env or {}), **streams))
        return started[-1]

    yield start
    for process in started:
        with process:
            process.kill()
