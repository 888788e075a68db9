"""Interprets until code is hot, then goes back and forth between it and the compiled code."""

from __future__ import annotations

import gc

from interp.interpreter import interpret, step
from translator.tiers.heat import (
    CALL,
    LOOP,
    PER_ENTRY,
    RETURN,
    WARM_BRANCHES,
    WARM_LIMITS,
    WARM_UNTIL,
    Heat,
    Profile,
)

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from interp.machine.state import Machine
    from translator.specialise.exits import Exit
    from translator.tiers.compiler import Compiler, Entry
    from translator.tiers.watchdog import Watchdog

EXITS_BEFORE_RECOMPILING = 8


class Tiering:
    """`make_compiler` is not called until something is hot: most short runs never load one."""

    def __init__(
        self,
        vm: Machine[Any],
        threshold: int | None,
        make_compiler: Callable[[], Compiler],
        watchdog: Watchdog,
        has_warm_tier: bool,
    ) -> None:
        self.vm = vm
        self.watchdog = watchdog
        self.heat = Heat(threshold, has_warm_tier)
        self.profile = Profile()
        self.compiler: Compiler | None = None
        self.compiled_steps = 0
        """The part of `vm.steps` that compiled code ran, which it counts only under a budget."""
        self._make_compiler = make_compiler
        self._entries: dict[int, Entry] = {}
        self._warm: int | None = None
        """The address of the warm unit, while there is one."""
        self._refused: set[int] = set()
        self._crossings = 0
        self._hot = False
        """Is `vm.pc` to be compiled?"""
        self._depth = 0
        self._until_depth = -1
        self._code_version = vm.code_version

    @property
    def work(self) -> int:
        """The time spent outside compiled code, in steps."""
        return self.vm.steps - self.compiled_steps + PER_ENTRY * self._crossings

    def run(self, vm: Machine[Any], until_depth: int = -1) -> None:
        """Run until a return to this call depth, or the end, which is by an exception."""
        self._until_depth = until_depth
        if self.compiler and not self.compiler.is_current():
            self._discard_all("a Python value that a handler uses has changed")
        self._arrive(CALL)
        while len(vm.frames) > until_depth:
            if vm.code_version != self._code_version:
                self._note_changed_code()
            if self._enter():
                continue
            self._depth = len(vm.frames)
            if self.heat.threshold == 0:
                self._step()
            else:
                interpret(vm, self._note_jump)

    def _step(self) -> None:
        address = self.vm.pc
        step(self.vm)
        decoded = self.vm.decoded.get(address)
        if decoded and self.vm.pc != decoded.next:
            self.profile.targets.setdefault(address, set()).add(self.vm.pc)
        self._arrive(RETURN)

    def _note_jump(self, address: int) -> bool:
        """Count a transfer of control. Says whether compiled code might take over."""
        target, depth, before = self.vm.pc, len(self.vm.frames), self._depth
        try:
            self.profile.targets[address].add(target)
        except KeyError:
            self.profile.targets[address] = {target}
        if depth == before:
            return (target <= address and self._arrive(LOOP)) or target in self._entries
        self._depth = depth
        hot = self._arrive(CALL if depth > before else RETURN)
        return hot or target in self._entries or depth <= self._until_depth

    def _arrive(self, how: int) -> bool:
        """Count an arrival at `vm.pc`, and decide whether to compile from there."""
        vm, heat = self.vm, self.heat
        self._hot = False
        if heat.count(vm.pc) >= heat.hot_count and self.work >= heat.due:
            rank = (how, len(vm.frames), vm.pc) if how == LOOP else (how,)
            self._hot = vm.pc not in self._refused and heat.choose(rank, self.work)
        return self._hot

    def _enter(self) -> bool:
        """Run compiled code from `vm.pc`, compiling it first if it is hot. Says whether any ran."""
        address, hot, self._hot = self.vm.pc, self._hot, False
        if hot and self._warm is not None:
            self._outgrow(self._warm)
        entry = self._entries.get(address)
        arguments = entry.translation.arguments() if entry else None
        if arguments is None:
            self._crossings += entry is not None
            entry = self.watchdog.excuse(lambda: _without_gc(self._compile)) if hot else None
            arguments = entry.translation.arguments() if entry else None
        if entry is None or arguments is None:
            return False
        self._crossings += 1
        steps = self.vm.steps
        exit, args = entry.run(arguments)
        self.compiled_steps += self.vm.steps - steps
        self._carry_on(address, exit, args)
        return True

    def _compile(self) -> Entry | None:
        if self.heat.warm:
            return self._warm_up()
        address = self.vm.pc
        self.compiler = self.compiler or self._make_compiler()
        if address in self._entries:
            self._discard(address, "entered with other types or another stack")
        interpreted = self.vm.steps - self.compiled_steps
        limits = self.heat.limits(self.vm.program, self.work)
        entry = self.compiler.compile(self.profile, *limits, interpreted)
        if entry is None:
            self._refused.add(address)
        else:
            self._entries[address] = entry
            self.heat.note_compiled(self.work, entry.record.instructions)
        return entry

    def _warm_up(self) -> Entry | None:
        """Compile a unit that is cheap to make, and that leaves once LLVM is affordable."""
        self.heat.note_warmed()
        if len(self.profile.targets) > WARM_BRANCHES:
            return None
        self.compiler = self._make_compiler()
        entry = self.compiler.compile(self.profile, *WARM_LIMITS, self.vm.steps, WARM_UNTIL)
        if entry is not None:
            self._warm, self._entries[self.vm.pc] = self.vm.pc, entry
        return entry

    def _outgrow(self, address: int) -> None:
        self._warm = None
        self._entries.pop(address).record.discarded = "it was time for native code"
        self.heat.note_outgrown(self.work)

    def _carry_on(self, entered_at: int, exit: Exit, args: list[int]) -> None:
        """Make the transfer of control that compiled code left to us, and learn from it."""
        from translator.specialise import exits

        vm = self.vm
        vm.pc = exit.next
        if exit.reason == exits.CODE_CHANGED:
            vm.forget_code()
        getattr(vm, exit.action)(*args)
        if exit.reason == exits.LAST_STEPS and entered_at == self._warm:
            self._outgrow(entered_at)
            return
        if exit.reason == exits.LAST_STEPS:
            interpret(vm, lambda address: len(vm.frames) <= self._until_depth)
            return
        if exit.reason == exits.DECLINED:
            self._step()
            return
        if exit.reason == exits.NEW_RETURN:
            self.profile.detours.setdefault(exit.address, set()).add(vm.pc)
        elif exit.reason == exits.NEW_TARGET:
            self.profile.targets.setdefault(exit.address, set()).add(vm.pc)
        often = exit.taken >= max(EXITS_BEFORE_RECOMPILING, self.heat.hot_count)
        if exit.avoidable and often and self.work >= self.heat.due:
            self._discard(entered_at, f"it kept leaving for {exit.reason}")
            # The unit will be made again, larger. A second one starting here would be a waste.
            self.heat.counts[vm.pc] = 0
        self._arrive(RETURN)

    def _note_changed_code(self) -> None:
        self._code_version = self.vm.code_version
        if self.vm.code_memory is not None:
            self.vm.code_memory.watched[-1] = False
        self.heat.rewrites += bool(self._entries)
        self._discard_all("the program changed its code")

    def _discard(self, address: int, why: str) -> None:
        self._entries.pop(address).record.discarded = why
        if address == self._warm:
            self._warm = None
        self.heat.note_discarded(self.work)

    def _discard_all(self, why: str) -> None:
        self._refused.clear()
        for address in list(self._entries):
            self._discard(address, why)


def _without_gc(compile: Callable[[], Entry | None]) -> Entry | None:
    """Compiling makes many objects and frees few: looking for cycles would waste a fifth of it."""
    if not gc.isenabled():
        return compile()
    gc.disable()
    try:
        return compile()
    finally:
        gc.enable()
