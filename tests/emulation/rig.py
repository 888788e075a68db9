"""Calls one handler again and again on each engine, and shows that it ran compiled."""

import io

from interp import Dialect, Limits, Listing, Stop
from translator import Runner

ENGINES = ["interp", "baseline", "llvm", "cpython"]


def runner_for(program, engine, threshold=0, **options):
    streams = {"stdin": io.BytesIO(), "stdout": io.BytesIO(), "stderr": io.BytesIO()}
    return Runner(program, engine=engine, threshold=threshold, strict=True, **streams | options)


def assert_compiled(runner, engine, faults=0):
    """The interpreter may run an instruction again to raise its fault, and nothing else."""
    stats = runner.stats
    assert not stats.declined, stats.declined
    assert engine == "interp" or (stats.compiled_steps and stats.interpreted_steps <= faults)


class Rig:
    """The handler takes its arguments from the machine's bank `r`, so none is a constant."""

    def __init__(self, machine, handler, engine, **options):
        dialect = Dialect("rig", machine=machine)
        dialect.instruction("it")(handler)
        dialect.instruction("ret")(lambda vm: vm.ret())
        program = Listing(dialect, [("it",), ("ret",)])
        program.functions = {"it": 0}
        self.runner = runner_for(program, engine, limits=Limits(steps=10), **options)
        self.vm, self.engine, self.faults = self.runner.machine, engine, 0

    def __call__(self, *arguments):
        """Gives the fault, if there is one."""
        for number, argument in enumerate(arguments):
            self.vm.r[number] = argument
        try:
            self.runner.call("it")
        except Stop as stop:
            self.faults += 1
            return stop
        return None

    def assert_compiled(self):
        assert_compiled(self.runner, self.engine, self.faults)
