"""Machines whose address space has windows, each showing one of several banks of code and data.

The memory holds every bank at once, a whole address space apart: with 16-bit addresses, 0x8000 of
bank 3 is at the *full address* 0x38000. `pc` is a full address, so what has been decoded or
compiled for one bank stays right while another is shown, and switching discards nothing.
"""

from __future__ import annotations

from collections.abc import Callable

from interp import hints
from interp.hints import T
from interp.machine.cells import Int
from interp.machine.console import Console
from interp.machine.limits import Limits
from interp.machine.state import Machine
from interp.machine.storage import Register


class Bank(Register[int]):
    """The register that says which of `count` banks a window shows. It wraps, as hardware does."""

    def __init__(self, window: range, count: int, initial: int = 0) -> None:
        if not (isinstance(window, range) and window and window.step == 1):
            raise ValueError(f"a window is a range of addresses, not {window!r}")
        if count < 2 or count & count - 1:
            raise ValueError(f"a window has 2, 4, 8 or more banks, a power of two, not {count}")
        super().__init__(Int(count.bit_length() - 1, signed=False), initial)
        self.window = window
        self.count = count

    def create(self, vm: Machine[hints.Any]) -> None:
        if not isinstance(vm, BankedMachine):
            raise TypeError(f"a machine with a Bank, such as '{self.name}', is a BankedMachine")
        super().create(vm)

    def __set__(self, vm: Machine[hints.Any], value: int) -> None:
        super().__set__(vm, value)
        if isinstance(vm, BankedMachine) and not vm.is_in_window:
            vm.pc = vm.locate(vm.pc) if vm.pc >= 0 else vm.pc


class BankedMachine(Machine[T]):
    """A machine with `Bank` registers. Every transfer of control goes to the bank now shown."""

    address_bits = 16
    """The width of the guest's own addresses."""
    windows: tuple[tuple[str, int, int], ...] = ()
    """The register, the start and the stop of each."""
    is_in_window = False
    """Is a handler running that `follow_banks` has called? It must go on seeing the same `pc`."""

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        banks = [each for each in cls.declarations().values() if isinstance(each, Bank)]
        cls.windows = tuple((it.name, it.window.start, it.window.stop) for it in banks)
        reached = 0
        for name, start, stop in sorted(cls.windows, key=lambda window: window[1]):
            if start < reached or stop > 1 << cls.address_bits:
                space = f"the {cls.address_bits}-bit address space"
                raise ValueError(f"the window of '{name}' overlaps another, or leaves {space}")
            reached = stop

    def __init__(
        self, program: hints.Program, limits: Limits | None = None, console: Console | None = None
    ) -> None:
        self.is_in_window = False
        super().__init__(program, limits, console)
        self.pc = self.locate(self.pc)
        banks = [each for each in self.declarations().values() if isinstance(each, Bank)]
        needed = max([(it.count - 1 << self.address_bits) + it.window.stop for it in banks] or [0])
        if self.code_memory is not None and self.code_memory.size < needed:
            raise ValueError(f"{self.code_memory.name} needs {needed:#x} cells, to hold every bank")

    def locate(self, address: int) -> int:
        """The full address of what the guest now sees at an address. Any bank in it is ignored."""
        plain = address & (1 << self.address_bits) - 1
        for name, start, stop in self.windows:
            if start <= plain < stop:
                bank: int = getattr(self, name)
                return bank << self.address_bits | plain
        return plain

    def jump(self, target: int) -> None:
        full = self.locate(target)
        # Most jumps stay in their bank. Telling those apart gives them a target that is constant.
        nearby = self.pc & -(1 << self.address_bits) | target & (1 << self.address_bits) - 1
        if full == nearby:
            Machine.jump(self, nearby)
        else:
            Machine.jump(self, full)

    def call(self, target: int, slots: int = 0) -> None:
        Machine.call(self, self.locate(target), slots)

    def ret(self, target: int | None = None, base: int | None = None) -> None:
        if target is None:
            raise TypeError("with banks, `ret` needs its target: the caller's bank may have gone")
        Machine.ret(self, self.locate(target), base)

    def unwind(self, depth: int, target: int, base: int) -> None:
        Machine.unwind(self, depth, self.locate(target), base)

    @classmethod
    def edge_after(cls, address: int) -> tuple[int, bool]:
        """The full address at which the bank that has an address ends, and whether it is a
        window's. What lies between two windows counts as a bank."""
        plain = address & (1 << cls.address_bits) - 1
        edges = [edge for _, *both in cls.windows for edge in both if edge > plain]
        is_window = any(start <= plain < stop for _, start, stop in cls.windows)
        return address - plain + min(edges, default=1 << cls.address_bits), is_window


def follow_banks(
    vm: BankedMachine[hints.Any], handler: Callable[..., None], is_at_edge: bool, *operands: object
) -> None:
    """Run an instruction that may have another bank come after it, and go on in that one.

    For engines, this is compiled as a whole. Unless the instruction ends at a window's edge, only
    one that can switch banks has anything more to do.
    """
    following, was_in_window, vm.is_in_window = vm.pc, vm.is_in_window, True
    try:
        handler(vm, *operands)
    finally:
        vm.is_in_window = was_in_window
    if vm.pc == following:
        go_on_in_bank(vm)


def go_on_in_bank(vm: BankedMachine[hints.Any]) -> None:
    full = vm.locate(vm.pc)
    if full != vm.pc:
        Machine.jump(vm, full)
