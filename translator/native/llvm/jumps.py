"""How one piece of native code goes to another: by a tail call, with the state in memory.

Stencils and the roots of units all have one signature. It has the stack's size and base, the
addresses of the pinned arrays and of the middle of `state`, and a target and an exit where those
matter. On x86 the first four are in r12 to r15, which would cost `state` a byte in each use.
"""

from __future__ import annotations

from llvmlite import ir

from translator.ir.variables import BASE, EXIT, SIZE, TARGET
from translator.native.llvm.emitter import BYTE, LIKELY, POINTER, VOID, WORD, Emitter, Module, word
from translator.native.state import layout
from translator.native.state.homes import CONTROL, Homes

CONVENTION = "preserve_nonecc"
"""It passes a dozen arguments in registers, and has none to save."""


class MachineModule(Module):
    """A module whose code is for the layout of one machine."""

    def __init__(self, name: str, homes: Homes) -> None:
        super().__init__(name, regions=homes.cell.is_mixed)
        self.homes = homes
        self.arrays = [*homes.pinned[:2], "state", *homes.pinned[2:]]
        params = [WORD, WORD, *[POINTER] * len(self.arrays), WORD, WORD]
        self.signature = ir.FunctionType(VOID, params)


def code_function(module: MachineModule, name: str) -> ir.Function:
    function = ir.Function(module.llvm, module.signature, name)
    function.calling_convention = CONVENTION
    names = ["size", "base", *module.arrays, "target", "exit"]
    for arg, hint in zip(function.args, names, strict=True):
        arg.name = hint
    return function


class Jumper(Emitter):
    module: MachineModule

    is_portable = False
    """Does it find the machine's arrays through its arguments, and not by their symbols?"""

    def address_of(self, array: ir.GlobalVariable) -> ir.Value:
        homes = self.module.homes
        if not self.is_portable or array.name not in homes.directory:
            return array
        if array.name == "state":
            return self.builder.gep(self.given("state"), [word(-homes.middle)], source_etype=WORD)
        if array.name in homes.pinned:
            return self.given(array.name)
        return self.load(
            self.element(self.module.area("state"), homes.directory[array.name]), POINTER
        )

    def given(self, array: str) -> ir.Value:
        """The argument that stands for an array."""
        return self.function.args[2 + self.module.arrays.index(array)]

    def code_symbol(self, name: str) -> ir.Function:
        if name not in self.module.llvm.globals:
            code_function(self.module, name).linkage = "dso_local"
        return self.module.llvm.globals[name]

    def arguments(self, size: ir.Value, base: ir.Value, *rest: ir.Value) -> list[ir.Value]:
        arrays = (
            self.function.args[2:-2] if self.is_portable else map(self._find, self.module.arrays)
        )
        unused = [ir.Constant(WORD, ir.Undefined)] * (2 - len(rest))
        return [size, base, *arrays, *rest, *unused]

    def _find(self, array: str) -> ir.Value:
        state, homes = self.module.area("state"), self.module.homes
        if array == "state":
            return self.element(state, homes.middle)
        return self.load(self.element(state, homes.directory[array]), POINTER)

    def jump(self, code: ir.Value, size: ir.Value, base: ir.Value, *rest: ir.Value) -> None:
        """The rest are the target and the exit."""
        self.builder.call(
            code, self.arguments(size, base, *rest), cconv=CONVENTION, tail="musttail"
        )
        self.builder.ret_void()

    def as_code(self, address: ir.Value) -> ir.Value:
        return self.builder.inttoptr(address, self.module.signature.as_pointer())

    def slot(self, index: ir.Value, mask: int) -> ir.Value:
        builder = self.builder
        first = builder.mul(builder.and_(index, self.get("state", mask)), word(layout.SLOT_WORDS))
        return self.element(self.module.area("state"), builder.add(first, word(layout.TABLE)))

    def part(self, slot: ir.Value, index: int) -> ir.Value:
        return self.builder.gep(slot, [word(8 * index)], True, source_etype=BYTE)

    def jump_if_in(
        self, slot: ir.Value, exit: ir.Value, target: ir.Value, *stack: ir.Value
    ) -> None:
        """Jump to a slot's code if it is for this exit and target, or else go on."""
        builder, other = self.builder, self.new_block("not_listed")
        for index, wanted in (layout.SLOT_TARGET, target), (layout.SLOT_EXIT, exit):
            same = self.new_block("listed")
            found = self.load_volatile(self.part(slot, index))  # so that the tests stay apart
            builder.cbranch(builder.icmp_unsigned("==", found, wanted), same, other).set_weights(
                LIKELY
            )
            self.begin(same)
        count = self.part(slot, layout.SLOT_COUNT)
        self.store(count, builder.add(self.load(count, WORD), word(1)))
        size, base = stack
        self.jump(
            self.as_code(self.load(self.part(slot, layout.SLOT_CODE), WORD)), size, base, target
        )
        self.begin(other)

    def jump_if_listed(self, exit: ir.Value, target: ir.Value, *stack: ir.Value) -> None:
        """Try the one slot of the jump table that nearly always has the answer."""
        slot = self.slot(self.builder.add(target, exit), layout.QUICK_MASK)
        self.jump_if_in(slot, exit, target, *stack)


def build_jumps(homes: Homes) -> Module:
    module = MachineModule("jumps", homes)
    _define_enter(
        Jumper(module, ir.Function(module.llvm, ir.FunctionType(VOID, []), "jumps.enter"))
    )
    _define_dispatch(Jumper(module, code_function(module, "dispatch")))
    return module


def _define_enter(emit: Jumper) -> None:
    """The coroutine starts here, and is done when some code returns."""
    emit.begin(emit.new_block("entry"))
    words = [emit.get("state", CONTROL[variable]) for variable in (SIZE, BASE, TARGET)]
    code = emit.as_code(emit.get("state", layout.CODE))
    emit.builder.call(code, emit.arguments(*words), cconv=CONVENTION)
    emit.builder.ret_void()


def _define_dispatch(emit: Jumper) -> None:
    """Search the jump table. If it has no code, or there is an interrupt, return to Python."""
    emit.is_portable, builder = True, emit.builder
    size, base, *_, target, exit = emit.function.args
    entry, search, missing = map(emit.new_block, ("entry", "search", "missing"))
    emit.begin(entry)
    first = builder.add(target, exit)
    builder.cbranch(
        builder.icmp_unsigned("==", emit.get("state", layout.TRIGGER), word(0)), missing, search
    )

    emit.begin(search)
    index = builder.phi(WORD, "index")
    slot = emit.slot(index, layout.TABLE_MASK)
    emit.jump_if_in(slot, exit, target, size, base)
    index.add_incoming(first, entry)
    index.add_incoming(builder.add(index, word(1)), builder.block)
    is_empty = builder.icmp_unsigned(
        "==", emit.load(emit.part(slot, layout.SLOT_EXIT), WORD), word(0)
    )
    builder.cbranch(is_empty, missing, search)

    emit.begin(missing)
    for variable, value in (SIZE, size), (BASE, base), (TARGET, target), (EXIT, exit):
        emit.put("state", CONTROL[variable], value)
    builder.ret_void()
