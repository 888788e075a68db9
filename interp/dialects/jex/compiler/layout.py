"""Turn instructions and labels into a chunk's code, whatever the length of its jumps.

A jump's distance is one byte. So code is cut into stretches that any jump can span, and at each cut
stands an island: a relay for every jump that crosses there, which takes it on to the next island.
Cuts go outside inner loops where they can, and a loop that fits in one stretch pays nothing.
"""

from __future__ import annotations

from itertools import accumulate

from interp.dialects.jex.chunks import MAX_BYTE, MAX_LENGTH, NO_SPAN, Chunk
from interp.dialects.jex.instructions import jex
from interp.formats import Pairs

TYPE_CHECKING = False
if TYPE_CHECKING:
    from interp import LoadError, Source

JUMP_SIZE = 2
OPCODES = {mnemonic: each.opcode or 0 for mnemonic, each in jex.instructions.items()}
FORWARD, BACKWARD, RETURN = OPCODES["JumpForward"], OPCODES["JumpBackward"], OPCODES["Return"]
LEAVING = FORWARD, BACKWARD, RETURN
"""The instructions that do not fall through."""


class JumpTarget:
    """A place to jump to: forward from any number of jumps, or back from the end of one loop."""

    __slots__ = ("loop", "offset")

    def __init__(self, loop: bool = False) -> None:
        self.loop = loop
        self.offset = 0
        """Once the code is laid out."""


class Ops:
    """A function's instructions, a column for each part. An object for each takes 20 times more."""

    def __init__(self) -> None:
        self.opcodes = bytearray()
        self.operands: list[int | JumpTarget | None] = []
        self.spans = Pairs()
        """Of the token that each came from."""
        self.labels: list[list[JumpTarget] | None] = [None]
        """Those on each instruction, and lastly those that wait for the next."""

    def append(
        self, span: tuple[int, int], mnemonic: str, operand: int | JumpTarget | None
    ) -> None:
        self.opcodes.append(OPCODES[mnemonic])
        self.operands.append(operand)
        self.spans.append(*span)
        self.labels.append(None)

    def insert(self, index: int, span: tuple[int, int], mnemonic: str, operand: int) -> None:
        """It takes the labels of the instruction that it goes before."""
        self.opcodes.insert(index, OPCODES[mnemonic])
        self.operands.insert(index, operand)
        self.spans.insert(index, *span)
        self.labels.insert(index + 1, None)

    def place(self, label: JumpTarget) -> None:
        labels = self.labels[-1] = self.labels[-1] or []
        labels.append(label)


def too_much_code(source: Source, span: tuple[int, int]) -> LoadError:
    message = f"a function, or the top level, can hold only {MAX_LENGTH:,} bytes of code"
    return source.error(message, *span, help="move some code into a function of its own")


def lay_out(ops: Ops, chunk: Chunk, source: Source) -> None:
    """Fill in the chunk's code and spans. Every label is on one of the instructions."""
    cuts = set(_choose_cuts(ops, source))
    writer, spans = _CodeWriter(), Pairs()
    columns = zip(ops.opcodes, ops.operands, ops.labels, ops.spans, strict=False)
    for index, (opcode, operand, labels, span) in enumerate(columns):
        if index in cuts and writer.open:
            writer.island(ops.opcodes[index - 1] not in LEAVING)
            while len(spans) < len(writer.code):
                spans.append(*NO_SPAN)
        for label in labels or ():
            writer.place(label)
        writer.instruction(opcode, operand)
        spans.append(*span)
        if operand is not None:
            spans.append(*span)
        if len(writer.code) > MAX_LENGTH:
            raise too_much_code(source, span)
    chunk.code, chunk.spans = bytes(writer.code), spans


def _choose_cuts(ops: Ops, source: Source) -> list[int]:
    """The instructions that start a stretch."""
    count = len(ops.opcodes)
    offsets = [0, *accumulate([1 if operand is None else 2 for operand in ops.operands])]
    crossing, loops = _count_crossings(ops)
    # An island's size is its relays, the jump over it, and a backward jump's own length.
    islands = [JUMP_SIZE * (relays + 2) if relays else 0 for relays in crossing]

    def cost(cut: int) -> tuple[bool, int, int]:
        # An island that nothing runs into needs no jump over it, which is worth a shorter stretch.
        bonus = MAX_BYTE // 3 if ops.opcodes[cut - 1] in LEAVING else 0
        return crossing[cut] > 0, loops[cut], -offsets[cut] - bonus

    cuts = [0]
    while (start := cuts[-1]) < count:
        # Relays keep their order from island to island, so a jump spans at most one whole island.
        farthest = min(start + MAX_BYTE - islands[start], count)
        limit = offsets[start] + MAX_BYTE
        in_reach = [
            cut
            for cut in range(start + 1, farthest + 1)
            if offsets[cut] + islands[start] <= limit and offsets[cut] + islands[cut] <= limit
        ]
        if not in_reach:
            raise source.error(
                "long loops and branches are nested too deeply for jumps of one byte",
                *ops.spans[start],
                help="move the inner ones into a function of their own",
            )
        cuts.append(min(in_reach, key=cost))
    return cuts


def _count_crossings(ops: Ops) -> tuple[list[int], list[int]]:
    """For a cut before each instruction, how many labels need a relay, and how many are loops."""
    crossing, loops = [], []
    open: set[JumpTarget] = set()
    depth = 0
    for operand, labels in zip(ops.operands, ops.labels, strict=False):
        crossing.append(len(open))
        loops.append(depth)
        for label in labels or ():
            depth += label.loop
            (open.add if label.loop else open.discard)(label)
        if isinstance(operand, JumpTarget):
            depth -= operand.loop
            (open.discard if operand.loop else open.add)(operand)
    return [*crossing, 0], [*loops, 0]


class _CodeWriter:
    def __init__(self) -> None:
        self.code = bytearray()
        self.open: dict[JumpTarget, list[int]] = {}
        """For a loop, where to jump back to; for a label ahead, the ends of the jumps to it."""

    def instruction(self, opcode: int, operand: int | JumpTarget | None) -> None:
        if operand is None:
            self.code.append(opcode)
        elif not isinstance(operand, JumpTarget):
            self.code.extend((opcode, operand))
        elif operand.loop:
            self.jump_back(*self.open.pop(operand))
        else:
            self.open.setdefault(operand, []).append(self.jump_ahead(opcode))

    def place(self, label: JumpTarget) -> None:
        label.offset = len(self.code)
        if label.loop:
            self.open[label] = [len(self.code)]
        else:
            self.land(self.open.pop(label, []))

    def island(self, skip: bool) -> None:
        over = [self.jump_ahead(FORWARD)] if skip else []
        for label, offsets in self.open.items():
            if label.loop:
                self.open[label] = [len(self.code)]
                self.jump_back(*offsets)
            else:
                self.land(offsets)
                self.open[label] = [self.jump_ahead(FORWARD)]
        self.land(over)

    def jump_ahead(self, opcode: int) -> int:
        self.code += bytes([opcode, 0])
        return len(self.code)

    def jump_back(self, target: int) -> None:
        self.code += bytes([BACKWARD, len(self.code) + JUMP_SIZE - target])

    def land(self, jumps: list[int]) -> None:
        for end in jumps:
            self.code[end - 1] = len(self.code) - end
