"""The relocations of every processor, whichever the tests run on.

The expected instructions are in the comments, as an assembler would take them.
"""

from types import SimpleNamespace

import pytest

from translator.backend import BackendUnavailableError
from translator.native.linking import processors
from translator.native.linking.processors import X86, AArch64

PLACE = 0x7F00_1234_5FFC
WIDE = 0xFEDC_BA98_7654_3210


def patched(processor, kind, value, before=0, size=4):
    """Nothing on either side may change."""
    code = bytearray(b"<<<<" + before.to_bytes(size, "little") + b">>>>")
    processor.patches[kind](code, 4, value, PLACE)
    assert code[:4] + code[-4:] == b"<<<<>>>>"
    return int.from_bytes(code[4:-4], "little")


@pytest.mark.parametrize(("processor", "kind"), [(X86, 1), (AArch64, 257)])
def test_a_whole_word(processor, kind):
    assert patched(processor, kind, WIDE, size=8) == WIDE
    assert patched(processor, kind, -2, size=8) == (1 << 64) - 2


@pytest.mark.parametrize("kind", [10, 11])
def test_an_immediate_on_x86(kind):
    assert [patched(X86, kind, value) for value in (1 << 31, -2)] == [1 << 31, 0xFFFF_FFFE]


@pytest.mark.parametrize(
    ("processor", "kind"), [*((X86, n) for n in (2, 4, 9, 41, 42)), (AArch64, 261)]
)
def test_a_distance(processor, kind):
    assert [patched(processor, kind, PLACE + step) for step in (5, -5)] == [5, 0xFFFF_FFFB]


@pytest.mark.parametrize(
    ("kind", "value", "before", "after"),
    [
        (282, PLACE + 8, 0x1400_0000, 0x1400_0002),  # b .+8
        (282, PLACE - (1 << 27), 0x1400_0000, 0x1600_0000),  # b .-0x8000000
        (283, PLACE - 4, 0x9400_0000, 0x97FF_FFFF),  # bl .-4
        (264, WIDE, 0xD280_0008, 0xD286_4208),  # movz x8, 0x3210
        (266, WIDE, 0xF2A0_0008, 0xF2AE_CA88),  # movk x8, 0x7654, lsl 16
        (268, WIDE, 0xF2C0_0008, 0xF2D7_5308),  # movk x8, 0xba98, lsl 32
        (269, WIDE, 0xF2E0_0008, 0xF2FF_DB88),  # movk x8, 0xfedc, lsl 48
        (269, -1, 0xF2E0_0008, 0xF2FF_FFE8),  # movk x8, 0xffff, lsl 48
        (275, PLACE + 3, 0x9000_0008, 0x9000_0008),  # adrp x8, this page
        (275, PLACE + 4, 0x9000_0008, 0xB000_0008),  # adrp x8, the next
        (275, PLACE + 0x4000, 0x9000_0008, 0x9000_0028),  # adrp x8, four pages on
        (311, PLACE - 0x1000, 0x9000_0008, 0xF0FF_FFE8),  # adrp x8, the page before
        (277, 0x1FF0, 0x9100_0108, 0x913F_C108),  # add x8, x8, 0xff0
        (278, 0x1FF0, 0x3940_0108, 0x397F_C108),  # ldrb w8, [x8, 0xff0]
        (284, 0x1FF0, 0x7940_0108, 0x795F_E108),  # ldrh w8, [x8, 0xff0]
        (285, 0x1FF0, 0xB940_0108, 0xB94F_F108),  # ldr w8, [x8, 0xff0]
        (286, 0x1FF0, 0xF940_0108, 0xF947_F908),  # ldr x8, [x8, 0xff0]
        (312, 0x1FF0, 0xF940_0108, 0xF947_F908),  # the same, for a symbol's address
        (299, 0x1FF0, 0x3DC0_0100, 0x3DC3_FD00),  # ldr q0, [x8, 0xff0]
    ],
)
def test_an_instruction_on_aarch64(kind, value, before, after):
    assert patched(AArch64, kind, value, before) == after
    relinked = patched(AArch64, kind, value, patched(AArch64, kind, ~value, before))
    assert relinked == after


@pytest.mark.parametrize(
    ("platform", "name", "said"),
    [("darwin", "x86_64", "64-bit Linux"), ("linux", "riscv64", "this is riscv64")],
)
def test_another_system_is_refused(monkeypatch, platform, name, said):
    monkeypatch.setattr(processors, "sys", SimpleNamespace(platform=platform, maxsize=1 << 62))
    monkeypatch.setattr(
        processors, "os", SimpleNamespace(uname=lambda: SimpleNamespace(machine=name))
    )
    with pytest.raises(BackendUnavailableError, match=said):
        processors.this_processor()
