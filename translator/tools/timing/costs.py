"""Turns samples into the guest's terms: instructions, call stacks and functions."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from translator.specialise.exits import JUMP
from translator.tools.timing.code_map import CodeMap, InstalledUnit
from translator.tools.timing.sampler import (
    BASELINE,
    HAND_OVERS,
    LLVM,
    RUNTIME,
    InPython,
    Sampler,
)
from translator.tools.timing.signals import SampledStack
from translator.tools.timing.structure import Structure

_DISPATCH = "dispatch"
_C_LIBRARY = "the C library"


@dataclass
class Cost:
    """The samples that were alike."""

    kind: str
    detail: str
    """The routine, the Python function or the phase, where the kind has such parts."""
    trace: tuple[int, ...] = ()
    """The guest's calls, outermost first, and then the instruction that was running."""
    is_cut: bool = False
    """Were there more calls than these?"""
    made: InstalledUnit | None = None
    seconds: float = 0.0


class Costs:
    """A run that is over."""

    def __init__(self, sampler: Sampler) -> None:
        self.vm = sampler.vm
        self.code = code = sampler.code
        self.started = sampler.started
        self.wall_seconds = (sampler.ended - sampler.started) / 1e9
        forms = {at: it for units in code.tiers for at, it in units.code.forms.items()}
        self.structure = Structure(sampler.vm, forms, _jumps(code))
        self.all = [
            self._in_python(it) if isinstance(it, InPython) else self._native(it)
            for it in sampler.places
        ]
        self._samples = sampler.samples
        self.count = len(sampler.samples) // 3
        for cost, _, seconds in self.in_order():
            cost.seconds += seconds
        self.seconds = sum(cost.seconds for cost in self.all)

    def in_order(self) -> Iterator[tuple[Cost, float, float]]:
        """Each sample: what it found, how long after the start, and the seconds it stands for."""
        numbers = iter(self._samples)
        for place, now, used in zip(numbers, numbers, numbers, strict=True):
            yield self.all[place], (now - self.started) / 1e9, used / 1e9

    def unit_name(self, made: InstalledUnit) -> str:
        """A unit's own name is that of its entry, which may be no more than an address."""
        structure, name = self.structure, made.record.name
        function = structure.function_name(structure.function_of(made.plan.entries[0]))
        return name if name.startswith(function) else f"{function} ({name})"

    def _in_python(self, sample: InPython) -> Cost:
        kind, detail, after, addresses, made, stack = sample
        if addresses:
            return self._cost(kind, detail, stack, [*addresses], made)
        if after is not None:
            return self._cost(kind, detail, stack, [self.structure.before(after)], None)
        return self._cost(kind, detail, stack, *self._guest_code(stack.code))

    def _native(self, stack: SampledStack) -> Cost:
        counter, *returns = stack.code
        found = self.code.find(counter)
        if found and found.address is not None:
            kind = LLVM if found.made else BASELINE
            returns = [each for each in returns if each != counter]
            return self._cost(kind, "", stack, *self._guest_code((counter + 1, *returns)))
        if found.routine == _DISPATCH if found else self.code.is_generated(counter):
            return Cost(HAND_OVERS, "between pieces of native code")
        # The C library works for whichever routine called it, unless the guest's own code did.
        caller = next(filter(None, map(self.code.find, stack.code)), None)
        routine = (caller and caller.routine) or _C_LIBRARY
        return self._cost(RUNTIME, routine, stack, *self._guest_code(tuple(returns)))

    def _guest_code(self, returns: tuple[int, ...]) -> tuple[list[int], InstalledUnit | None]:
        """The instructions that some native return addresses are for, innermost first, as far as
        the code that was entered by a jump."""
        stretches = (self.code.find(address - 1) for address in returns)
        found = [(it.address, it) for it in stretches if it and it.address is not None]
        if not found or not (made := found[0][1].made):
            return [address for address, _ in found[:1]], None
        trace, owner = [found[0][0]], self.structure.function_of

        def extend(address: int) -> bool:
            """A stack has stale addresses too, and a shortcut makes a call that no guest does."""
            is_caller = owner(trace[-1]) in map(owner, made.callees.get(address, ()))
            trace.extend([address] * is_caller)
            return is_caller

        for index, (address, stretch) in enumerate(found):
            if index == 0 or (stretch.made is made and (extend(address) or stretch.inlined_at)):
                for call in reversed(stretch.inlined_at):
                    extend(call)
                if stretch.is_root:
                    return trace, made
        return [*trace, made.plan.entries[0]], made  # the recursion is deeper than was looked at

    def _cost(
        self,
        kind: str,
        detail: str,
        stack: SampledStack,
        inner: list[int],
        made: InstalledUnit | None,
    ) -> Cost:
        calls = [*map(self.structure.before, stack.frames)] if inner else []
        if calls and calls[-1] == inner[-1]:  # a call that has made its frame and not yet jumped
            del calls[-1]
        elif stack.beyond and len(inner) == 1:
            calls += self._just_left(inner[0], calls, stack.beyond)
        is_cut = bool(inner) and stack.depth > len(stack.frames)
        return Cost(kind, detail, (*calls, *reversed(inner)), is_cut, made)

    def _just_left(self, address: int, calls: list[int], beyond: int) -> list[int]:
        """A return removes its frame and then looks for the caller's code, which is the slow part.
        But what lies beyond the last frame may instead be left from some earlier call."""
        structure = self.structure
        if not structure.is_return(address):
            return []
        function, call = structure.function_of(address), structure.before(beyond)
        is_whole = bool(calls) and function in structure.callees(calls[-1])
        return [call] * (not is_whole and function in structure.callees(call))


def _jumps(code: CodeMap) -> dict[int, set[int]]:
    jumps: dict[int, set[int]] = {}
    for native in code.natives:
        for address, listed in native.table.out_of.items():
            jumps[address] = {target for exit, target in listed if exit.action == JUMP}
    for made in code.made:
        for address, targets in made.plan.targets.items():
            jumps.setdefault(address, set()).update(targets)
    return jumps
