"""Turn instructions and labels into a chunk's code, whatever the length of its jumps.

A jump's distance is one byte. So code is cut into stretches that any jump can span, and at each cut
stands an island: a relay for every jump that crosses there, which takes it on to the next island.
Cuts go outside inner loops where they can, and a loop that fits in one stretch pays nothing.
"""

from __future__ import annotations

from itertools import accumulate

from interp.dialects.jex.chunks import MAX_BYTE, MAX_LENGTH, Chunk
from interp.dialects.jex.instructions import jex

TYPE_CHECKING = False
if TYPE_CHECKING:
    from interp import LoadError
    from interp.dialects.jex.compiler.tokens import Token

JUMP_SIZE = 2
FORWARD, BACKWARD, RETURN = (
    jex.instructions[mnemonic].opcode or 0 for mnemonic in ("JumpForward", "JumpBackward", "Return")
)


class Label:
    """A place to jump to: forward from any number of jumps, or back from the end of one loop."""

    def __init__(self, loop: bool = False) -> None:
        self.loop = loop


class Op:
    """One instruction, with the token that it came from and the labels on it."""

    def __init__(
        self, token: Token, mnemonic: str, operand: int | Label | None, labels: list[Label]
    ) -> None:
        self.token = token
        self.opcode = jex.instructions[mnemonic].opcode or 0
        self.operand = operand
        self.labels = labels
        self.size = 1 if operand is None else 2


def too_much_code(token: Token) -> LoadError:
    return token.error(
        f"a function, or the top level, can hold only {MAX_LENGTH:,} bytes of code",
        "move some code into a function of its own",
    )


def lay_out(ops: list[Op], chunk: Chunk) -> None:
    """Fill in the chunk's code and spans. Every label is on one of the instructions."""
    cuts = set(_choose_cuts(ops))
    writer = _Writer()
    for index, op in enumerate(ops):
        if index in cuts and writer.open:
            writer.island(_falls_through(ops[index - 1]))
        for label in op.labels:
            writer.place(label)
        writer.instruction(op)
        for offset in range(len(writer.code) - op.size, len(writer.code)):
            chunk.spans[offset] = op.token.span
        if len(writer.code) > MAX_LENGTH:
            raise too_much_code(op.token)
    chunk.code = bytes(writer.code)


def _falls_through(op: Op) -> bool:
    return op.opcode not in (FORWARD, BACKWARD, RETURN)


def _choose_cuts(ops: list[Op]) -> list[int]:
    """The instructions that start a stretch."""
    offsets = [0, *accumulate(op.size for op in ops)]
    crossing, loops = _count_crossings(ops)

    def island_size(cut: int) -> int:
        # Its relays, the jump over it, and a backward jump's own length.
        return JUMP_SIZE * (crossing[cut] + 2) if crossing[cut] else 0

    def cost(cut: int) -> tuple[bool, int, int]:
        # An island that nothing runs into needs no jump over it, which is worth a shorter stretch.
        bonus = 0 if _falls_through(ops[cut - 1]) else MAX_BYTE // 3
        return crossing[cut] > 0, loops[cut], -offsets[cut] - bonus

    cuts = [0]
    while (start := cuts[-1]) < len(ops):
        # Relays keep their order from island to island, so a jump spans at most one whole island.
        farthest = min(start + MAX_BYTE - island_size(start), len(ops))
        in_reach = [
            cut
            for cut in range(start + 1, farthest + 1)
            if offsets[cut] - offsets[start] + max(island_size(start), island_size(cut)) <= MAX_BYTE
        ]
        if not in_reach:
            raise ops[start].token.error(
                "long loops and branches are nested too deeply for jumps of one byte",
                "move the inner ones into a function of their own",
            )
        cuts.append(min(in_reach, key=cost))
    return cuts


def _count_crossings(ops: list[Op]) -> tuple[list[int], list[int]]:
    """For a cut before each instruction, how many labels need a relay, and how many are loops."""
    crossing, loops = [], []
    open: set[Label] = set()
    depth = 0
    for op in ops:
        crossing.append(len(open))
        loops.append(depth)
        for label in op.labels:
            depth += label.loop
            (open.add if label.loop else open.discard)(label)
        if isinstance(op.operand, Label):
            depth -= op.operand.loop
            (open.discard if op.operand.loop else open.add)(op.operand)
    return [*crossing, 0], [*loops, 0]


class _Writer:
    def __init__(self) -> None:
        self.code = bytearray()
        self.open: dict[Label, list[int]] = {}
        """For a loop, where to jump back to; for a label ahead, the ends of the jumps to it."""

    def instruction(self, op: Op) -> None:
        if not isinstance(op.operand, Label):
            self.code += bytes([op.opcode] if op.operand is None else [op.opcode, op.operand])
        elif op.operand.loop:
            self.jump_back(*self.open.pop(op.operand))
        else:
            self.open.setdefault(op.operand, []).append(self.jump_ahead(op.opcode))

    def place(self, label: Label) -> None:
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
