"""The table that the runtime scales floats with, to find their decimal digits."""

from __future__ import annotations

from translator.native.state.layout import LEAST_POWER, MOST_POWER


def powers_of_ten() -> bytes:
    """The first 128 bits of each power, rounded up, as a low word and a high one."""
    entries = []
    for exponent in range(LEAST_POWER, MOST_POWER + 1):
        power: int = 10 ** abs(exponent)
        if exponent < 0:
            numerator, denominator = 1 << power.bit_length() + 127, power
        else:
            numerator, denominator = power << 128, 1 << power.bit_length()
        entries.append((-(-numerator // denominator)).to_bytes(16, "little"))
    return b"".join(entries)
