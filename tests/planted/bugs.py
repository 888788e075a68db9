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


LIFTER = [
    Bug(
        "lift-missed-wrap",
        "lift/storage.py",
        "side.emit(Wrap(wrap, operators.as_int(side, value)))",
        "operators.as_int(side, value)",
    ),
    Bug(
        "lift-floored-division",
        "lift/numbers.py",
        '_truncated("quotient", ',
        '_truncated("floordiv", ',
    ),
    Bug(
        "lift-floor-truncates",
        "lift/numbers.py",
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
        "lift/storage.py",
        "notice_stale_code(side, own, at)",
        "pass",
        "examples/pebble.py",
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
        "passes/calls.py",
        'compare("ge", path.read(DEPTH), self.max_depth)',
        'compare("gt", path.read(DEPTH), self.max_depth)',
    ),
    Bug(
        "passes-stale-global-after-call",
        "passes/calls.py",
        "            path.write(place, value)\n    if RETURN_BASE",
        "            pass\n    if RETURN_BASE",
    ),
    Bug(
        "passes-dropped-position-guard",
        "passes/stack.py",
        'self.path.fault_if(builder.compare("ge", position, self.size()), BadPosition)',
        "pass",
    ),
    Bug(
        "passes-overflow-late",
        "passes/stack.py",
        'compare("ge", start, self.capacity - height)',
        'compare("gt", start, self.capacity - height)',
    ),
    Bug(
        "passes-exit-loses-callers-slots",
        "passes/exits.py",
        "if not callee.open:",
        "if callee.open:",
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
        "llvm/lowering/integers.py",
        '["nsw"] * all(fits_signed(fact, width) for fact in facts)',
        '["nsw"]',
    ),
    Bug(
        "llvm-unsigned-comparison",
        "llvm/lowering/comparisons.py",
        "emit.builder.icmp_signed if fits_signed(both, width) else emit.builder.icmp_unsigned",
        "emit.builder.icmp_unsigned",
    ),
    Bug(
        "llvm-unsigned-division",
        "llvm/lowering/integers.py",
        '("s" if signed else "u") + ("div"',
        '"u" + ("div"',
    ),
    Bug(
        "llvm-power-of-ten-loses-a-digit",
        "llvm/runtime/formatting.py",
        "while power <= tens:",
        "while power < tens:",
    ),
    Bug(
        "llvm-append-to-shared-text",
        "llvm/runtime/text.py",
        "word[start - TEXT_HEADER] != left or ",
        "",
        "jex",
    ),
    Bug(
        "llvm-field-keeps-old-type",
        "llvm/lowering/objects.py",
        "    emit.store(_at(emit, record, place.tag), emit.tag(value), region)\n",
        "",
        "jex",
    ),
    Bug(
        "llvm-collector-misses-native-stack",
        "llvm/heap.py",
        "(pointer, pointer and state[layout.STACK_TOP] - pointer),",
        "",
        "jex",
    ),
]

HAND_OVER = [
    Bug(
        "handover-stale-global",
        "compiler.py",
        "vm.globals[variable.name] = value",
        "vm.globals.setdefault(variable.name, value)",
    ),
    Bug(
        "handover-base-not-restored",
        "compiler.py",
        "vm.base = saved[BASE]",
        "pass",
    ),
    Bug(
        "handover-steps-not-counted",
        "compiler.py",
        "vm.steps += steps_left(vm) - saved[STEPS]",
        "vm.steps += max(steps_left(vm) - saved[STEPS] - 1, 0)",
    ),
    Bug(
        "handover-dropped-entry-guard",
        "passes/root.py",
        "if all(exactly(values[place]).within(it.fact) for place, it in root.params.items()):",
        "if True:",
    ),
]

BUGS = [*LIFTER, *PASSES, *CPYTHON, *LLVM, *HAND_OVER]
