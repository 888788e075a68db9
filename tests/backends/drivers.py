"""Runs one unit on each back end, with no tiers around it.

A driver's `run` takes a value for each of some variables, and `read` gives a variable's value.
"""

from translator.cpython.backend import CPythonBackend
from translator.cpython.hops import Hop, Landing
from translator.native.machine import NativeMachine
from translator.native.state.layout import tag_of
from translator.specialise.exits import SUSPEND, Exits

EXITS = Exits()
DONE = EXITS.add(SUSPEND, "", 0)


class CPythonDriver:
    def __init__(self, vm):
        self.vm = vm
        self.backend = CPythonBackend(vm, EXITS)

    def compile(self, unit):
        return self.backend.compile(unit)

    def run(self, root, inputs):
        root.__globals__.update({variable.name: value for variable, value in inputs.items()})
        runtime, hop = self.backend.runtime, Hop(DONE, self.vm.pc)
        Landing(runtime.entry(root, self.vm.pc), 0, plan=root).join(hop)
        hop.allow(1)
        runtime.enter(0)
        try:
            hop = self.backend.run(hop)
        finally:
            runtime.leave(hop)
        assert hop.exit is DONE
        self._homes = root.__globals__

    def read(self, variable):
        return self._homes[variable.name]


class NativeDriver:
    def __init__(self, vm, cache=False):
        self.native = NativeMachine(vm, cache)
        self.bridge = self.native.bridge
        self.cache = cache

    def compile(self, unit):
        from translator.native.llvm.backend import CompiledUnit

        compiled = CompiledUnit(unit, self.native.homes, self.cache)
        self.cached = compiled.cached
        return compiled.link(self.native)[0]

    def run(self, root, inputs):
        native, state = self.native, self.native.state
        assert native.enter()
        try:
            # The root loads these before anything can collect garbage.
            for variable, value in inputs.items():
                state[variable.index + 1], state[variable.index] = self.bridge.encode(value)
            number, native.vm.pc = native.run(root, native.vm.pc)
        finally:
            native.leave()
        assert number == DONE.number

    def read(self, variable):
        fact, state = variable.fact, self.native.state
        tag = state[variable.index + 1] & 0xFF if fact.is_mixed else tag_of(fact.types)
        return self.bridge.decode(tag, state[variable.index], fact)
