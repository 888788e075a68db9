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
PATCHER = "tests/fuzz/machines.py:patcher"

LIFTER = [
    Bug(
        "lift-missed-wrap",
        "lift/kit/storage.py",
        "side.emit(Wrap(wrap, scalars.as_int(side, value)))",
        "scalars.as_int(side, value)",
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
        "_notice_stores(path, memory, 1, address)",
        "pass",
        "examples/pebble.py",
    ),
    Bug(
        "lift-shared-operands-reversed",
        "lift/lifter.py",
        "return usual, list(given)",
        "return usual, [*given[-2::-1], given[-1]]",
    ),
    Bug(
        "lift-wide-store-into-code-unnoticed",
        "lift/kit/storage.py",
        "    if own.code:\n        path.perform(ops.NoticeStore",
        "    if own.code and width == 1:\n        path.perform(ops.NoticeStore",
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
        "specialise/frames.py",
        'compare("ge", path.read(DEPTH), max_depth)',
        'compare("gt", path.read(DEPTH), max_depth)',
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
        "native/runtime/numbers/formatting.py",
        "while power <= tens:",
        "while power < tens:",
    ),
    Bug(
        "llvm-append-to-shared-text",
        "native/runtime/text/text.py",
        "word[start - TEXT_HEADER] != left or ",
        "",
        "jex",
    ),
    Bug(
        "llvm-field-keeps-old-type",
        "native/llvm/lowering/objects.py",
        "store_value(emit, value, *_pointers(emit, table, place), _VALUES)",
        "store_value(emit, value, _pointers(emit, table, place)[0], None, _VALUES)",
        "jex",
    ),
    Bug(
        "llvm-collector-misses-native-stack",
        "native/heap/collector.py",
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
        "optimise/recursion.py",
        "if call.callee is function else",
        "if call.callee is function or chain else",
    ),
    Bug(
        "llvm-shortcut-repeats-effects",
        "optimise/recursion.py",
        "pure = not any(op.effect for op in block.ops) and",
        "pure = not any(hasattr(op, 'callee') for op in block.ops) and",
    ),
    Bug(
        "llvm-frame-noted-on-one-path-only",
        "native/llvm/lowering/unit.py",
        "frozenset.intersection(*by_each)",
        "frozenset.union(*by_each)",
    ),
]

BASELINE = [
    Bug(
        "baseline-stencil-ignores-operands",
        "specialise/stencils/maker.py",
        "self.design.choices.append((formula, outcome := formula(self._example)))",
        "outcome = formula(self._example)",
    ),
    Bug(
        "baseline-fault-names-its-own-address",
        "specialise/stencils/maker.py",
        "Save(TARGET, self._next)",
        "Save(TARGET, self._address)",
        "jex",
    ),
    Bug(
        "baseline-end-counts-as-a-step",
        "specialise/stencils/maker.py",
        "if self.counts_steps and is_step:",
        "if self.counts_steps:",
    ),
    Bug(
        "baseline-restarts-after-a-store",
        "specialise/stencils/maker.py",
        "        self.overwrite(path, bank)\n",
        "",
        "uvm",
    ),
    Bug(
        "baseline-old-copy-still-runs",
        "native/baseline/blocks.py",
        "            self._detour(copy, address)\n",
        "            pass\n",
        PATCHER,
    ),
    Bug(
        "baseline-discarded-unit-still-runs",
        "tiers/native.py",
        "                self._baseline.take_back(address)\n",
        "                pass\n",
        PATCHER,
    ),
]

FORMS = [
    Bug(
        "forms-opcode-unchecked",
        "specialise/guest/forms.py",
        "if mask)",
        "if mask and not fields and offset)",
        PATCHER,
    ),
    Bug(
        "forms-operand-unsigned",
        "specialise/guest/forms.py",
        "Wrap(Int(bits, signed), field)",
        "Wrap(Int(bits, False), field)",
        "examples/pebble.py",
    ),
    Bug(
        "forms-operand-loses-its-origin",
        "specialise/guest/forms.py",
        'compute("mul", field, scale), own[index])',
        'compute("mul", field, scale), 0)',
        RISC,
    ),
    Bug(
        "forms-alike-but-for-operands",
        "specialise/guest/code.py",
        "form.template is template and form.operands == operands",
        "form.template is template",
        "examples/pebble.py",
    ),
    Bug(
        "forms-last-cell-not-outdated",
        "specialise/guest/code.py",
        "form.decoded.next > cell",
        "form.decoded.next > cell + 1",
        PATCHER,
    ),
    Bug(
        "forms-host-store-unnoticed",
        "specialise/hosts.py",
        "STALE: Const(True)}",
        "STALE: Const(False)}",
        PATCHER,
    ),
]

RESTARTS = [
    Bug(
        "restart-after-load-and-store",
        "specialise/replay.py",
        "if path.observed is None or storage in path.observed:",
        "if path.observed is None:",
        PATCHER,
    ),
    Bug(
        "restart-counts-its-step",
        "specialise/replay.py",
        "start.checkpoint.path.uncounted = -self.counts_steps",
        "pass",
    ),
    Bug(
        "restart-on-the-seen-side",
        "specialise/specialiser.py",
        "self.follow(path, end.edges[weights[0] == 0])",
        "self.follow(path, end.edges[0])",
    ),
    Bug(
        "restart-dropped-type-guard",
        "specialise/path.py",
        "self.restart_if(builder.emit(IsType(guess.types, value)), False, reason)",
        "builder.learn(value, guess)",
        "jex",
    ),
    Bug(
        "restart-misses-a-taller-stack",
        "specialise/specialiser.py",
        '"lt" if shape.floating else "ne"',
        '"lt"',
    ),
]

HAND_OVER = [
    Bug(
        "handover-stale-global",
        "native/state/variables.py",
        "vm.globals[names[index]] = value",
        "vm.globals.setdefault(names[index], value)",
    ),
    Bug(
        "handover-base-not-restored",
        "native/machine.py",
        "vm.base, steps = state[_BASE], ",
        "vm.base, steps = vm.base, ",
    ),
    Bug(
        "handover-steps-not-counted",
        "native/machine.py",
        "vm.steps += steps",
        "vm.steps += max(steps - 1, 0)",
    ),
    Bug(
        "handover-cpython-loses-frames",
        "cpython/runtime.py",
        "if index < depth:",
        "if index < depth - 1:",
    ),
    Bug(
        "handover-exit-loses-callers-registers",
        "specialise/exits.py",
        "path.save_variables(but=callee.writes)",
        "pass",
    ),
    Bug(
        "handover-exit-overwrites-callees-slots",
        "specialise/exits.py",
        "path.stack.store_changes(but=stored)",
        "path.stack.store_changes(but=set())",
    ),
    Bug(
        "handover-exit-loses-depth",
        "specialise/exits.py",
        ", DEPTH: path.read(DEPTH)}",
        "}",
    ),
]

BUGS = [*LIFTER, *PASSES, *CPYTHON, *LLVM, *BASELINE, *FORMS, *RESTARTS, *HAND_OVER]
