"""Instructions whose operands are bit fields, drawn as a machine's manual draws them.

    0001 aaa bbb 1 ccccc
    c[12] c[10:5] bbbbb aaaaa 000 c[4:1] c[11] 1100011

The highest bit comes first and spaces are ignored. `0` and `1` are fixed and `-` is ignored. `a` is
a bit of the first operand, `b` of the second, and so on: its highest first, unless brackets say
which bits they are. A bit of an operand that appears nowhere must be zero.
"""

from __future__ import annotations

Run = tuple[int, int, int]
"""Adjacent bits of a field: `(shift_in_instruction, bit_count, shift_in_field)`."""


class Pattern:
    def __init__(self, text: str, operand_count: int) -> None:
        symbols = _symbols(text)[::-1]
        self.bits = len(symbols)
        self.mask = sum(1 << at for at, (each, _) in enumerate(symbols) if each in "01")
        self.fixed = sum(1 << at for at, (each, _) in enumerate(symbols) if each == "1")
        operands: list[dict[int, int]] = [{} for _ in range(operand_count)]
        for at, (symbol, bit) in enumerate(symbols):
            if symbol in "01-":
                continue
            if not 0 <= ord(symbol) - ord("a") < operand_count:
                raise ValueError(
                    f"'{symbol}' in '{text}' is not one of the {operand_count} operands: "
                    "'a' is the first, 'b' the second, and so on"
                )
            places = operands[ord(symbol) - ord("a")]
            bit = max(places, default=-1) + 1 if bit is None else bit
            if places.setdefault(bit, at) != at:
                raise ValueError(f"'{text}' has {symbol}[{bit}] twice")
        if not all(operands):
            raise ValueError(f"'{text}' has no bits for operand {operands.index({}) + 1}")
        self.widths = [max(places) + 1 for places in operands]
        self.runs = [_runs(places) for places in operands]
        """For each operand, where in the instruction its bits lie, the lowest first."""

    def pack(self, fields: list[int]) -> int:
        """The instruction with these unsigned fields."""
        code = self.fixed
        for field, runs in zip(fields, self.runs, strict=True):
            for shift, count, shift_in_field in runs:
                bits = field >> shift_in_field & (1 << count) - 1
                code |= bits << shift
                field ^= bits << shift_in_field
            if field:
                raise ValueError(
                    "an operand has bits that the instruction cannot hold: is it aligned?"
                )
        return code


def _runs(places: dict[int, int]) -> list[Run]:
    """`places` has the position in the instruction of each bit of a field."""
    runs: list[Run] = []
    for bit, at in sorted(places.items()):
        if places.get(bit - 1) == at - 1:
            shift, count, shift_in_field = runs[-1]
            runs[-1] = shift, count + 1, shift_in_field
        else:
            runs.append((at, 1, bit))
    return runs


def _symbols(text: str) -> list[tuple[str, int | None]]:
    """Each bit's symbol, and which bit of its operand it is if the text says."""
    symbols: list[tuple[str, int | None]] = []
    at = 0
    while at < len(text):
        symbol = text[at]
        at += 1
        if text.startswith("[", at):
            inside, bracket, _ = text[at + 1 :].partition("]")
            high, _, low = inside.partition(":")
            low = low or high
            if not (bracket and high.isdecimal() and low.isdecimal() and int(high) >= int(low)):
                raise ValueError(f"expected {symbol}[HIGH:LOW] or {symbol}[BIT] in '{text}'")
            symbols += [(symbol, bit) for bit in range(int(high), int(low) - 1, -1)]
            at += len(inside) + 2
        elif symbol not in " _":
            symbols.append((symbol, None))
    return symbols
