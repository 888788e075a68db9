"""Every difference between the processors that native code runs on: mostly their relocations."""

from __future__ import annotations

import os
import sys
from collections.abc import Callable
from mmap import mmap
from struct import Struct
from typing import TypeAlias

from translator.backend import BackendUnavailableError

Patch: TypeAlias = Callable[[mmap, int, int, int], None]
"""Given the code, an offset into it, a value, and the address that the offset stands for."""

_HALF, _WORD = Struct("<I"), Struct("<Q")
_put_half, _put_word = _HALF.pack_into, _WORD.pack_into


def _absolute64(code: mmap, at: int, value: int, place: int) -> None:
    _put_word(code, at, value & 0xFFFF_FFFF_FFFF_FFFF)


def _absolute32(code: mmap, at: int, value: int, place: int) -> None:
    _put_half(code, at, value & 0xFFFF_FFFF)


def _absolute8(code: mmap, at: int, value: int, place: int) -> None:
    code[at] = value & 0xFF


def _relative32(code: mmap, at: int, value: int, place: int) -> None:
    _put_half(code, at, value - place & 0xFFFF_FFFF)


def _insert(code: mmap, at: int, field: int, bits: int, shift: int) -> None:
    mask = (1 << bits) - 1 << shift
    _put_half(code, at, _HALF.unpack_from(code, at)[0] & ~mask | field << shift & mask)


def _branch(code: mmap, at: int, value: int, place: int) -> None:
    _insert(code, at, value - place >> 2, 26, 0)


def _quarter(index: int) -> Patch:
    return lambda code, at, value, place: _insert(code, at, value >> 16 * index, 16, 5)


def _within_page(scale: int) -> Patch:
    return lambda code, at, value, place: _insert(code, at, (value & 0xFFF) >> scale, 12, 10)


def _page(code: mmap, at: int, value: int, place: int) -> None:
    pages = (value >> 12) - (place >> 12)
    _insert(code, at, pages, 2, 29)
    _insert(code, at, pages >> 2, 19, 5)


class Processor:
    name = ""
    patches: dict[int, Patch]
    """By the type of the relocation."""
    calls: frozenset[int]
    """The relocations that reach a far function through a veneer."""
    indirect: frozenset[int]
    """Those that stand for a word that holds the symbol's address."""
    absolute: frozenset[int]
    """Those that put in a value as it is, which alone are right for a number that is no address."""
    veneer: bytes
    """Jumps to the address that follows it."""
    jump: bytes
    """A direct jump, whose last four bytes are what a relocation patches."""

    context: tuple[int, int, int]
    """Where a signal's `ucontext_t` has the program counter, the stack pointer, and the register
    that a call leaves its return address in, or else the program counter again."""

    near_load = near_store = ""
    """Assembly for an access at a hole of one byte from a pointer, which LLVM cannot make."""

    def is_jump(self, code: bytes) -> bool:
        """Does some code that ends in a call's relocation end in an unconditional jump?"""
        return code.endswith(self.jump)

    def write_jump(self, code: mmap, at: int, target: int, place: int) -> None:
        raise NotImplementedError

    def flush(self, start: int, end: int) -> None:
        """Have the processor run what has just been written between two addresses."""


class X86(Processor):
    name = "x86_64"
    patches = {  # noqa: RUF012
        1: _absolute64,  # R_X86_64_64
        **dict.fromkeys([10, 11], _absolute32),  # 32, 32S
        14: _absolute8,  # 8
        **dict.fromkeys([2, 4, 9, 41, 42], _relative32),  # PC32, PLT32, and three GOTPCRELs
    }
    absolute = frozenset([1, 10, 11, 14])
    calls = frozenset([4])
    indirect = frozenset([9, 41, 42])
    veneer = b"\xff\x25\x02\0\0\0\x0f\x0b"  # jmp *2(%rip); ud2
    jump = b"\xe9\0\0\0\0"
    context = 168, 160, 168
    near_load = "mov 1($1), $0; .reloc .-1, R_X86_64_8, {}"
    near_store = "mov $1, 1($0); .reloc .-1, R_X86_64_8, {}"

    def write_jump(self, code: mmap, at: int, target: int, place: int) -> None:
        code[at : at + 5] = b"\xe9" + _HALF.pack(target - place - 5 & 0xFFFF_FFFF)


class AArch64(Processor):
    name = "aarch64"
    patches = {  # noqa: RUF012
        257: _absolute64,  # R_AARCH64_ABS64
        261: _relative32,  # PREL32
        **{kind: _quarter((kind - 263) // 2) for kind in range(263, 270)},  # MOVW_UABS_G0 to G3
        **dict.fromkeys([275, 311], _page),  # ADR_PREL_PG_HI21, ADR_GOT_PAGE
        # LDST8_ABS_LO12_NC to LDST128_ABS_LO12_NC
        **{kind: _within_page(scale) for scale, kind in enumerate([278, 284, 285, 286, 299])},
        277: _within_page(0),  # ADD_ABS_LO12_NC
        312: _within_page(3),  # LD64_GOT_LO12_NC
        **dict.fromkeys([282, 283], _branch),  # JUMP26, CALL26
    }
    absolute = frozenset([257, *range(263, 270)])
    calls = frozenset([282, 283])
    indirect = frozenset([311, 312])
    veneer = b"\x50\0\0\x58\0\x02\x1f\xd6"  # ldr x16, .+8; br x16
    jump = b"\0\0\0\x14"
    context = 440, 432, 424

    def __init__(self) -> None:
        import ctypes

        # CDLL would let go of the GIL at every patch, and then wait for the thread that compiles.
        try:
            self._clear_cache = ctypes.PyDLL("libgcc_s.so.1")["__clear_cache"]
        except (OSError, AttributeError) as error:
            raise BackendUnavailableError(f"native code needs libgcc: {error}") from error
        self._clear_cache.argtypes, self._clear_cache.restype = [ctypes.c_void_p] * 2, None

    def write_jump(self, code: mmap, at: int, target: int, place: int) -> None:
        _put_half(code, at, 0x1400_0000 | target - place >> 2 & 0x3FF_FFFF)

    def flush(self, start: int, end: int) -> None:
        self._clear_cache(start, end)


_KINDS = {kind.name: kind for kind in (X86, AArch64)}


def why_no_native_code() -> str:
    """What rules this system out, or "" if nothing does."""
    if sys.platform != "linux" or sys.maxsize < 1 << 32 or not hasattr(os, "uname"):
        return "native code needs 64-bit Linux"
    name = os.uname().machine
    return "" if name in _KINDS else f"native code needs x86-64 or AArch64, and this is {name}"


def this_processor() -> Processor:
    if reason := why_no_native_code():
        raise BackendUnavailableError(reason)
    return _KINDS[os.uname().machine]()
