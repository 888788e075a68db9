"""How numbers, strings and names are spelled in assembly. A bad spelling raises ValueError."""

from __future__ import annotations

from interp.machine.arithmetic import QUIET_NAN, float_from_bits, float_to_bits

_RADIXES = {"0x": 16, "0b": 2, "0o": 8}
_ESCAPES = {"n": "\n", "t": "\t", "r": "\r", '"': '"', "\\": "\\"}
_ESCAPED = {character: "\\" + letter for letter, character in _ESCAPES.items()}


def parse_integer(text: str) -> int:
    """A decimal, `0x`, `0b` or `0o` integer with an optional sign."""
    if text.isdigit() and text.isascii() and len(text) <= 64:
        return int(text)
    digits = text[1:] if text[:1] in ("+", "-") else text
    radix = _RADIXES.get(digits[:2].lower(), 10)
    if radix != 10:
        digits = digits[2:]
    if not digits or digits.lower().strip("0123456789abcdef"[:radix]):
        raise ValueError(f"expected an integer, found '{text}'")
    digits = digits.lstrip("0") or "0"
    if len(digits) > 64:  # no cell holds it, and int() refuses very long ones
        raise ValueError(f"'{text}' is out of range")
    return -int(digits, radix) if text[0] == "-" else int(digits, radix)


def exact_bits(number: float) -> int:
    """A double's 64 bits as an unsigned integer, with a NaN's payload kept."""
    return float_to_bits(number, exact=True) % (1 << 64)


def parse_float(text: str) -> float:
    """`2`, `.5`, `1e10`, `inf`, `NaN`, or a NaN by its bits: `NaN(0x7FF0000000000001)`."""
    try:
        if text[:4].lower() == "nan(" and text.endswith(")"):
            bits = parse_integer(text[4:-1])
            number = float_from_bits(bits)
            if number != number and 0 <= bits < 1 << 64:
                return number
        elif text.isascii() and "_" not in text:
            return float(text)
    except ValueError:
        pass
    raise ValueError(f"expected a number, found '{text}'")


def show_float(number: float) -> str:
    if number == number:
        return repr(float(number))
    bits = exact_bits(number)
    return "NaN" if bits == QUIET_NAN else f"NaN(0x{bits:016X})"


def quote(text: str) -> str:
    """A string in double quotes, on one line, with `\\u{...}` for what cannot be printed."""
    pieces = (
        _ESCAPED.get(each) or (each if each.isprintable() else f"\\u{{{ord(each):x}}}")
        for each in text
    )
    return f'"{"".join(pieces)}"'


def unquote(text: str) -> str:
    """The inverse of `quote`."""
    pieces = []
    at = 1
    while at < len(text) and text[at] != '"':
        piece, at = _escape(text, at + 1) if text[at] == "\\" else (text[at], at + 1)
        pieces.append(piece)
    if not text.startswith('"') or at != len(text) - 1:
        raise ValueError(f"expected a string in double quotes, found {text}")
    return "".join(pieces)


def _escape(text: str, at: int) -> tuple[str, int]:
    """The character that the text after a backslash stands for, and where that text ends."""
    letter = text[at : at + 1]
    if letter in _ESCAPES:
        return _ESCAPES[letter], at + 1
    digits, brace, _ = text[at + 2 : at + 9].partition("}")
    if text.startswith("u{", at) and brace and (code := parse_integer("0x" + digits)) <= 0x10FFFF:
        return chr(code), at + len(digits) + 3
    raise ValueError(f"unknown escape '\\{letter}'")


def parse_name(text: str) -> str:
    return unquote(text) if text.startswith('"') else str(text)


def show_name(name: str) -> str:
    """A name as it is or, if it could be taken for anything else, in quotes."""
    plain = name.isprintable() and not any(each in name for each in ' ",;:')
    return name if name and plain and not looks_numeric(name) else quote(name)


def looks_numeric(text: str) -> bool:
    return text.lstrip("+-")[:1].isdigit()
