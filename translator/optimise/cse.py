"""Within a block, computes each thing once, reads no memory cell whose value is at hand, and
writes none that is about to be written again."""

from __future__ import annotations

from translator.ir.graph import Block, Const, FunctionIR, Op, Value
from translator.ir.ops import Arithmetic, CallPython, LoadMemory, StoreBytes, StoreMemory, Wrap
from translator.ir.rewrites import affine
from translator.ir.unit_ops import Call
from translator.optimise.simplify_cfg import substitute


def share_common_values(function: FunctionIR) -> None:
    replacements: dict[Value, Value] = {}
    for block in function.blocks:
        if len(block.ops) > 1:
            _share_in(block, replacements)
            _drop_overwritten_stores(block, replacements)
    substitute(function, replacements)


def _share_in(block: Block, replacements: dict[Value, Value]) -> None:
    computed: dict[object, Value] = {}
    cells = _KnownCells()
    for op in block.ops:
        op.args = [replacements.get(arg, arg) for arg in op.args]
        value: Value = op
        if isinstance(op, (Arithmetic, Wrap)):
            detail = op.operator if isinstance(op, Arithmetic) else op.cell
            args = [arg.value if isinstance(arg, Const) else arg for arg in op.args]
            value = computed.setdefault((detail, *args), op)
        elif isinstance(op, LoadMemory):
            value = cells.load(op)
        elif isinstance(op, StoreMemory):
            cells.store(op)
        elif isinstance(op, (Call, CallPython, StoreBytes)):
            cells = _KnownCells()
        if value is not op:
            replacements[op] = value


def _drop_overwritten_stores(block: Block, replacements: dict[Value, Value]) -> None:
    doomed: dict[tuple[object, object], set[int]] = {}
    """By memory and pointer, the offsets that are stored to before anything can look at them."""
    kept = []
    for op in reversed(block.ops):
        if isinstance(op, StoreMemory):
            pointer, offset = _split(op)
            offsets = doomed.setdefault((op.memory, pointer), set())
            if offset in offsets:
                continue
            offsets.add(offset)
        elif isinstance(op, LoadMemory) and op not in replacements:
            pointer, offset = _split(op)
            doomed = {(op.memory, pointer): doomed.get((op.memory, pointer), set()) - {offset}}
        elif op.effect or (op.reads and op not in replacements):
            doomed = {}
        kept.append(op)
    block.ops = kept[::-1]


class _KnownCells:
    """Two addresses are known to differ if they are one pointer plus different constants."""

    def __init__(self) -> None:
        self._by_memory: dict[object, dict[object, dict[int, Value]]] = {}

    def load(self, op: LoadMemory) -> Value:
        pointer, offset = _split(op)
        pointers = self._by_memory.setdefault(op.memory, {})
        return pointers.setdefault(pointer, {}).setdefault(offset, op)

    def store(self, op: StoreMemory) -> None:
        pointer, offset = _split(op)
        neighbours = self._by_memory.get(op.memory, {}).get(pointer, {})
        neighbours[offset] = op.args[1]
        self._by_memory[op.memory] = {pointer: neighbours}


def _split(op: LoadMemory | StoreMemory) -> tuple[object, int]:
    """An address as a pointer and an offset, which are added modulo the memory's size.

    An address is in bounds, so a wrap to a multiple of that size makes no difference.
    """
    address, size = op.args[0], op.memory.size
    if isinstance(address, Const):
        return None, address.fact.low
    offset = 0
    while isinstance(address, Op):
        if isinstance(address, Wrap) and (1 << address.cell.bits) % size == 0:
            address = address.args[0]
        origin, more = affine(address)
        if not more:
            break
        address, offset = origin, offset + more
    return address, offset % size
