"""Format specs, each packed into one word that the runtime can take apart."""

from __future__ import annotations

from functools import lru_cache

# Where each field starts. Widths are of 16 bits, and the fill is a code point, in the top 21.
ALIGN, SIGN, GROUPING, IS_ALTERNATE, PRECISION, STYLE, WIDTH, FILL = 0, 2, 4, 6, 7, 14, 21, 37
LEFT, RIGHT, CENTRE, AFTER_SIGN = range(4)
ONLY_MINUS, PLUS_TOO, SPACE_TOO = range(3)
UNGROUPED, COMMAS, UNDERSCORES = range(3)
NO_PRECISION = 0x7F
"""Every real precision is less, so a float's digits fit a buffer of a fixed size."""
WIDEST = 0xFFFF

_ALIGNS, _SIGNS, _GROUPINGS = ("<", ">", "^", "="), ("", "+", " "), ("", ",", "_")


def pack(spec: str, is_text: bool) -> int | None:
    """A spec that Python accepts for text or for a number, or None if it is too unusual."""
    rest = spec

    def take(characters: str, most: int = 1) -> str:
        nonlocal rest
        count = min(len(rest) - len(rest.lstrip(characters)), most)
        taken, rest = rest[:count], rest[count:]
        return taken

    fill = take(spec[0]) if spec[1:2] in _ALIGNS else ""
    align, sign, alternate, zero = take("<>^="), take("+- "), take("#"), take("0")
    width, grouping = int(take("0123456789", 6) or 0), take(",_")
    point, digits, style = take("."), take("0123456789", 4), take("bdeEfFgGosxX%")
    if rest or width > WIDEST or (point and not (digits and int(digits) < NO_PRECISION)):
        return None
    usual = "<" if is_text else "=" if zero else ">"
    return (
        _ALIGNS.index(align or usual) << ALIGN
        | _SIGNS.index(sign.strip("-")) << SIGN
        | _GROUPINGS.index(grouping) << GROUPING
        | bool(alternate) << IS_ALTERNATE
        | int(digits or NO_PRECISION) << PRECISION
        | ord(style or "\0") << STYLE
        | width << WIDTH
        | ord(fill or zero or " ") << FILL
    )


def style_of(packed: int) -> str:
    """The spec's last letter, if it has one."""
    return chr(packed >> STYLE & 0x7F).strip("\0")


@lru_cache(1024)
def unpack(packed: int) -> str:
    """A spec that means the same to Python as the one that was packed."""
    width, precision = packed >> WIDTH & WIDEST, packed >> PRECISION & NO_PRECISION
    parts = [
        (chr(packed >> FILL) + _ALIGNS[packed >> ALIGN & 3]) * bool(width),
        _SIGNS[packed >> SIGN & 3],
        "#" * (packed >> IS_ALTERNATE & 1),
        str(width or ""),
        _GROUPINGS[packed >> GROUPING & 3],
        f".{precision}" * (precision != NO_PRECISION),
        style_of(packed),
    ]
    return "".join(parts)
