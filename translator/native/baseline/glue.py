"""The stencils that are no instruction's: the head of a block, and jumps that set a register."""

from __future__ import annotations

from translator.ir.builder import Builder
from translator.ir.graph import UNDEFINED, Block, Const, FunctionIR, Unit, Value
from translator.ir.ops import Arithmetic
from translator.ir.unit_ops import GoTo, Load, Save
from translator.ir.variables import BASE, EXIT, SIZE, TARGET
from translator.native.baseline.holes import WordCutter
from translator.native.baseline.maker import put_next_last
from translator.native.state import layout
from translator.native.state.homes import HomeWord
from translator.optimise import optimise
from translator.specialise.exits import SUSPEND
from translator.specialise.stencils.holes import Formulas, Given
from translator.specialise.stencils.maker import OFFSET, Design, Link, addresses

COUNT, LOWEST, HIGHEST, HEAD_WORDS = range(4)
"""A head's counters: its arrivals, and the least and most of the stack's size less its base."""


def _start() -> tuple[Builder, Value, Value]:
    entry = Block()
    entry.params = [Value(variable.fact, variable.name) for variable in (TARGET, SIZE, BASE)]
    _, size, base = entry.params
    return Builder(entry), size, base


def _design(name: str, entry: Block) -> Design:
    design, function = Design(), FunctionIR(name, entry)
    function.order_blocks()
    design.unit, design.holes = Unit([function]), WordCutter(Formulas(), int).cut(function)
    optimise(design.unit)
    put_next_last(function)
    return design


def head(watches_stack: bool) -> Design:
    """Counts an arrival, and takes link 1 if Python wants a look. Its counters' place is given."""
    builder, size, base = _start()
    entry, counters = builder.block, Given(0, OFFSET)
    stop = Block(cold=True)
    stop.end = GoTo(1, size, base)

    def update(word: HomeWord, operator: str, operand: Value) -> Value:
        value = builder.emit(Arithmetic(operator, builder.emit(Load(word, counters)), operand))
        builder.emit(Save(word, value, counters))
        return value

    def stop_if(value: Value, relation: str, word: int) -> None:
        limit = builder.emit(Load(HomeWord("limit", word)))
        builder.divert(builder.compare(relation, value, limit), True, stop)

    if watches_stack:
        height = builder.emit(Arithmetic("sub", size, base))
        update(HomeWord("lowest", LOWEST, TARGET.fact), "min", height)
        update(HomeWord("highest", HIGHEST, TARGET.fact), "max", height)
        stop_if(builder.add(size, layout.HEADROOM), "gt", layout.RESERVED)
    stop_if(update(HomeWord("count", COUNT), "add", Const(1)), "ge", layout.TRIGGER)
    builder.block.end = GoTo(0, size, base)
    design = _design("head", entry)
    design.links.append(Link(SUSPEND))
    return design


def stub() -> Design:
    """Takes the exit whose number is given. Its link leads to `dispatch`."""
    builder, size, base = _start()
    builder.block.end = GoTo(0, size, base, UNDEFINED, Given(0, EXIT.fact))
    return _design("stub", builder.block)


def thunk(is_far: bool) -> Design:
    """Takes its link with the target that is given."""
    builder, size, base = _start()
    builder.block.end = GoTo(0, size, base, Given(0, addresses(is_far)))
    return _design("thunk", builder.block)
