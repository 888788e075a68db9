"""A guest program's functions and loops, from its names, its operands and a run's jumps."""

from __future__ import annotations

import os
from bisect import bisect_right
from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING, Any

from interp.code.operands import Address, Procedure
from interp.code.program import END, TRAP, Decoded
from interp.dialect import Instruction
from interp.machine.state import Machine
from translator.lift import Lifter
from translator.specialise.guest.postponing import FIRST_TRY
from translator.specialise.guest.template import Template

if TYPE_CHECKING:
    from translator.specialise.guest.code import Lifted

MAIN = "<main>"
_LONGEST_WALK = 200_000
"""Instructions. A walk that strays into data could otherwise cover all of a large memory."""


class Structure:
    """A function is known by its entry. `forms` has the instructions that have been lifted, and
    `jumps` the targets that have been seen, both by address."""

    def __init__(
        self,
        vm: Machine[Any],
        forms: Mapping[int, list[Lifted]],
        jumps: Mapping[int, Iterable[int]],
    ) -> None:
        self.program = program = vm.program
        self._vm = vm
        self._lifter = Lifter(vm)
        self._forms = forms
        self._jumps = jumps
        self._decoded = {address: found[0].decoded for address, found in forms.items()}
        self._starts = {it.next: at for at, it in (vm.decoded | self._decoded).items()}
        self._templates: dict[Instruction, Template | None] = {
            it[0].decoded.instruction: it[0].template for it in forms.values()
        }
        calls = [at for at in jumps if any(form.template.calls for form in forms.get(at, ()))]
        called = {target for at in calls for target in jumps[at]}
        self._entries = {program.entry, *program.functions.values(), *called}
        self._computed = {to for at in jumps if not self.targets(at) for to in jumps[at]}
        """Where jumps have gone that no operand names, as a return does on some machines."""
        self._owners: dict[int, int] = {}
        """For code that need not lie straight after its entry, which is all that has no name."""
        self._claim_unnamed()
        self._in_order = sorted(self._entries)

    def decode(self, address: int) -> Decoded:
        if address not in self._decoded:
            self._decoded[address] = self.program.decode(self._vm, address)
        return self._decoded[address]

    def before(self, after: int) -> int:
        """The instruction that ends at an address, such as a call before its return address."""
        if after not in self._starts:
            self._starts[after] = self.program.address_before(after)
        return self._starts[after]

    def function_of(self, address: int) -> int:
        if address in self._owners:
            return self._owners[address]
        index = bisect_right(self._in_order, address)
        return self._in_order[index - 1] if index else self.program.entry

    def name(self, address: int) -> str:
        return self.program.names().get(address) or f"@{self.program.dialect.show_address(address)}"

    def function_name(self, entry: int) -> str:
        is_main = entry == self.program.entry and entry not in self.program.functions.values()
        return MAIN if is_main else self.name(entry)

    def place(self, address: int) -> str:
        """Without the program's folder, which would crowd out the rest."""
        folder = self.program.name.removesuffix(os.path.basename(self.program.name))
        return self.program.locate(address).removeprefix(folder)

    def targets(self, address: int) -> list[int]:
        """The addresses among an instruction's operands."""
        return _targets(self.decode(address), Address)

    def callees(self, call: int) -> set[int]:
        """The functions that an instruction names, or has been seen to go to."""
        return {*map(self.function_of, [*self.targets(call), *self._jumps.get(call, ())])}

    def is_return(self, address: int) -> bool:
        template = self._template(address)
        return template is not None and template.returns

    def instructions(self, entry: int) -> list[int]:
        """Those that a function's entry is known to lead to, and any others that were lifted."""
        found = self._walk(entry, lambda address: self.function_of(address) == entry)
        return sorted({*found, *(at for at in self._forms if self.function_of(at) == entry)})

    def loops(self, entry: int) -> dict[int, set[int]]:
        """The natural loops of a function: each head, with all that is inside."""
        graph = self._walk(entry, lambda address: self.function_of(address) == entry)
        return _natural_loops(graph, entry) if graph else {}

    def _claim_unnamed(self) -> None:
        named = set(self.program.functions.values())
        waiting = sorted(self._entries - named)
        for entry in waiting:
            found = self._walk(entry, lambda at: at not in self._entries and at not in self._owners)
            self._owners.update(dict.fromkeys(found, entry))
            called = {to for at in found for to in _targets(self.decode(at), Procedure)}
            waiting += sorted(called - self._entries)
            self._entries |= called

    def _walk(self, entry: int, is_inside: Callable[[int], bool]) -> dict[int, list[int]]:
        """The instructions that an entry leads to without a call, and where each can go."""
        graph: dict[int, list[int]] = {}
        waiting = [entry]
        while waiting and len(self._decoded) < _LONGEST_WALK:
            address = waiting.pop()
            if address not in graph:
                graph[address] = [it for it in self._successors(address) if is_inside(it)]
                waiting += graph[address]
        known = {at for at in graph if self.decode(at).instruction not in (END, TRAP)}
        return {at: [it for it in graph[at] if it in known] for at in graph if at in known}

    def _successors(self, address: int) -> list[int]:
        """A handler that cannot be lifted is taken to go on, as most do."""
        decoded = self.decode(address)
        if decoded.instruction in (END, TRAP):
            return []
        template = self._template(address)
        if template.calls if template else _targets(decoded, Procedure):
            return [decoded.next]
        if template and template.returns:
            return [decoded.next] * template.goes_on
        # On some machines a call is a jump to a function, which jumps back. In a recursion, neither
        # of those closes a loop.
        goes_on = template is None or template.goes_on
        if not goes_on and decoded.next in self._computed and self._enters_a_function(address):
            return [decoded.next]
        named, seen = _targets(decoded, Address), self._jumps.get(address, ())
        seen = [it for it in seen if named or not self._enters_a_function(self._starts.get(it))]
        return [*named, *seen, *[decoded.next] * (goes_on or self._enters_a_function(address))]

    def _template(self, address: int) -> Template | None:
        """One serves for all the uses of a handler that the run has not lifted."""
        if forms := self._forms.get(address):
            return forms[0].template
        decoded = self.decode(address)
        if decoded.instruction not in self._templates:
            try:
                function, _ = self._lifter.lift_open(decoded, FIRST_TRY)
                self._templates[decoded.instruction] = Template(function)
            except Exception:  # declined, too large, or a failure that must not lose the profile
                self._templates[decoded.instruction] = None
        return self._templates[decoded.instruction]

    def _enters_a_function(self, address: int | None) -> bool:
        targets = [] if address is None else [*self.targets(address), *self._jumps.get(address, ())]
        return any(it in self._entries and it != self.program.entry for it in targets)


