"""What the code for every operation is written with: values, calls and slow paths."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

from bytecode import BinaryOp, Compare, Label

from interp.escaping import printable
from translator.cpython import versions
from translator.cpython.assembler import Assembler
from translator.cpython.runtime import Runtime
from translator.cpython.slots import assign_slots
from translator.cpython.trees import Forest
from translator.ir.graph import UNDEFINED, Const, Op, Value
from translator.ir.ops import CallPython

Rules: TypeAlias = Mapping[type[Op], Callable[["BytecodeEmitter", Any], None]]
"""For each class of operation, what emits the code that pushes its result, if it has one."""


class BytecodeEmitter(Assembler):
    def __init__(
        self,
        forest: Forest,
        runtime: Runtime,
        rules: Rules,
        lines: Mapping[Op, int],
        start: bool = True,
    ) -> None:
        super().__init__(start)
        self.lines = lines
        """Of the unit's origins, if it has them."""
        self.forest = forest
        self.runtime = runtime
        self.cold = False
        """Is the code so rarely run that being short matters more than being quick?"""
        self.locals = _name_locals(assign_slots(forest))
        self._rules = rules
        self._scratch_in_use = 0
        self._unwind: Label | None = None

    # Values

    def push(self, *values: Value) -> None:
        for value in values:
            if value in self.locals:
                self.emit("LOAD_FAST", self.locals[value])
            elif isinstance(value, Const):
                self.constant(value.value)
            elif value is UNDEFINED:
                self.constant(0)  # it may yet be moved, and loading an unset local crashes
            else:
                assert isinstance(value, Op)
                self.compute(value)

    def compute(self, op: Op) -> None:
        in_use, outer = self._scratch_in_use, self.line
        if self.lines:
            self.set_line(self.lines.get(op, outer))
        self._rules[type(op)](self, op)
        if self.lines:
            self.set_line(outer)
        self._scratch_in_use = in_use

    def free_scratch(self) -> None:
        self._scratch_in_use = 0

    def store(self, value: Value) -> None:
        self.emit("STORE_FAST", self.locals[value])

    def hold(self, value: Value) -> Value:
        """Make a value cheap to push more than once, until the current operation is done."""
        if value not in self.forest.inlined:
            return value
        self.push(value)
        held = self.pop()
        held.fact = value.fact
        return held

    def pop(self) -> Value:
        """Move the top of the stack to a scratch local, until the current operation is done."""
        held = Value(UNDEFINED.fact)
        self.locals[held] = f"scratch{self._scratch_in_use}"
        self._scratch_in_use += 1
        self.store(held)
        return held

    # Operators

    def binary(self, operator: BinaryOp, constant: object = None) -> None:
        """Apply an operator to the top two values, or to the top one and a constant."""
        if constant is not None:
            self.constant(constant)
        self.emit("BINARY_OP", operator)

    def branch_if_top(self, relation: Compare, constant: object, target: Label) -> None:
        """Compare the top value with a constant, leaving it in place."""
        self.emit("COPY", 1)
        self.constant(constant)
        self.emit("COMPARE_OP", relation)
        self.branch("TRUE", target)

    # Globals and calls

    def load_global(self, name: str) -> None:
        self.emit("LOAD_GLOBAL", (False, name))

    def begin_call(self, callee: str | Callable[..., object]) -> None:
        """Push a function, given either itself or its global's name."""
        name = callee if isinstance(callee, str) else self.runtime.share(callee)
        self.emit("LOAD_GLOBAL", (True, name))

    def end_call(self, count: int) -> None:
        for instruction in versions.call(count):
            self.emit(*instruction)

    def call(self, callee: str | Callable[..., object], *args: Value) -> None:
        self.begin_call(callee)
        self.push(*args)
        self.end_call(len(args))

    def traced_call(self, callee: str | Callable[..., object], op: Op) -> None:
        """A call that tells the runtime its guest address if an exception passes through it."""
        handler = Label()
        if isinstance(op, CallPython) and op.is_host:
            callee = self.runtime.hosted(op.function, op.address)
        name = callee if isinstance(callee, str) else self.runtime.share_foreign(callee)
        with self.catching(handler):
            self.call(name, *op.args[1:])
        with self.aside(handler):
            self.constant(op.address)
            if self._unwind is None:
                self._unwind = Label()
                self.place(self._unwind)
                address, error = self.pop(), self.pop()
                self.call("unwind", error, address)
                self.emit("RERAISE", 0)
            else:
                self.jump(self._unwind)

    def slow_call(self, slow: Label, function: Callable[..., object], count: int) -> None:
        """At `slow`, out of line, replace the top values by a function of them and come here."""
        done = Label()
        with self.aside(slow):
            self.call(function, *reversed([self.pop() for _ in range(count)]))
            self.jump(done)
        self.place(done)


def _name_locals(slots: dict[Value, int]) -> dict[Value, str]:
    """Each slot is called after the first of its values that has a name."""
    hints = {slot: value.name for value, slot in reversed(slots.items()) if value.name}
    return {value: f"{printable(hints.get(slot, 'v'))}.{slot}" for value, slot in slots.items()}
