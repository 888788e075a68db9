"""Plausible bugs. Each replaces one piece of text in one file of translator/."""

from typing import NamedTuple


class Bug(NamedTuple):
    name: str
    file: str
    right: str
    wrong: str
    dialect: str = ""
    """The one to fuzz, for code that only one kind of machine reaches. Otherwise all are."""

    def plant(self, source):
        if source.count(self.right) != 1:
            found = f"{source.count(self.right)} times, not once"
            raise LookupError(f"{self.name}: translator/{self.file} has {self.right!r} {found}")
        return source.replace(self.right, self.wrong)


RISC = "tests/fuzz/machines.py:risc"
HARVARD = "tests/fuzz/machines.py:harvard"

LIFTER = [
    Bug(
        "lift-missed-wrap",
        "lift/kit/storage.py",
        "side.emit(Wrap(wrap, operators.as_int(side, value)))",
        "operators.as_int(side, value)",
    ),
    Bug(
        "lift-floored-division",
        "lift/builtins/numbers.py",
        '_truncated("quotient", ',
        '_truncated("floordiv", ',
    ),
    Bug(
        "lift-floor-truncates",
        "lift/builtins/numbers.py",
        '_to_integer(math.floor, "floor")',
        "_to_integer(math.floor)",
        "uvm",
    ),
    Bug(
        "lift-template-shared-by-calls",
        "lift/lifter.py",
        "self.reads_pc = True",
        "pass",
    ),
    Bug(
        "lift-store-into-code-unnoticed",
        "lift/kit/storage.py",
        "notice_stale_code(side, own, at)",
        "pass",
        "examples/pebble.py",
    ),
    Bug(
        "lift-shared-operands-reversed",
        "lift/lifter.py",
        "numbers.append(value)",
        "numbers.insert(0, value)",
    ),
    Bug(
        "lift-wide-store-into-code-unnoticed",
        "lift/kit/storage.py",
        'notice_stale_code(path, own, operators.known_integer(path, at, "an address"), width)',
        "pass",
        RISC,
    ),
]

PASSES = [
    Bug(
        "passes-range-off-by-one",
        "ir/ranges.py",
        'right.low + (relation == "gt")',
        "right.low + 1",
    ),
    Bug(
        "passes-range-misses-corners",
        "ir/ranges.py",
        "for a in (left.low, left.high) for b in rights]",
        "for a, b in zip((left.low, left.high), (rights[0], rights[-1]))]",
    ),
    Bug(
        "passes-depth-limit-late",
        "specialise/calls.py",
        'compare("ge", path.read(DEPTH), self.max_depth)',
        'compare("gt", path.read(DEPTH), self.max_depth)',
    ),
    Bug(
        "passes-stale-global-after-call",
        "specialise/calls.py",
        "            path.write(place, value)\n    if RETURN_BASE",
        "            pass\n    if RETURN_BASE",
    ),
    Bug(
        "passes-dropped-position-guard",
        "specialise/stack.py",
        'self.path.fault_if(builder.compare("ge", position, self.size()), BadPosition)',
        "pass",
    ),
    Bug(
        "passes-overflow-late",
        "specialise/stack.py",
        'compare("ge", start, self.capacity - height)',
        'compare("gt", start, self.capacity - height)',
    ),
    Bug(
        "passes-exit-loses-callers-slots",
        "specialise/exits.py",
        "if not callee.open:",
        "if callee.open:",
    ),
    Bug(
        "passes-common-ignores-operator",
        "optimise/cse.py",
        "computed.setdefault((detail, *args), op)",
        "computed.setdefault((type(op), *args), op)",
    ),
    Bug(
        "passes-forwarding-ignores-aliases",
        "optimise/cse.py",
        "self._by_memory[op.memory] = {pointer: neighbours}",
        "self._by_memory.setdefault(op.memory, {})[pointer] = neighbours",
        HARVARD,
    ),
    Bug(
        "passes-forwarding-past-wide-store",
        "optimise/cse.py",
        "(Call, CallPython, StoreBytes)):",
        "(Call, CallPython)):",
        HARVARD,
    ),
    Bug(
        "passes-forwarding-ignores-offset",
        "optimise/cse.py",
        "return address, offset % size",
        "return address, 0",
        HARVARD,
    ),
    Bug(
        "passes-store-dropped-despite-a-load",
        "optimise/cse.py",
        "doomed = {(op.memory, pointer): doomed.get((op.memory, pointer), set()) - {offset}}",
        "pass",
        HARVARD,
    ),
    Bug(
        "passes-load-sinks-past-store",
        "optimise/sink.py",
        "op.effect or op.reads",
        "op.effect",
    ),
    Bug(
        "passes-sinks-into-one-of-two-users",
        "optimise/sink.py",
        "block if used_in.get(arg, block) is block else None",
        "block",
    ),
    Bug(
        "passes-float-twin-of-wrong-value",
        "optimise/floats.py",
        "edge.args[index], source",
        "edge.args[0], source",
        "uvm",
    ),
    Bug(
        "passes-remainder-floored",
        "ir/rewrites.py",
        '_LEAVES = {"quotient": "remainder"',
        '_LEAVES = {"quotient": "mod"',
    ),
    Bug(
        "passes-remainder-of-other-operands",
        "ir/rewrites.py",
        "exact and all(map(same_value",
        "exact and any(map(same_value",
    ),
    Bug(
        "passes-wrap-loses-a-step",
        "ir/rewrites.py",
        "builder.add(wrapped.args[0], offset)",
        "wrapped.args[0]",
    ),
]