def _targets(decoded: Decoded, kind: type[Address]) -> list[int]:
    pairs = zip(decoded.instruction.operands, decoded.operands, strict=False)
    return [value for operand, value in pairs if isinstance(operand, kind) and type(value) is int]


def _natural_loops(graph: dict[int, list[int]], entry: int) -> dict[int, set[int]]:
    order = _reverse_postorder(graph, entry)
    rank = {address: index for index, address in enumerate(order)}
    sources: dict[int, list[int]] = {address: [] for address in order}
    for address in order:
        for target in graph[address]:
            sources[target].append(address)
    loops: dict[int, set[int]] = {}
    for head in order:
        for latch in sources[head]:
            if rank[latch] >= rank[head]:
                body = _between(head, latch, sources, rank)
                if body is not None:
                    loops.setdefault(head, set()).update(body)
    return loops


def _between(
    head: int, latch: int, sources: dict[int, list[int]], rank: dict[int, int]
) -> set[int] | None:
    """What leads to a latch without passing the head. None if there is a way round the head."""
    body, waiting = {head}, [latch]
    while waiting:
        if (address := waiting.pop()) not in body:
            if rank[address] < rank[head]:  # a head comes before all that it dominates
                return None
            body.add(address)
            waiting += sources[address]
    return body


def _reverse_postorder(graph: dict[int, list[int]], entry: int) -> list[int]:
    seen, finished, path = {entry}, [], [(entry, list(graph[entry]))]
    while path:
        waiting = path[-1][1]
        if not waiting:
            finished.append(path.pop()[0])
        elif (target := waiting.pop()) not in seen:
            seen.add(target)
            path.append((target, list(graph[target])))
    return finished[::-1]
