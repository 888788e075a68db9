"""Tables that find which of a dialect's instructions is at an address."""

from __future__ import annotations

from interp.code.forms import Form
from interp.code.operands import Pooled, Site
from interp.code.program import Decoded, trap

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from interp.code.encoding import Encoding
    from interp.code.forms import Layout
    from interp.code.operands import Pool
    from interp.dialect import Dialect, Instruction


class Decoder:
    """An opcode comes first, then the shortest pattern, then the one that fixes the most bits.

    A dialect keeps its decoder until it gains an instruction.
    """

    def __init__(self, encoding: Encoding, dialect: Dialect) -> None:
        self.encoding = encoding
        self._mask = encoding.word.mask
        self._opcodes = dialect.opcodes
        self._dialect = dialect
        self._opcode_forms: dict[Instruction, Form] = {}
        self._pattern_forms: list[Form] = []
        self._misfit: Instruction | None = None
        """The first whose pattern is not whole words. That is reported when it would be tried."""
        self._layouts: dict[Form, Layout] = {}

        patterns = [(each.pattern, each) for each in dialect.instructions.values() if each.pattern]
        patterns.sort(key=lambda pair: (pair[0].bits, -pair[0].mask.bit_count()))
        by_length: dict[int, list[Form]] = {}
        for pattern, instruction in patterns:
            length, spare = divmod(pattern.bits, encoding.word.bits)
            if spare:
                self._misfit = instruction
                break
            form = Form(encoding, instruction, length, pattern.mask, pattern.fixed, pattern.runs)
            self._pattern_forms.append(form)
            by_length.setdefault(length, []).append(form)
        self._trees = [(n, forms[0].places, _DecisionTree(forms)) for n, forms in by_length.items()]

    def match(self, words: Sequence[int], address: int) -> tuple[Form | Decoded, int]:
        """The form at an address and its code, or else a trap."""
        mask = self._mask
        length, code = 1, words[address]
        if self._opcodes and (found := self._opcodes.get(code) or self._opcodes.get(code & mask)):
            form = self._opcode_forms.get(found) or self._opcode_form(found)
            if address + form.length > len(words):
                return trap(f"{found.mnemonic} is missing an operand", len(words)), 0
            code = 0
            for offset, shift in form.places:
                code |= (words[address + offset] & mask) << shift
            return form, code

        for length, places, tree in self._trees:
            if length != 1:
                if address + length > len(words):
                    return trap("the code ends in the middle of an instruction", len(words)), 0
                code = 0
                for offset, shift in places:
                    code |= (words[address + offset] & mask) << shift
            while tree.mask:
                tree = tree.branches.get(code & tree.mask, _NOTHING)
            for form in tree.forms:
                if code & form.mask == form.fixed:
                    return form, code
        if self._misfit is not None:
            self.encoding.length(self._misfit)
        also = f" ({code:#x})" if self._trees and not self._dialect.hexadecimal else ""
        return trap(f"unknown opcode {self._dialect.show_number(code)}{also}", address + length), 0

    def layout(self, words: Sequence[int], address: int, pool: Pool | None) -> Layout | None:
        form, code = self.match(words, address)
        if not isinstance(form, Form):
            return None
        site = Site(address, address + form.length, pool)
        try:
            for operand, field in zip(form.instruction.operands, form.fields(code), strict=True):
                if pool is not None or not isinstance(operand, Pooled):
                    operand.decode(operand.cell(field), site)
        except ValueError:
            return None
        if form not in self._layouts:
            self._layouts[form] = form.layout(self._rivals(form))
        return self._layouts[form]

    def _opcode_form(self, instruction: Instruction) -> Form:
        form = Form.of_opcode(self.encoding, instruction, instruction.opcode or 0)
        self._opcode_forms[instruction] = form
        return form

    def _rivals(self, form: Form) -> list[Form]:
        if form not in self._pattern_forms:
            return []
        mask = self._mask
        opcodes = [
            Form(self.encoding, instruction, 1, mask, opcode & mask, ())
            for opcode, instruction in self._opcodes.items()
        ]
        return opcodes + self._pattern_forms[: self._pattern_forms.index(form)]


class _DecisionTree:
    """Branches on the bits that all its forms fix. With none left, they are tried in order."""

    __slots__ = ("branches", "forms", "mask")

    def __init__(self, forms: list[Form], tested: int = 0) -> None:
        self.forms = forms
        self.mask = ~tested if len(forms) > 1 else 0
        for form in forms:
            self.mask &= form.mask
        groups: dict[int, list[Form]] = {}
        for form in forms if self.mask else ():
            groups.setdefault(form.fixed & self.mask, []).append(form)
        self.branches = {
            bits: _DecisionTree(group, tested | self.mask) for bits, group in groups.items()
        }


_NOTHING = _DecisionTree([])