CPYTHON = [
    Bug(
        "cpython-floored-division",
        "cpython/integers.py",
        "if left.fact.low < 0:",
        "if False:",
    ),
    Bug(
        "cpython-no-wrap-below",
        "cpython/integers.py",
        "if fact.low < cell.min else []",
        "if fact.high <= cell.max and fact.low < cell.min else []",
    ),
    Bug(
        "cpython-locals-shared-too-early",
        "cpython/slots.py",
        "if partner in self.slots and self.slots[partner] not in busy:",
        "if partner in self.slots:",
    ),
    Bug(
        "cpython-nan-keeps-its-bits",
        "cpython/floats.py",
        "    _branch_if_nan(code, nan)\n",
        "    code.branch_if_top(Compare.EQ, 0.25, nan)\n",
        "uvm",
    ),
]

LLVM = [
    Bug(
        "llvm-overflow-assumed-away",
        "native/llvm/lowering/integers.py",
        '["nsw"] * all(fits_signed(fact, width) for fact in facts)',
        '["nsw"]',
    ),
    Bug(
        "llvm-unsigned-comparison",
        "native/llvm/lowering/comparisons.py",
        "emit.builder.icmp_signed if fits_signed(both, width) else emit.builder.icmp_unsigned",
        "emit.builder.icmp_unsigned",
    ),
    Bug(
        "llvm-unsigned-division",
        "native/llvm/lowering/integers.py",
        '("s" if signed else "u") + ("div"',
        '"u" + ("div"',
    ),
    Bug(
        "llvm-power-of-ten-loses-a-digit",
        "native/runtime/formatting.py",
        "while power <= tens:",
        "while power < tens:",
    ),
    Bug(
        "llvm-append-to-shared-text",
        "native/runtime/text.py",
        "word[start - TEXT_HEADER] != left or ",
        "",
        "jex",
    ),
    Bug(
        "llvm-field-keeps-old-type",
        "native/llvm/lowering/objects.py",
        "    emit.store(_at(emit, record, place.tag), emit.tag(value), region)\n",
        "",
        "jex",
    ),
    Bug(
        "llvm-collector-misses-native-stack",
        "native/heap.py",
        "(pointer, pointer and state[layout.STACK_TOP] - pointer),",
        "",
        "jex",
    ),
    Bug(
        "llvm-big-endian-misplaced",
        "native/llvm/lowering/state.py",
        "word(64 - 8 * op.width)",
        "word(32)",
        HARVARD,
    ),
    Bug(
        "llvm-every-call-goes-to-the-copy",
        "native/llvm/lowering/control.py",
        "if op.callee is emit.source else",
        "if op.callee is emit.source or emit.itself is not emit.function else",
    ),
    Bug(
        "llvm-shortcut-repeats-effects",
        "native/llvm/lowering/recursion.py",
        "pure = not any(op.effect for op in block.ops) and",
        "pure = not any(hasattr(op, 'callee') for op in block.ops) and",
    ),
    Bug(
        "llvm-frame-noted-on-one-path-only",
        "native/llvm/lowering/unit.py",
        "source.blocks[0] in noted or before <= noted",
        "bool(noted)",
    ),
]

HAND_OVER = [
    Bug(
        "handover-stale-global",
        "tiers/compiler.py",
        "vm.globals[variable.name] = value",
        "vm.globals.setdefault(variable.name, value)",
    ),
    Bug(
        "handover-base-not-restored",
        "tiers/compiler.py",
        "vm.base = saved[BASE]",
        "pass",
    ),
    Bug(
        "handover-steps-not-counted",
        "tiers/compiler.py",
        "steps_left() - saved[STEPS]",
        "steps_left() - min(saved[STEPS] + 1, self.translation.assumptions.steps_left())",
    ),
    Bug(
        "handover-dropped-entry-guard",
        "specialise/root.py",
        "if all(exactly(values[place]).within(it.fact) for place, it in root.params.items()):",
        "if True:",
    ),
    Bug(
        "handover-exact-numbers-unchecked",
        "specialise/root.py",
        "exactly(values[place]).within(it.fact) for",
        "exactly(values[place]).types & it.fact.types for",
        RISC,
    ),
]

BUGS = [*LIFTER, *PASSES, *CPYTHON, *LLVM, *HAND_OVER]
