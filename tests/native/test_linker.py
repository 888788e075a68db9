"""Reading object files and linking them, for the processor that the tests run on."""

import ctypes
import math

import pytest
from llvmlite import binding

from tests.backends.units import machine
from translator.native.linking import arena
from translator.native.linking.elf import read_object
from translator.native.llvm import toolchain
from translator.native.machine import NativeMachine
from translator.native.state.areas import MAX_CODE

SOURCE = """
@table = private constant [3 x i64] [i64 10, i64 20, i64 30], align 64
@zeros = global [100 x i64] zeroinitializer
@pointer = global ptr getelementptr (i64, ptr @table, i64 2)
@outside = external global i64
declare double @cbrt(double)

define internal i64 @private(i64 %index) noinline {
  %address = getelementptr i64, ptr @table, i64 %index
  %item = load i64, ptr %address
  ret i64 %item
}
define i64 @item(i64 %index) uwtable {
  %item = call i64 @private(i64 %index)
  ret i64 %item
}
define i64 @read_outside() {
  %value = load i64, ptr @outside
  ret i64 %value
}
define double @scaled_root(double %x) "no-builtins" {
  %root = call double @cbrt(double %x)
  %scaled = fmul double %root, 1.1
  ret double %scaled
}
"""


def compiled(source):
    source = f'target triple = "{binding.get_process_triple()}"\n{source}'
    return toolchain.compile_object(source, toolchain.Effort((), 1, "runtime"))


def call(address, *args, kind=ctypes.c_int64):
    return ctypes.CFUNCTYPE(kind, *[kind] * len(args))(address)(*args)


@pytest.fixture
def linker():
    return NativeMachine(machine()).linker


def test_the_reader_gives_only_what_belongs_in_memory():
    sections, _ = read_object(compiled(SOURCE))
    named = {section.name: section for section in sections}
    assert {".eh_frame", ".symtab", ".strtab", ".rela.text"}.isdisjoint(named)
    assert named[".bss"].data == bytes(800)
    assert named[".rodata"].alignment == 64
    assert memoryview(named[".rodata"].data).cast("q").tolist() == [10, 20, 30]
    ((offset, _, symbol, addend),) = named[".data"].relocations
    assert (offset, symbol.section, symbol.offset + addend) == (0, named[".rodata"], 16)


def test_the_reader_tells_exports_imports_and_private_symbols_apart():
    symbols = {symbol.name: symbol for symbol in read_object(compiled(SOURCE))[1]}
    assert symbols["item"].exported and symbols["item"].section.name == ".text"
    assert not symbols["private"].exported
    assert symbols["outside"].section is symbols["cbrt"].section is None


def test_linked_code_finds_its_own_data(linker):
    exports = linker.link(compiled(SOURCE), {"outside": 0})
    assert exports.keys() == {"zeros", "pointer", "item", "read_outside", "scaled_root"}
    assert [call(exports["item"], index) for index in range(3)] == [10, 20, 30]
    last = ctypes.c_uint64.from_address(exports["pointer"]).value
    assert (ctypes.c_int64.from_address(last).value, last % 64) == (30, 16)


def test_each_copy_has_its_own_symbols(linker):
    words = [ctypes.c_int64(number) for number in (5, -7)]
    copies = [linker.link(compiled(SOURCE), {"outside": ctypes.addressof(it)}) for it in words]
    assert [call(copy["read_outside"]) for copy in copies] == [5, -7]


def test_the_c_library_is_called_through_one_veneer(linker):
    exports = linker.link(compiled(SOURCE), {"outside": 0})
    assert call(exports["scaled_root"], 8.0, kind=ctypes.c_double) == math.cbrt(8.0) * 1.1
    linker.link(compiled(SOURCE), {"outside": 0})
    veneer = linker.arena.processor.veneer + linker.address_of("cbrt").to_bytes(8, "little")
    assert linker.arena.bytes[MAX_CODE // 2 : MAX_CODE // 2 + (1 << 16)].count(veneer) == 1


def test_a_symbol_that_nothing_has_is_named(linker):
    with pytest.raises(LookupError, match="needs outside"):
        linker.link(compiled(SOURCE), {})


def test_code_that_has_run_can_be_redirected_across_the_arena(linker):
    source = "define i64 @one() { ret i64 1 }\ndefine i64 @two() { ret i64 2 }"
    exports, space = linker.link(compiled(source), {}), linker.arena
    assert call(exports["one"]) == 1
    first, last = space.top, MAX_CODE - 8
    space.redirect(exports["one"] - space.address, space.address + first)
    space.redirect(first, space.address + last)
    space.redirect(last, exports["two"])
    assert call(exports["one"]) == 2


def test_a_full_arena_says_so(linker):
    linker.arena.allocate(MAX_CODE // 2 - (1 << 16))
    assert not linker.arena.has_room(1 << 16)
    with pytest.raises(arena.ArenaFullError):
        linker.arena.add(bytes(1 << 16))
