"""Where one machine's variables and arrays are. All of its native code shares this layout."""

from __future__ import annotations

from _thread import allocate_lock
from typing import TYPE_CHECKING, Any

from interp.machine.faults import OutOfMemory
from interp.machine.state import Machine
from interp.machine.storage import Memory, Register, Registers
from translator.ir.facts import MISSING, Fact, held_by, integer
from translator.ir.variables import (
    ATTENTION,
    BASE,
    CODE_END,
    DEPTH,
    DIVERSION,
    EXIT,
    LAST_DEPTH,
    NEW_BASE,
    SIZE,
    STEPS,
    TARGET,
    GlobalVariable,
    RegisterVariable,
    Variable,
)
from translator.native.heap.numbering import Numbering
from translator.native.state import layout
from translator.native.state.widths import natural_width

if TYPE_CHECKING:
    from translator.native.state.areas import Extents


_SEEN_BY_HANDLERS = SIZE, BASE, DEPTH, DIVERSION
_KEPT_BY_CODE = STEPS, LAST_DEPTH, TARGET, EXIT, NEW_BASE, CODE_END, ATTENTION
CONTROL = {it: at for at, it in enumerate(_SEEN_BY_HANDLERS + _KEPT_BY_CODE, layout.CONTROL)}

NEAR_WORDS = 32


def _nearness(storage: Register[Any] | Registers[Any]) -> int:
    """The largest bank that can be near comes first, and those that cannot come last."""
    count = storage.count if isinstance(storage, Registers) else 1
    return -count if count <= NEAR_WORDS else count


class HomeWord(Variable):
    """A word of `state` that only native code has, or that a stencil's offset counts from."""

    def __init__(self, name: str, index: int, fact: Fact | None = None) -> None:
        super().__init__(name, fact or integer(-(1 << 62), (1 << 62) - 1))
        self.index = index


def home_width(variable: Variable) -> int:
    """The bits of an integer's home. A value of several types has a word, and then a tag."""
    if not isinstance(variable, RegisterVariable):
        return 64
    return natural_width((variable.fact.high - variable.fact.low).bit_length())


def buffer_symbol(memory: Memory[Any], attribute: str) -> str:
    return f"{'memory' if attribute == 'data' else attribute}.{memory.name}"


class Homes:
    def __init__(self, vm: Machine[Any], extents: Extents) -> None:
        self.cell = held_by(vm.program.dialect.cell)
        self.global_fact = self.cell.join(Fact(MISSING))
        self.capacity = extents.stack
        """How many slots the guest's stack has room for."""
        self.tables = Numbering(extents.rows)

        self.buffers: dict[str, Any] = {}
        """Each memory's `data` and `watched`, by symbol."""
        for memory in sorted(vm.memories.values(), key=lambda it: not it.code):
            for attribute in ("data", "watched") if memory.code else ("data",):
                self.buffers[buffer_symbol(memory, attribute)] = getattr(memory, attribute)
        self.directory = {
            name: n for n, name in enumerate([*layout.AREAS, *self.buffers], layout.HOMES)
        }
        """The word of `state` that has each array's address."""
        self.pinned = ["stack", *["stack.tags"] * self.cell.is_mixed, *list(self.buffers)[1::-1]]
        """The arrays whose addresses the baseline keeps in registers."""

        self.banks: dict[str, tuple[int, int]] = {}
        """The first word of each bank of registers, and how many words each register has."""
        at = layout.HOMES + len(self.directory)
        self.middle = at + NEAR_WORDS // 2
        """The word of `state` that stencils are given the address of."""
        self.near_banks: set[str] = set()
        """Those that a displacement of one byte reaches from there."""
        banks = [it for it in vm.declarations().values() if isinstance(it, (Register, Registers))]
        for storage in sorted(banks, key=_nearness):
            stride = 1 + held_by(storage.cell).is_mixed
            self.banks[storage.name] = at, stride
            at += stride * len(vm.registers[storage.name])
            if at <= self.middle + NEAR_WORDS // 2:
                self.near_banks.add(storage.name)
        self.first_global = at
        self.globals: list[str] = []
        self._global_words: dict[str, int] = {}
        self._lock = allocate_lock()
        """The guest's thread and the one that compiles both give out homes."""
        if at > layout.COUNTERS:
            raise OverflowError("the machine has too many registers")

    def word(self, variable: Variable) -> int:
        """A variable's index in `state`."""
        if isinstance(variable, RegisterVariable):
            first, stride = self.banks[variable.bank]
            return first + stride * variable.number
        if isinstance(variable, GlobalVariable):
            return self.global_word(variable.name)
        return variable.index if isinstance(variable, HomeWord) else CONTROL[variable]

    def global_word(self, name: str) -> int:
        if name not in self._global_words:
            with self._lock:
                at = self.first_global + 2 * len(self.globals)
                if at + 2 > layout.COUNTERS:
                    raise OutOfMemory
                self.globals.append(name)
                self._global_words.setdefault(name, at)
        return self._global_words[name]

    def describe(self) -> str:
        """All of this that generated code can depend on, but for the words of variables."""
        cell = self.cell
        arrays = self.capacity, self.directory, self.pinned
        return repr((cell.types, cell.low, cell.high, *arrays, sorted(self.near_banks)))
