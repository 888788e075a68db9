"""A child that is forked while another thread compiles can compile too."""

import subprocess
import sys

import pytest

from tests.engines.support import ROOT

SCRIPT = """
import os, signal, sys, threading, time
from interp import load_text
from translator import Runner
from translator.tiers.background import Job

def compile_one(engine="llvm"):
    program = load_text("fn f(n) { return n + 1; }", name="a.jex")
    return Runner(program, engine=engine, threshold=0, cache=False, strict=True).call("f", 1)

def linger(*anything):
    if not reached.is_set():
        reached.set()
        time.sleep(0.2)

def inside_llvm():
    from llvmlite.binding.ffi import lib
    with lib._lock:
        linger()

def importing(engine, module):
    def slowly(event, arguments):
        if event == "import" and arguments[0] == module:
            linger()
    sys.addaudithook(slowly)
    compile_one(engine)

def starting_jobs():
    def work(pause):
        reached.set()
        pause()
    while not forked.is_set():
        Job(work, lambda: None).wait()

reached, forked = threading.Event(), threading.Event()
thread = threading.Thread(target=lambda: eval(sys.argv[1]))
thread.start()
reached.wait()
if os.fork() == 0:
    signal.alarm(60)
    sys.exit(compile_one() + compile_one("cpython"))
forked.set()
thread.join()
print(os.waitstatus_to_exitcode(os.wait()[1]), compile_one())
"""


@pytest.mark.parametrize(
    "busy",
    [
        "inside_llvm()",
        "importing('llvm', 'llvmlite.binding.ffi')",
        "importing('cpython', 'bytecode.instr')",
        "importing('cpython', 'interp.dialects.jex.compiler.names')",
        "starting_jobs()",
    ],
)
def test_neither_process_hangs(busy):
    command = [sys.executable, "-W", "ignore::DeprecationWarning", "-c", SCRIPT, busy]
    result = subprocess.run(command, capture_output=True, text=True, timeout=120, cwd=ROOT)
    assert (result.stdout, result.stderr) == ("4 2\n", "")
