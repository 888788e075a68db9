"""The stencils that a program would be made from, as assembly, for people."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from interp.assembly.source import printable
from interp.machine.state import Machine
from translator.native.baseline.stencils import NativeStencils, Stencil
from translator.native.llvm.backend import show_stencil
from translator.native.machine import NativeMachine
from translator.specialise.exits import Exits
from translator.specialise.translation import Translation
from translator.stats import Stats

if TYPE_CHECKING:
    from translator.specialise.planning.plan import Plan


_NOT_CODE = ("\t.", "stencil:", ".Lfunc", ".Ltmp", "\t#APP", "\t#NO_APP")


def list_stencils(vm: Machine[Any], plan: Plan) -> str:
    """Each stencil once, under the first instruction that would be a copy of it."""
    Translation(plan, Exits())  # which finds all the code that the plan's entry leads to
    native = NativeMachine(vm, cache=False)
    stencils = NativeStencils(plan.code, native, Stats())
    users: dict[Stencil, list[int]] = {}
    for address in sorted(plan.forms):
        stencil = stencils.stencil_for(plan.code.forms[address][0])
        assert stencil is not None
        users.setdefault(stencil, []).append(address)
    lines = []
    for stencil, (first, *others) in users.items():
        also = f", and {len(others)} more like it" * bool(others)
        lines.append(printable(f"# {vm.program.locate(first)}: {vm.program.show(first)}{also}"))
        lines += stencil_lines(stencil, native)
    return "\n".join(lines)


def stencil_lines(stencil: Stencil, native: NativeMachine) -> list[str]:
    links = enumerate(zip(stencil.design.links, stencil.jumps, strict=True))
    lines = [f"#   link.{number}: {link.action}" for number, (link, used) in links if used]
    assembly = show_stencil(stencil.design.unit, native.homes).splitlines()
    return lines + [it for it in assembly if not it.startswith(_NOT_CODE)]
