"""What a page holds, in the form that its script reads. All text is made printable here."""

from __future__ import annotations

import os
from collections.abc import Callable, Collection, Mapping
from functools import cache
from itertools import groupby
from typing import TYPE_CHECKING, Any

from interp.code.program import show_instruction
from interp.dialect import Instruction
from interp.escaping import printable, printable_lines
from interp.machine.state import Machine
from translator.backend import BackendUnavailableError
from translator.ir.graph import Unit
from translator.platforms import why_unsupported
from translator.specialise.exits import Exits
from translator.specialise.guest.code import GuestCode
from translator.specialise.planning.plan import Plan
from translator.specialise.translation import Translation
from translator.tools.page.handlers import describe_handler
from translator.tools.page.listings import list_stage
from translator.tools.timing.structure import Structure

if TYPE_CHECKING:
    from translator.native.state.homes import Homes

ROOM = 4000
"""Guest instructions in the units of one page. Each takes a few milliseconds to list."""
_LONGEST_LINE = 400
_SOURCE_IS_HIGHER = 1.5
"""Instructions for each line of source, above which that is not just the same instructions."""


class Contents:
    """Instructions, handlers, functions and units refer to one another by their indices."""

    def __init__(self, vm: Machine[Any], structure: Structure, homes: Homes | None = None) -> None:
        self.vm = vm
        self.structure = structure
        self.room = ROOM
        self.declined: dict[str, str] = {}
        """The explanation for each mnemonic that has been declined."""
        self.units: list[dict[str, Any]] = []
        self.listings: list[dict[str, Any]] = []
        """For each unit, its panes. The page unpacks them only when they are looked at."""
        self.ids: dict[int, int] = {}
        """The index of the instruction at each address that the page mentions."""
        self._homes = homes

    def identify(self, address: int) -> int:
        return self.ids.setdefault(address, len(self.ids))

    def add_unit(self, title: str, ran: str, translate: Callable[[bool], Unit]) -> int:
        """`translate` is told whether its unit is for CPython. `ran` is the back end that did."""
        translate = cache(translate)
        for_cpython = {"ir": ran == "cpython", "llvm": False, "asm": False, "cpython": True}
        panes = {stage: self._pane(stage, translate, it) for stage, it in for_cpython.items()}
        held = {each for pane in panes.values() for each in pane["origins"]} - {-1}
        self.room -= len(held)
        self.listings.append(panes)
        self.units.append({"title": printable(title), "ran": ran, "instructions": sorted(held)})
        return len(self.units) - 1

    def _pane(self, stage: str, translate: Callable[[bool], Unit], for_cpython: bool) -> Any:
        try:
            if stage != "ir" and (reason := why_unsupported(stage)):
                raise BackendUnavailableError(reason)
            unit = translate(for_cpython)
            lines = [*list_stage(stage, unit, self.vm, self._homes)]
        except Exception as error:  # a run whose compiler has failed needs its page the most
            why = printable(_cut(f"{type(error).__name__}: {error}"))
            return {"lines": ["This cannot be shown.", why], "origins": [-1, -1]}
        assert unit.origins is not None
        places = unit.origins.addresses
        return {
            "lines": [printable(_cut(text)) for text, _ in lines],
            "origins": [self.identify(places[n]) if n in places else -1 for _, n in lines],
        }

    def add_unplanned(self, code: GuestCode, entry: int, addresses: Collection[int]) -> int | None:
        """A unit of one function's instructions, made with no profile, if any can be compiled."""
        inside = {address for address in addresses if code.at(address)}
        if not inside:
            return None
        entries = self._ways_in(code, entry, inside)

        def translate(for_cpython: bool) -> Unit:
            plan = Plan(code, entries, len(inside))
            plan.may_take, plan.stores_are_slow = inside.__contains__, for_cpython
            plan.notes_origins = True
            for address in entries:
                plan.at(address)
            return Translation(plan, Exits()).unit

        title = f"{self.structure.function_name(entry)}, as it would be compiled with no profile"
        return self.add_unit(title, "", translate)

    def _ways_in(self, code: GuestCode, entry: int, inside: set[int]) -> list[int]:
        """The entry, where calls return to, and whatever only a computed jump leads to."""
        led_to = set()
        for address in inside:
            (lifted, *_), targets = code.forms[address], self.structure.targets(address)
            led_to.update(targets)
            if lifted.template.goes_on or (lifted.template.calls and targets == [entry]):
                led_to.add(lifted.decoded.next)
        return sorted((inside - led_to) | ({entry} & inside), key=lambda it: (it != entry, it)) or [
            min(inside)
        ]

    def finish(
        self,
        functions: list[dict[str, Any]],
        seconds: Mapping[int, float] | None = None,
        loops: Mapping[int, float] | None = None,
        stencil: Callable[[int], int] = lambda address: -1,
    ) -> dict[str, Any]:
        """Each function has its `entry`. Those that only a unit has code of are added to them."""
        structure, program = self.structure, self.vm.program
        owned: dict[int, set[int]] = {each["entry"]: set() for each in functions}
        for address in sorted({*self.ids}):
            owned.setdefault(structure.function_of(address), set()).add(address)
        for address in seconds or ():
            owned.get(structure.function_of(address), set()).add(address)
        known = {each.pop("entry"): each for each in functions}
        listed = [
            known.get(entry, {})
            | {
                "name": printable(structure.function_name(entry)),
                "place": printable(structure.place(entry)),
            }
            | {"rows": self._rows(entry, sorted({*found, *structure.instructions(entry)}), loops)}
            for entry, found in owned.items()
        ]
        handlers: dict[Instruction, int] = {}
        instructions = [
            {
                "address": program.dialect.show_address(address),
                "text": printable(_cut(show_instruction(decoded, program.names()))),
                "handler": handlers.setdefault(decoded.instruction, len(handlers)),
                "stencil": stencil(address),
                "seconds": round((seconds or {}).get(address, 0), 6),
            }
            for address in self.ids
            for decoded in [structure.decode(address)]
        ]
        return {
            "program": printable(os.path.basename(program.name)),
            "dialect": printable(program.dialect.name),
            "functions": listed,
            "instructions": instructions,
            "handlers": [*map(self._handler, handlers)],
            "units": self.units,
        }

    def _handler(self, instruction: Instruction) -> dict[str, str]:
        place, source = describe_handler(instruction.handler)
        return {
            "place": printable(place),
            "source": printable_lines(source),
            "declined": printable_lines(self.declined.get(instruction.mnemonic, "")),
        }

    def _rows(
        self, entry: int, addresses: list[int], loops: Mapping[int, float] | None
    ) -> list[int | dict[str, Any]]:
        """An instruction's index, or a heading with the instructions that it stands for."""
        program, rows = self.vm.program, list[int | dict[str, Any]]()
        runs = [(line, [*run]) for line, run in groupby(addresses, program.line)]
        source = program.source if len(addresses) > _SOURCE_IS_HIGHER * len(runs) else None
        bodies = self.structure.loops(entry)
        for line, run in runs:
            for address in run:
                name = printable(_cut(program.names().get(address, ""))) * (address != entry)
                if source and line and address == run[0]:
                    text = _cut(f"{line}: {source.excerpt(line)}")
                    rows.append({"kind": "source", "text": text, "of": [*map(self.identify, run)]})
                if address in bodies:
                    inside = sorted(map(self.identify, bodies[address]))
                    text, time = f"{name}: loop" if name else "loop", (loops or {}).get(address, 0)
                    rows.append({"kind": "loop", "text": text, "of": inside, "seconds": time})
                elif name:
                    rows.append({"kind": "label", "text": f"{name}:", "of": []})
                rows.append(self.identify(address))
        return rows


def _cut(text: str) -> str:
    return text[:_LONGEST_LINE] + "..." * (len(text) > _LONGEST_LINE)
