"""Branches, calls, and handing control to Python."""

from __future__ import annotations

from llvmlite import ir

from translator.ir.facts import BOOL, INT
from translator.ir.graph import (
    Branch,
    Edge,
    FunctionIR,
    Jump,
    Op,
    Raise,
    Switch,
    Unreachable,
    Value,
)
from translator.ir.ops import CallPython
from translator.ir.unit_ops import Call, Leave, Poll, Result, Return, TailCall
from translator.native.llvm.emitter import LIKELY, VOID, WORD, constant, word
from translator.native.llvm.lowering.function import FRAME_NOTE, STACK_CHECK, Lowering, lowers
from translator.native.llvm.lowering.values import Native, representation, undefined
from translator.native.sites import is_passed
from translator.native.state.layout import INTERRUPTED, REGISTER_WORDS, STACK_LIMIT
from translator.native.state.widths import width_of


@lowers(Jump)
def jump(emit: Lowering, op: Jump) -> None:
    emit.builder.branch(emit.follow(op.edges[0]))


@lowers(Branch)
def branch(emit: Lowering, op: Branch) -> None:
    condition = emit.unboxed(emit[op.args[0]], BOOL)
    instruction = emit.builder.cbranch(condition, *map(emit.follow, op.edges))
    _weigh(instruction, op.edges)


def _weigh(instruction: ir.Instruction, edges: list[Edge]) -> None:
    counts = [edge.weight for edge in edges if edge.weight is not None]
    if most := max(counts, default=0):
        scale = max(LIKELY) / most
        instruction.set_weights([round(scale * (edge.weight or 0)) + 1 for edge in edges])
    elif len({edge.block.cold for edge in edges}) > 1:
        instruction.set_weights([min(LIKELY) if it.block.cold else max(LIKELY) for it in edges])


@lowers(Switch)
def switch(emit: Lowering, op: Switch) -> None:
    fact = op.args[0].fact.only(INT)
    value = emit.integer(emit[op.args[0]], width_of(fact))
    # A case out of range might have the same low bits as one within it.
    cases = [
        (case, edge)
        for case, edge in zip(op.cases, op.edges, strict=False)
        if fact.low <= case <= fact.high
    ]
    edges = [op.edges[-1], *(edge for _, edge in cases)]
    default, *targets = map(emit.follow, edges)
    instruction = emit.builder.switch(value, default)
    for (case, _), target in zip(cases, targets, strict=True):
        instruction.add_case(constant(value.type, case), target)
    _weigh(instruction, edges)


@lowers(Unreachable)
def unreachable(emit: Lowering, op: Unreachable) -> None:
    emit.builder.unreachable()


@lowers(Call)
def call(emit: Lowering, op: Call) -> None:
    depth, *args = op.args
    if emit.source.recursive and op.callee.recursive and STACK_CHECK not in emit.done:
        _check_stack(emit)
    _note_frame(emit, depth)
    returned = _call(emit, op.callee, args, word(op.address))
    if isinstance(returned.type, ir.LiteralStructType):
        results = (emit.builder.extract_value(returned, i) for i in range(len(returned.type)))
    else:
        results = (only for only in [returned])
    emit.results[op] = [
        Native(fact, *[next(results) for _ in representation(fact)]) for fact in op.callee.results
    ]


@lowers(TailCall)
def tail_call(emit: Lowering, op: TailCall) -> None:
    returned = _call(emit, op.callee, op.args, emit.return_address)
    if returned.type == VOID:
        emit.builder.ret_void()
    else:
        emit.builder.ret(returned)


def _call(emit: Lowering, callee: FunctionIR, args: list[Value], returns_to: ir.Value) -> ir.Value:
    pairs = zip(args, callee.params, strict=True)
    parts = [part for arg, param in pairs for part in emit.convert(emit[arg], param.fact)]
    return emit.builder.call(emit.module.functions[callee], [*parts, returns_to])


def _note_frame(emit: Lowering, depth: Value) -> None:
    """Record this call for a trace. It is left until one may be needed, which for most is never."""
    if emit.return_address is not None and FRAME_NOTE not in emit.done:
        index = emit.builder.sub(emit.integer(emit[depth]), word(1))
        emit.put("frames", index, emit.return_address)
        emit.done |= {FRAME_NOTE}


def _check_stack(emit: Lowering) -> None:
    """Checking before the first call, and not on entry, makes the leaves of a recursion free."""
    limit = emit.load_volatile(emit.module.near(STACK_LIMIT))
    is_low = emit.builder.icmp_unsigned("<", emit.stack_pointer(), limit)
    emit.rarely(is_low, "stack_check", lambda: emit.runtime("coroutine.poll"))
    emit.done |= {STACK_CHECK}


@lowers(Poll)
def poll(emit: Lowering, op: Poll) -> None:
    limit = emit.load_volatile(emit.module.near(STACK_LIMIT))
    interrupted = emit.builder.icmp_unsigned("==", limit, word(INTERRUPTED))
    emit.rarely(interrupted, "poll", lambda: emit.runtime("coroutine.poll"))


@lowers(Result)
def result(emit: Lowering, op: Result) -> Native:
    return emit.narrow(emit.results[op.call][op.index], op.fact)


@lowers(Return)
def return_(emit: Lowering, op: Return) -> None:
    pairs = zip(op.args, emit.source.results, strict=True)
    parts = [part for arg, fact in pairs for part in emit.convert(emit[arg], fact)]
    if len(parts) > 1:
        whole = undefined(emit.function.ftype.return_type)
        for index, part in enumerate(parts):
            whole = emit.builder.insert_value(whole, part, index)
        emit.builder.ret(whole)
    elif parts:
        emit.builder.ret(parts[0])
    else:
        emit.builder.ret_void()


@lowers(Leave)
def leave(emit: Lowering, op: Leave) -> None:
    """A hot exit has a jump of its own, which the processor learns to predict."""
    exit, target, size, base = words = [emit.integer(emit[arg]) for arg in op.args]
    if not emit.is_cold:
        emit.jump_if_listed(exit, target, size, base)
    here = emit.builder.block
    if not emit.cold_exit:
        emit.begin(emit.new_block("leave"))
        emit.cold_exit = [emit.builder.phi(WORD, name) for name in ("exit", "to", "size", "base")]
        exit, target, size, base = emit.cold_exit
        emit.jump(emit.code_symbol("dispatch"), size, base, target, exit)
        emit.builder.position_at_end(here)
    emit.builder.branch(emit.cold_exit[0].parent)
    for phi, value in zip(emit.cold_exit, words, strict=True):
        phi.add_incoming(value, here)


@lowers(Raise)
def raise_(emit: Lowering, op: Raise) -> None:
    _request(emit, "coroutine.throw", op)
    emit.builder.unreachable()


@lowers(CallPython)
def call_python(emit: Lowering, op: CallPython) -> Native:
    _request(emit, "coroutine.call_python", op)
    return emit.receive(op.fact, 0)


def _request(emit: Lowering, routine: str, op: Op) -> None:
    """Pass the site's number, and then whatever it does not know of each argument."""
    _note_frame(emit, op.args[0])
    words = [emit.module.site(op)]
    for arg in op.args:
        if is_passed(arg.fact, isinstance(op, CallPython) and op.is_host):
            if arg.fact.is_mixed:
                words.append(emit.resize(emit.tag(emit[arg]), 64))
            words += emit.words(emit[arg], arg.fact)
    for index in range(REGISTER_WORDS, len(words)):
        emit.put("exchange", index, words[index])
    emit.runtime(routine, *[*words, *[undefined(WORD)] * REGISTER_WORDS][:REGISTER_WORDS])
