"""The page of `dump`: a program that has not run."""

from __future__ import annotations

from itertools import islice
from typing import Any

from interp.code.program import Decoded
from interp.escaping import printable
from interp.machine.state import Machine
from translator.dump import translate_program
from translator.lift import Declined
from translator.specialise.guest.code import GuestCode
from translator.tools.page.contents import ROOM, Contents
from translator.tools.page.document import render
from translator.tools.timing.findings import explain_decline
from translator.tools.timing.structure import Structure
from translator.tools.views import plural


def page_of_program(vm: Machine[Any], chunk: str | None) -> str:
    """`vm` is a new machine. Raises KeyError if `chunk` names no function or label."""
    declined: dict[str, str] = {}

    def note(decoded: Decoded, why: Declined) -> None:
        declined.setdefault(decoded.instruction.mnemonic, str(why))

    program, code = vm.program, GuestCode(vm, note)
    is_small = next(islice(program.addresses(), ROOM, None), None) is None
    if is_small:
        units = {each: translate_program(vm, chunk, each, code) for each in (False, True)}
    names = {"main": vm.pc, **program.functions, **program.labels}
    contents = Contents(vm, Structure(vm, code.forms, {}))
    contents.declined, findings = declined, []
    first = contents.structure.function_of(vm.pc if chunk is None else names[chunk])
    if is_small:
        what = "the whole program" if chunk is None else f"{chunk}, with what it calls"
        contents.add_unit(f"{what}, with no profile", "", units.__getitem__)
    elif left := _add_each_function(contents, code, first):
        findings.append(
            f"The program is too large for one page, so each function is compiled alone, and "
            f"{plural(left, 'callee')} had no room. --chunk NAME starts from any function."
        )
    findings += [explain_decline(*each) for each in declined.items()]
    data = contents.finish([{"entry": first}])
    summary = "not run, so nothing is guessed about its branches or types"
    return render(
        data | {"summary": summary, "findings": [*map(printable, findings)]}, contents.listings
    )


def _add_each_function(contents: Contents, code: GuestCode, first: int) -> int:
    """The nearest callees come first. Gives the number that were left out."""
    structure, waiting, left = contents.structure, [first], 0
    for entry in waiting:
        addresses = structure.instructions(entry)
        if len(addresses) > contents.room and entry != first:
            left += 1
            continue
        contents.add_unplanned(code, entry, addresses[:ROOM])
        called = {structure.function_of(it) for at in addresses for it in structure.targets(at)}
        waiting += sorted(called.difference(waiting))
    return left
