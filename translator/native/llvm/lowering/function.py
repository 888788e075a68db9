"""What the rules work with: the unit's module, and the function that is being written."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar

from llvmlite import ir

from interp.machine.values import Function
from translator.ir.facts import BOOL, FLOAT, INT, NOTHING, TEXT, Fact
from translator.ir.graph import UNDEFINED, Block, Const, Edge, FunctionIR, Op, Value
from translator.native.llvm import routines
from translator.native.llvm.emitter import BIT, BYTE, DOUBLE, WORD, word
from translator.native.llvm.jumps import CONVENTION, Jumper, MachineModule
from translator.native.llvm.lowering.names import local_name
from translator.native.llvm.lowering.values import Converter, Native, representation
from translator.native.state.homes import Homes
from translator.native.state.widths import payload_words

if TYPE_CHECKING:
    from translator.native.llvm.lowering.lines import Lines

Rule: TypeAlias = Callable[["Lowering", Any], Native | ir.Value | None]
R = TypeVar("R", bound=Rule)

STACK_CHECK = "compare the stack pointer with the limit"
FRAME_NOTE = "put the return address in `frames`"
"""Chores that a function does once, and only if it comes to need them."""

RULES: dict[type[Op], Rule] = {}


def lowers(kind: type[Op]) -> Callable[[R], R]:
    """Enter a rule in the table. It gives the result: a Native, or the only part of one."""

    def enter(rule: R) -> R:
        RULES[kind] = rule
        return rule

    return enter


class _Number(ir.GlobalVariable):  # type: ignore[misc]
    """Unless a symbol is "large", x86 code may add to it relative to the instruction pointer."""

    def descr(self, buf: list[str]) -> None:
        super().descr(buf)
        buf[:] = ["".join(buf).replace(", align", ', code_model "large", align', 1)]


class UnitModule(MachineModule):
    """A unit's module, and what linking and running it will need to know."""

    def __init__(self, name: str, homes: Homes) -> None:
        super().__init__(name, homes)
        self.tables = homes.tables
        self.cell = homes.cell
        self.functions: dict[FunctionIR, ir.Function] = {}
        self.sites: dict[Op, int] = {}
        """The operations that call Python, numbered. Each has a symbol for the machine's number."""
        self.texts: dict[str, str] = {}
        """The symbol of each text constant."""
        self.folds = True
        self.lines: Lines | None = None
        self.lookups: dict[tuple[int, ...], ir.GlobalVariable] = {}

    def number(self, name: str, bits: int, folds: bool = False) -> ir.Constant:
        """A number that linking supplies, as the address of a symbol that may be any.

        One that `folds` can become part of an addressing mode. See `_Number` for the risk.
        """
        if name not in self.llvm.globals:
            symbol = (ir.GlobalVariable if folds and self.folds else _Number)(self.llvm, BYTE, name)
            symbol.linkage, symbol.storage_class, symbol.align = "extern_weak", "dso_local", 1
            bounds = (0, 1 << bits) if bits < 64 else (-1, -1)
            symbol.set_metadata("absolute_symbol", self.llvm.add_metadata([*map(word, bounds)]))
        return ir.FormattedConstant(WORD, f'ptrtoint (ptr @"{name}" to i64)')

    def site(self, op: Op) -> ir.Constant:
        return self.number(f"site.{self.sites[op]}", 30)

    def near(self, name: str) -> ir.GlobalVariable:
        """A word that lies among the code, so that one instruction can reach it."""
        array = self.array(name, WORD, 1)
        array.storage_class = "dso_local"
        return array


class Lowering(Converter, Jumper):
    """Writes one function of a unit."""

    module: UnitModule

    def __init__(self, module: UnitModule, source: FunctionIR, function: ir.Function) -> None:
        super().__init__(module, function)
        self.source = source
        self.return_address = (
            None if function.calling_convention == CONVENTION else function.args[-1]
        )
        """In the guest's code. The root has none."""
        self.blocks = {each: self.new_block(local_name(each.name) or "b") for each in source.blocks}
        self.values: dict[Value, Native] = {UNDEFINED: Native(NOTHING)}
        self.results: dict[Value, list[Native]] = {}
        """What each call gave."""
        self.pointers: dict[tuple[str, Value], ir.Value] = {}
        """The elements of memories that this block has addressed. Most are read, then written."""
        self.is_cold = False
        """Is the current block?"""
        self.cold_exit: list[ir.PhiInstr] = []
        """The parameters of the block that all of the root's cold exits share."""
        self.done = frozenset([STACK_CHECK] if source.is_inlined else [])
        """The chores that every path to here has done. A caller has checked the stack."""
        if module.lines:
            module.lines.begin(self.builder, function, source)

    def __getitem__(self, value: Value) -> Native:
        return self._constant(value) if isinstance(value, Const) else self.values[value]

    def _constant(self, const: Const) -> Native:
        fact, value = const.fact, const.value
        if fact.types == INT:
            return Native(fact)  # `integer` makes it at whatever width is wanted
        if fact.types in (BOOL, FLOAT):
            return Native(fact, BIT(value) if fact.types == BOOL else DOUBLE(value))
        if fact.types == TEXT:
            texts = self.module.texts
            symbol = texts.setdefault(str(value), f"constant.{len(texts)}")
            return Native(fact, self.builder.ptrtoint(self.module.array(symbol, BYTE), WORD))
        if isinstance(value, Function):
            return Native(fact, word(self.module.tables.function_number(value)))
        return Native(fact)

    def define(self, value: Value, native: Native) -> None:
        self.values[value] = native
        if value.name:
            suffixes = [".tag", ""] if native.fact.is_mixed else [""]
            for part, suffix in zip(native.parts, suffixes, strict=False):
                if isinstance(part, ir.NamedValue) and part.name.startswith("."):
                    part.name = local_name(value.name) + suffix

    def define_params(self, block: Block) -> None:
        """Make a block's phis. They are filled as each edge to it is lowered."""
        builder = ir.IRBuilder(self.blocks[block])
        for param in block.params:
            self.define(param, Native(param.fact, *map(builder.phi, representation(param.fact))))

    def follow(self, edge: Edge) -> ir.Block:
        """Pass an edge's arguments from the current block, and give the block that it leads to."""
        for param, arg in zip(edge.block.params, edge.args, strict=True):
            parts = self.convert(self[arg], param.fact)
            for phi, part in zip(self.values[param].parts, parts, strict=True):
                phi.add_incoming(part, self.builder.block)
        return self.blocks[edge.block]

    def lower(self, op: Op) -> None:
        if not (op.effect or op.fact.types):
            self.values[op] = Native(NOTHING)  # it has no result, so this code is dead
            return
        if self.module.lines:
            self.module.lines.move(self.builder, self.function, op)
        result = RULES[type(op)](self, op)
        if not isinstance(result, Native):
            result = Native(NOTHING) if result is None else Native(op.fact, result)
        self.define(op, result)

    def runtime(self, symbol: str, *args: ir.Value) -> ir.Value:
        """Call a routine of the runtime."""
        return self.builder.call(routines.declare(self.module, symbol), args)

    def receive(self, fact: Fact, index: int) -> Native:
        """A value that Python has put in `exchange`: a tag, and then its payload."""
        tag = self.resize(self.get("exchange", index), 8) if fact.is_mixed else None
        words = [self.get("exchange", index + 1 + each) for each in range(payload_words(fact))]
        return self.from_words(fact, tag, words)
