"""The commands on systems that lack what Linux has, as far as that can be pretended here."""

import ctypes
import json
import sys
from types import SimpleNamespace

import pytest

from tests.cli.test_page import read
from translator.tiers import memory_use
from translator.tiers.background import Job

# The standard library is imported first, since it would itself look for Windows's own modules.
PRELUDE = """
import ctypes, os, random, select, shutil, signal, subprocess, sys, sysconfig, tempfile, threading
import concurrent.futures.thread, importlib.metadata, logging, pathlib, uuid
sysconfig.get_paths()
"""
SYSTEMS = {
    "windows": """
for name in "resource", "fcntl", "termios", "readline", "pty", "llvmlite":
    sys.modules[name] = None
for name in "register_at_fork fork uname sysconf fchmod geteuid O_DIRECTORY O_NOFOLLOW".split():
    delattr(os, name)
for name in "SIGALRM", "SIGPIPE", "setitimer", "alarm", "ITIMER_REAL":
    delattr(signal, name)
""",
    "macos": "sys.platform = 'darwin'",
    "riscv64": "os.uname = lambda real=os.uname(): os.uname_result([*real[:4], 'riscv64'])",
}
COUNT = "var i = 0; while (i < 9000) { i = i + 1; } println(i);"


@pytest.fixture
def on(start, write, folder):
    def on(system, *words, stdin=""):
        write("sitecustomize.py", PRELUDE + SYSTEMS.get(system, system))
        write("a.jex", COUNT)
        path = ":".join([str(folder), *filter(None, sys.path)])
        process = start(*words, env={"PYTHONPATH": path})
        out, err = process.communicate(stdin.encode(), timeout=120)
        assert b"Traceback" not in err and b"sitecustomize" not in err, err
        return SimpleNamespace(status=process.returncode, out=out.decode(), err=err.decode())

    return on


@pytest.mark.parametrize("system", SYSTEMS)
def test_the_jit_falls_back_with_a_note(on, system):
    result = on(system, "run", "a.jex", "--threshold=7", "--timeout=100", "--json")
    note, stats = result.err.splitlines()
    assert (result.status, result.out) == (0, "9000\n")
    assert note.endswith("CPython code objects are used instead")
    assert {each["backend"] for each in json.loads(stats)["compilations"]} == {"cpython"}


@pytest.mark.parametrize("system", SYSTEMS)
def test_check_and_dump_say_what_is_missing(on, system):
    result = on(system, "check", "a.jex", "--max-steps=500")
    assert result.status == 0 and "all 3 runs agree" in result.out
    assert "llvm, threshold 0 is left out: native code needs" in result.err
    result = on(system, "dump", "a.jex", "--stage=asm")
    assert result.status == 2 and "native code needs" in result.err


def test_a_profile_and_its_page_need_no_native_code(on, folder):
    result = on("macos", "profile", "a.jex", "--threshold=7", "--html=a.html", "--json")
    assert result.status == 0 and json.loads(result.err.splitlines()[-1])["samples"]
    (panes,) = read(folder / "a.html")["listings"]
    assert any("JUMP_BACKWARD" in line for line in panes["cpython"]["lines"])
    assert "native code needs" in panes["asm"]["lines"][1]


def test_fuzz_leaves_out_native_code(on):
    result = on("riscv64", "fuzz", "--dialect=calc", "--examples=3", "--seed=1")
    assert result.status == 0 and "llvm was left out: native code needs" in result.out


@pytest.mark.parametrize(
    ("command", "status", "said"),
    [
        ("run spin.jex --timeout=0.1", 3, "time budget"),
        ("run spin.jex --timeout=0.5 --backend=cpython", 3, "time budget"),
        ("run a.jex --trace --max-steps=3", 3, "Constant"),
        ("profile a.jex --max-steps=99 -o spin.jex", 3, "step budget"),
        ("dump a.jex --stage=cpython", 0, "JUMP_BACKWARD"),
        ("profile a.jex --jit", 2, "interval timers"),
        ("dump a.jex --html=-", 0, "<!doctype html>"),
        ("debug a.jex -c continue", 0, "9000"),
        ("debug a.jex -c step", 0, "DefineGlobal i"),
        ("repl --dialect=jex --timeout=100", 0, "42"),
    ],
)
def test_the_tools_need_nothing_that_windows_lacks(on, write, command, status, said):
    write("spin.jex", "while (true) {}")
    result = on("windows", *command.split(), stdin="6 * 7" * ("repl" in command))
    assert result.status == status and said in result.out + result.err


def test_windows_is_asked_for_the_working_set(monkeypatch):
    class Counters(ctypes.Structure):
        _fields_ = [
            *[(name, ctypes.c_uint32) for name in ("size", "faults")],
            *[(name, ctypes.c_size_t) for name in ["peak", "present", *"abcdef"]],
        ]

    def fill(process, counters, size):
        assert size == ctypes.sizeof(Counters)
        Counters.from_buffer(counters).present = 12345

    libraries = SimpleNamespace(kernel32=SimpleNamespace(K32GetProcessMemoryInfo=fill))
    monkeypatch.setattr(ctypes, "windll", libraries, raising=False)
    monkeypatch.setattr(memory_use, "_HAS_RUSAGE", False)
    monkeypatch.delattr("os.sysconf")
    assert memory_use.resident_bytes() == memory_use.peak_bytes() == 12345


def test_without_a_gil_nothing_compiles_beside_the_guest(monkeypatch):
    from threading import get_ident

    monkeypatch.setattr(sys, "_is_gil_enabled", lambda: False, raising=False)
    job = Job(lambda pause: get_ident(), lambda: None)
    assert (job.is_done, job.result) == (True, get_ident())
