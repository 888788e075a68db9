"""A thin layer over `llvmlite.ir`, shared by the lowering of units and of the runtime."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from llvmlite import ir

from translator.native.state.layout import AREAS, STATE_WORDS

BIT, BYTE, SHORT, HALF, WORD = (ir.IntType(bits) for bits in (1, 8, 16, 32, 64))
DOUBLE, POINTER, VOID = ir.DoubleType(), ir.PointerType(), ir.VoidType()

LIKELY, UNLIKELY = [2000, 1], [1, 2000]
"""Branch weights, as C compilers give them for `__builtin_expect`."""

MACHINE = ("machine",)
"""The region of memory that is not the heap. Regions overlap only if one starts with the other."""


def word(number: int) -> ir.Constant:
    return constant(WORD, number)


def constant(kind: ir.IntType, number: int) -> ir.Constant:
    """The low bits of any integer."""
    half = 1 << kind.width - 1
    return ir.Constant(kind, (number + half) % (2 * half) - half)


def add_attributes(function: ir.Function, *attributes: str) -> None:
    # llvmlite's own `add` refuses the attributes that it has not heard of.
    set.update(function.attributes, attributes)


class Module:
    """An LLVM module, and the symbols that linking must supply."""

    def __init__(self, name: str, regions: bool = False) -> None:
        self.llvm = ir.Module(name, ir.Context())
        self.imports: list[str] = []
        self.regions = regions
        """Tell LLVM which accesses cannot overlap? Without objects it can see for itself."""
        self._type_nodes: dict[tuple[str, ...], ir.MDValue] = {}

    def array(self, name: str, element: ir.Type, length: int = 0) -> ir.GlobalVariable:
        """An array that lies outside the module."""
        if name not in self.llvm.globals:
            array = ir.GlobalVariable(self.llvm, ir.ArrayType(element, length), name)
            array.type = POINTER
            array.align = getattr(element, "width", 64) // 8
            self.imports.append(name)
        return self.llvm.globals[name]

    def area(self, name: str) -> ir.GlobalVariable:
        return self.array(name, ir.IntType(AREAS[name]), STATE_WORDS if name == "state" else 0)

    def external(
        self, name: str, result: ir.Type, params: Sequence[ir.Type], *attributes: str
    ) -> ir.Function:
        """An intrinsic, or a function of the C library."""
        if name not in self.llvm.globals:
            function = ir.Function(self.llvm, ir.FunctionType(result, params), name)
            add_attributes(function, *attributes)
        return self.llvm.globals[name]

    def mark_region(self, access: ir.Instruction, region: tuple[str, ...]) -> None:
        if self.regions:
            node = self._type_node(region)
            access.set_metadata("tbaa", self.llvm.add_metadata([node, node, word(0)]))

    def _type_node(self, region: tuple[str, ...]) -> ir.MDValue:
        if region not in self._type_nodes:
            operands = [region[-1], self._type_node(region[:-1]), word(0)] if region else ["all"]
            self._type_nodes[region] = self.llvm.add_metadata(operands)
        return self._type_nodes[region]


class VolatileLoad(ir.LoadInstr):  # type: ignore[misc]
    """llvmlite has only atomic loads, which stop LLVM from moving other accesses past them."""

    def descr(self, buf: list[str]) -> None:
        super().descr(buf)
        buf[-1] = buf[-1].replace("load", "load volatile", 1)


class VolatileStore(ir.StoreInstr):  # type: ignore[misc]
    def descr(self, buf: list[str]) -> None:
        super().descr(buf)
        buf[-1] = buf[-1].replace("store", "store volatile", 1)


class Emitter:
    """Writes one function. Blocks appear in the order in which they are begun."""

    def __init__(self, module: Module, function: ir.Function) -> None:
        self.module = module
        self.function = function
        self.builder = ir.IRBuilder()
        # Without the second, LLVM would take a guest's `sqrt` for the C library's.
        add_attributes(function, "nounwind", '"no-builtins"')

    # Control.

    def new_block(self, name: str) -> ir.Block:
        return ir.Block(self.function, name)

    def begin(self, block: ir.Block) -> None:
        self.function.blocks.append(block)
        self.builder.position_at_end(block)

    def rarely(self, condition: ir.Value, name: str, action: Callable[[], object]) -> None:
        """Emit an action that is skipped unless the condition holds."""
        rare, after = self.new_block(name), self.new_block(f"{name}.done")
        self.builder.cbranch(condition, rare, after).set_weights(UNLIKELY)
        self.begin(rare)
        action()
        if not self.builder.block.is_terminated:
            self.builder.branch(after)
        self.begin(after)

    def choose(
        self,
        condition: ir.Value,
        name: str,
        if_true: Callable[[], ir.Value],
        if_false: Callable[[], ir.Value],
        weights: list[int] | None = None,
    ) -> ir.Value:
        """Like `select`, but only the chosen side is computed."""
        sides = self.new_block(name), self.new_block(f"{name}.else")
        after = self.new_block(f"{name}.done")
        branch = self.builder.cbranch(condition, *sides)
        if weights:
            branch.set_weights(weights)
        results = []
        for block, compute in zip(sides, (if_true, if_false), strict=True):
            self.begin(block)
            results.append((compute(), self.builder.block))
            self.builder.branch(after)
        self.begin(after)
        merged = self.builder.phi(results[0][0].type)
        for result, block in results:
            merged.add_incoming(result, block)
        return merged

    # Values.

    def resize(self, value: ir.Value, width: int, signed: bool = False) -> ir.Value:
        kind = ir.IntType(width)
        if isinstance(value, ir.Constant) and isinstance(value.constant, int) and not signed:
            return constant(kind, value.constant % (1 << value.type.width))
        if width < value.type.width:
            return self.builder.trunc(value, kind)
        return (self.builder.sext if signed else self.builder.zext)(value, kind)

    def intrinsic(self, name: str, *args: ir.Value) -> ir.Value:
        """Call an intrinsic whose result has the type of its first argument."""
        kind = args[0].type
        symbol = f"llvm.{name}.{kind.intrinsic_name}"
        return self.builder.call(self.module.external(symbol, kind, [a.type for a in args]), args)

    def bit_length(self, value: ir.Value) -> ir.Value:
        zeros = self.intrinsic("ctlz", value, BIT(0))
        return self.builder.sub(value.type(value.type.width), zeros)

    def assembly(self, text: str, result: ir.Type, *args: ir.Value) -> ir.Value:
        """Instructions whose result and arguments are in registers, and that may use any memory."""
        constraints = ",".join([*["=r"] * (result != VOID), *["r"] * len(args), "~{memory}"])
        signature = ir.FunctionType(result, [arg.type for arg in args])
        return self.builder.asm(signature, text, constraints, args, side_effect=True)

    def stack_pointer(self) -> ir.Value:
        pointer = self.builder.call(self.module.external("llvm.stacksave.p0", POINTER, []), [])
        return self.builder.ptrtoint(pointer, WORD)

    # Memory.

    def address_of(self, array: ir.GlobalVariable) -> ir.Value:
        """A stencil cannot have symbols for the machine's arrays, so it overrides this."""
        return array

    def element(self, array: ir.GlobalVariable, index: ir.Value | int) -> ir.Value:
        kind, start = array.value_type.element, self.address_of(array)
        if isinstance(index, int):
            index = word(index)
        if isinstance(index, ir.Constant) and start is array:
            # As `Constant.gep` would give, if it took opaque pointers.
            address = f"getelementptr ({kind}, ptr {array.get_reference()}, {index})"
            return ir.FormattedConstant(POINTER, address)
        return self.builder.gep(start, [index], True, source_etype=kind)

    def load(self, pointer: ir.Value, kind: ir.Type, region: tuple[str, ...] = MACHINE) -> ir.Value:
        access = self.builder.load(pointer, typ=kind)
        self.module.mark_region(access, region)
        return access

    def store(
        self, pointer: ir.Value, value: ir.Value, region: tuple[str, ...] = MACHINE
    ) -> ir.Value:
        access = self.builder.store(value, pointer)
        self.module.mark_region(access, region)
        return access

    def load_volatile(self, pointer: ir.Value) -> ir.Value:
        access = VolatileLoad(self.builder.block, pointer, typ=WORD)
        if self.builder.debug_metadata:
            access.set_metadata("dbg", self.builder.debug_metadata)
        self.builder.block.instructions.append(access)
        self.builder.position_at_end(self.builder.block)
        self.module.mark_region(access, MACHINE)
        return access

    def store_volatile(self, pointer: ir.Value, value: ir.Value) -> None:
        access = VolatileStore(self.builder.block, value, pointer)
        access.align = None
        self.builder.block.instructions.append(access)
        self.builder.position_at_end(self.builder.block)

    def get(self, area: str, index: ir.Value | int) -> ir.Value:
        array = self.module.area(area)
        return self.load(self.element(array, index), array.value_type.element)

    def put(self, area: str, index: ir.Value | int, value: ir.Value) -> None:
        self.store(self.element(self.module.area(area), index), value)
