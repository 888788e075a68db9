"""What to write in place of other assemblers' spellings, such as `4(sp)`, `$t0` and `.word`.

Most of them are good names here, and a dialect's own operands may take any. So none is refused for
its looks: this is asked only about a statement or a word that has already failed.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

from interp.assembly.literals import quote
from interp.code.operands import Operand, RegisterNumber
from interp.code.outline import Reference
from interp.dialect import Dialect

_DIRECTIVES = {
    ".byte .db .data8": "write '.data', which fills one address with each value",
    ".word .dw .dword": "write '.data16', '.data32' or '.data64', or '.data' for one address each",
    ".half .hword .short .2byte": "write '.data16'",
    ".long .int .4byte": "write '.data32'",
    ".quad .8byte": "write '.data64'",
    ".ascii": "write '.data \"text\"'",
    ".asciz .asciiz .string": "write '.data \"text\" 0'",
    ".equ .eqv .set": "write '.define NAME NUMBER'",
    ".align .balign .p2align .space .skip .zero": "write '.org ADDRESS' to go on from there",
    ".text .section .bss .rodata": "there are no sections: '.org ADDRESS' places what follows",
    ".globl .global": "every label is global, and '.entry LABEL' says where to start",
}
_COMMENT_MARKS = "#", "//", "/*"
_COMMENT = "a comment starts with ';'"
_LONGEST = 60
"""A longer word is no operand of anyone's, and is not worth repeating in a message."""


def remedy_for_statement(dialect: Dialect, words: Sequence[str], is_directive: bool) -> str:
    """Advice on each habit in a statement, or an empty string."""
    instruction = dialect.find(words[0])
    if instruction is None and not is_directive:
        return _remedy_for_mnemonic(words[0])
    operands = instruction.operands if instruction else ()
    remedies: dict[str, None] = {}
    for position, word in enumerate(words[1:]):
        operand = operands[position] if position < len(operands) else None
        if not _takes(operand, word) and (remedy := remedy_for_operand(operand, word)):
            remedies[remedy] = None
            if remedy == _COMMENT or len(remedies) > len(operands):
                break
    return "; ".join(remedies)


def _remedy_for_mnemonic(word: str) -> str:
    if word.startswith(_COMMENT_MARKS):
        return _COMMENT
    return next((it for names, it in _DIRECTIVES.items() if word.lower() in names.split()), "")


def remedy_for_operand(operand: Operand[Any] | None, word: str) -> str:
    """`operand` is None for a directive's, and for a word beyond an instruction's last."""
    if len(word) > _LONGEST:
        return ""
    if isinstance(operand, RegisterNumber) and word.startswith(("$", "%")):
        spellings = word[1:], operand.prefix + word[1:]
        return next((f"write '{it}' for '{word}'" for it in spellings if _takes(operand, it)), "")
    if number := re.fullmatch(r"#?\$([0-9A-Fa-f]+)", word):
        return f"write '0x{number[1]}' for '{word}'"
    if re.fullmatch(r"#[-+]?\d\w*", word):
        return f"write '{word[1:]}' for '{word}'"
    if word.startswith(_COMMENT_MARKS):
        return _COMMENT
    if character := re.fullmatch("'(.)'", word):
        code, text = ord(character[1]), quote(character[1])
        return f"write {code} for {word}, or {text} where a string may stand"
    if word.startswith("'"):
        return "write a character as its code, and a string in double quotes"
    if indexed := re.fullmatch(r"([^\"()]*)\(([^\"()]+)\)", word):
        offset, base = indexed[1] or "0", indexed[2]
        parts = (base, offset) if isinstance(operand, RegisterNumber) else (offset, base)
        return f"an offset and its register are two operands: write '{', '.join(parts)}'"
    return ""


def _takes(operand: Operand[Any] | None, word: str) -> bool:
    """Any word could be a label, so that does not count."""
    try:
        return operand is not None and not isinstance(operand.parse(word), Reference)
    except ValueError:
        return False
