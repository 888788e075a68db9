"""Turns the regions that the analysis settled on into functions in SSA form."""

from __future__ import annotations

from translator.ir.facts import ANY_BOOL, FUNCTION, MISSING
from translator.ir.graph import UNDEFINED, Block, Const, Edge, FunctionIR, Unit
from translator.ir.unit_ops import Return
from translator.specialise.exits import WRONG_GUESS
from translator.specialise.path import Checkpoint, PathEndedError, RegionPath
from translator.specialise.places import Place
from translator.specialise.procedure import Region, UnitProcedure
from translator.specialise.worklist import ENTRY


def assemble(root: UnitProcedure) -> Unit:
    procedures = {root: None}
    waiting = [root]
    names: set[str] = set()
    while waiting:
        procedure = waiting.pop()
        regions = _reachable(procedure)
        _pass_block_arguments(regions)
        _finish_function(procedure, regions)
        _name_uniquely(procedure.function, names)
        callees = {callee: None for region in regions for callee in region.callees}
        waiting += [callee for callee in reversed(callees) if callee not in procedures]
        procedures.update(callees)
    return Unit([procedure.function for procedure in procedures])


def _reachable(procedure: UnitProcedure) -> list[Region]:
    regions = [procedure.regions[ENTRY]]
    seen = set(regions)
    for region in regions:
        for _, _, target in region.edges:
            if target not in seen:
                seen.add(target)
                regions.append(target)
    return regions


def _pass_block_arguments(regions: list[Region]) -> None:
    """Give each head the places that it reads. Reading one for it may add to an earlier head."""
    incoming: dict[Region, list[tuple[RegionPath, Edge]]] = {region: [] for region in regions}
    for region in regions:
        for path, edge, target in region.edges:
            incoming[target].append((path, edge))
    waiting = list(regions)
    while waiting:
        region = waiting.pop()
        while len(region.block.params) < len(region.params):
            for place, param in list(region.params.items())[len(region.block.params) :]:
                region.block.params.append(param)
                for path, edge in incoming[region]:
                    _pass(path, edge, region, place)
            waiting += [path.region for path, _ in incoming[region]]


def _pass(path: RegionPath, edge: Edge, region: Region, place: Place) -> None:
    """Add an argument to an edge, with a guard if the head has only guessed what it holds."""
    end, wanted = path.builder.block.end, region.params[place].fact
    path.commit()
    fact = path.builder.fact(path.read(place))
    is_guess = wanted.types == FUNCTION or fact.types & MISSING
    is_unproved = fact.types & ~wanted.types or (is_guess and not fact.within(wanted))
    if path.procedure.is_root and is_unproved:
        path.address = region.point[0]
        path.checkpoint = Checkpoint(path)
        try:
            path.speculate(place, wanted, WRONG_GUESS)
        except PathEndedError:
            path.builder.block = Block()  # nothing leads here
    edge.args.append(path.read(place))
    path.builder.block.end = end


def _finish_function(procedure: UnitProcedure, regions: list[Region]) -> None:
    function, results = procedure.function, procedure.results()
    flagged = procedure.leaves and not procedure.is_root
    function.blocks = [regions[0].block]
    function.blocks[0].params = list(procedure.params.values())
    function.results = [ANY_BOOL] * flagged + [procedure.returned[it].fact for it in results]
    for region in regions:
        for block, values in region.returns:
            args = [UNDEFINED if values is None else values[place] for place in results]
            block.end = Return(*[Const(values is None)] * flagged, *args)
    function.order_blocks()


def _name_uniquely(function: FunctionIR, taken: set[str]) -> None:
    stem, count = function.name, 1
    while function.name in taken:
        count += 1
        function.name = f"{stem}.{count}"
    taken.add(function.name)
