"""The ways in which control leaves an instruction: to Python, to a fault, or to more code."""

from __future__ import annotations

from typing import TYPE_CHECKING

from interp.machine.cells import U64
from interp.machine.faults import CallStackUnderflow
from interp.machine.state import Machine
from translator.ir import ops
from translator.ir.builder import Builder
from translator.ir.facts import INT, NULL, Fact, exactly
from translator.ir.graph import (
    UNDEFINED,
    Block,
    Branch,
    Const,
    Edge,
    Jump,
    Op,
    Raise,
    Terminator,
    Value,
)
from translator.ir.unit_ops import Load, Save
from translator.ir.variables import (
    ATTENTION,
    BASE,
    DEPTH,
    LAST_DEPTH,
    NEW_BASE,
    STEPS,
)
from translator.specialise import exits, frames, hosts
from translator.specialise.guest.template import Template
from translator.specialise.path import PathEndedError, RegionPath
from translator.specialise.places import ANCHOR, STALE

if TYPE_CHECKING:
    from translator.lift import Lifter


class Transfers:
    """The half of `Replayer` that ends paths."""

    def __init__(self, lifter: Lifter, registry: exits.Exits) -> None:
        self.vm = lifter.vm
        self.registry = registry
        control = Machine.control(self.vm)
        self.counts_steps, self.watch = control.counts_steps, control.watch
        self.template: Template

    # What a subclass decides.

    def leave(self, path: RegionPath, action: str, reason: str, target: Value) -> None:
        raise NotImplementedError

    def go_on(self, path: RegionPath) -> None:
        """To the next instruction."""
        raise NotImplementedError

    def go_to(self, path: RegionPath, target: Value) -> None:
        raise NotImplementedError

    def mismatch(self, path: RegionPath) -> None:
        """The path is as it was before the instruction, which is not of this form."""
        raise NotImplementedError

    def here(self, path: RegionPath) -> Value:
        return Const(path.address)

    def after(self, path: RegionPath) -> Value:
        return Const(path.next)

    # Python.

    def call_python(self, path: RegionPath, op: ops.CallPython, *args: Value) -> Value:
        path.commit()
        if op.is_host:
            hosts.put_everything_home(path)
        else:
            path.save_variables()  # it may raise
        call = op.with_args([self._depth_for_trace(path), *args])
        call.address, path.fields = path.next, {}
        result = path.builder.emit(call)
        if op.is_host:
            hosts.forget_everything(path)
        elif op.stores and self.vm.code_memory is not None:
            path.values[STALE] = Const(True)
        if self.watch and (op.is_host or op.stores):
            hosts.ask_for_attention(path)
        return result

    # Faults and restarts.

    def raise_(self, path: RegionPath, end: Raise, *args: Value) -> None:
        block = path.builder.block
        block.name = block.name or "fault"
        if (failure := self.fail(path, end.with_args(list(args)))) is not block:
            block.end = Jump(Edge(failure))

    def fail(self, path: RegionPath, failure: Raise) -> Block:
        """End a path with a fault, and give the block to go to for it.

        Code that counts steps may be gone on with, so it leaves with the whole machine as it
        should be. Other code saves only registers and globals: if a procedure could leave, each
        call of it would have to test for that.
        """
        block = path.builder.block
        if self.counts_steps and path.checkpoint:
            return self.restart(path, exits.FAULT)
        if self.counts_steps:
            keep = ops.CallPython(hosts.Raised(failure.thrower, self.registry.raised), Fact(NULL))
            self.call_python(path, keep, *failure.args)
            self.leave(path, exits.SUSPEND, exits.RAISED, self.resumed(path))
            return block
        path.commit()
        path.save_variables()
        failure.args.insert(0, self._depth_for_trace(path))
        failure.address, path.builder.block.end = path.next, failure
        return block

    def _depth_for_trace(self, path: RegionPath) -> Value:
        return UNDEFINED if path.procedure.is_root else path.read(DEPTH)  # the root's is at home

    def restart(self, path: RegionPath, reason: str) -> Block:
        """The block that has a lower tier run the path's instruction from its start."""
        checkpoint = path.checkpoint
        assert checkpoint is not None
        if reason not in checkpoint.exits:
            block = checkpoint.exits[reason] = Block("restart", cold=True)
            before = checkpoint.resume(block)
            self.leave(before, exits.RESTART, reason, self.here(before))
        return checkpoint.exits[reason]

    def check_budget(self, path: RegionPath) -> Op:
        """Restart unless there are so many steps left. The caller may raise that number."""
        short = ops.Compare("lt", INT, path.read(STEPS), Const(1))
        short.fact = short.infer(STEPS.fact, exactly(1))
        short.may_be_hoisted = False
        builder, rest = path.builder, Block(cold=path.builder.block.cold)
        builder.block.ops.append(short)
        builder.block.end = Branch(short, Edge(self.restart(path, exits.LAST_STEPS)), Edge(rest))
        builder.block = rest
        return short

    def leave_if(self, path: RegionPath, condition: Value, reason: str, target: Value) -> None:
        """After an instruction: suspend if a bool is true."""

        def suspend() -> Block:
            block = Block("exit", cold=True)
            aside = path.copy(Builder(block, dict(path.builder.known)))
            if reason == exits.ODD_BASE:
                aside.builder.emit(Save(NEW_BASE, aside.read(BASE)))
                aside.values[BASE] = aside.read(ANCHOR)
            self.leave(aside, exits.SUSPEND, reason, target)
            return block

        path.divert(condition, True, suspend)

    def may_be_stale(self, path: RegionPath) -> bool:
        is_known = STALE in path.values or STALE in path.inherited
        return is_known and path.fact(STALE).constant is not False

    def check_code(self, path: RegionPath, target: Value) -> None:
        """Suspend if Python wants a look, or the instruction has changed code."""
        if not self.may_be_stale(path):
            return
        path.values[STALE] = Const(False)
        if self.template.calls_host or self.watch:
            is_wanted = path.builder.compare("ne", path.builder.emit(Load(ATTENTION)), 0)
            self.leave_if(path, is_wanted, exits.WANTED, target)
        if (memory := self.vm.code_memory) is not None:
            changed = path.builder.emit(ops.IsWatched(memory, Const(memory.size)))
            self.leave_if(path, changed, exits.INTO_CODE, target)

    def check_base(self, path: RegionPath, target: Value) -> None:
        """Suspend if a return has set a base that only the interpreter can work with."""
        base, builder = path.read(BASE), path.builder
        if not builder.fact(base).within(BASE.fact):
            unsigned = builder.emit(ops.Wrap(U64, base))
            is_odd = builder.compare("gt", unsigned, BASE.fact.high)
            self.leave_if(path, is_odd, exits.ODD_BASE, target)
            builder.learn(base, BASE.fact)

    # How the handler ends.

    def resumed(self, path: RegionPath) -> Value:
        """`vm.pc`."""
        may_differ = self.template.calls_host and self.may_be_stale(path)
        return hosts.diverted(path, self.after(path)) if may_differ else self.after(path)

    def continue_(self, path: RegionPath, end: Terminator) -> None:
        self.check_code(path, self.resumed(path))
        self.go_on(path)

    def guest_jump(self, path: RegionPath, end: Terminator, target: Value) -> None:
        self.check_code(path, target)
        self.go_to(path, target)

    def guest_call(self, path: RegionPath, end: Terminator, target: Value, slots: Value) -> None:
        frames.check_call(path, slots, self.vm.max_depth)
        frames.push_frame(path, slots, self.resumed(path))
        self.guest_jump(path, end, target)

    def guest_return(self, path: RegionPath, end: Terminator, *linkage: Value) -> None:
        depth = path.read(DEPTH)
        last = path.builder.emit(Load(LAST_DEPTH))
        rare, usual = path.fork(path.builder.compare("le", depth, last))
        assert rare is not None
        rare.builder.block.cold = True
        try:
            self._return_rarely(rare, depth, linkage)
        except PathEndedError:
            pass
        if usual is not None:
            target = frames.pop_frame(usual, *linkage)
            self.check_base(usual, target)
            self.guest_jump(usual, end, target)

    def _return_rarely(self, path: RegionPath, depth: Value, linkage: tuple[Value, ...]) -> None:
        """To Python, or from outside any call."""
        is_outside = path.builder.compare("eq", depth, 0)
        if not linkage:
            path.fault_if(is_outside, CallStackUnderflow)
        outside, inside = path.fork(is_outside)
        for side in filter(None, (inside, outside)):
            if side is inside:
                target = frames.pop_frame(side, *linkage)
            else:
                target = linkage[0]
                side.values[BASE] = linkage[1] if len(linkage) > 1 else side.read(BASE)
            try:
                self.check_base(side, target)
                self.check_code(side, target)
            except PathEndedError:
                continue
            why = (
                (exits.SUSPEND, exits.RETURNED) if side is inside else (exits.JUMP, exits.COMPUTED)
            )
            self.leave(side, *why, target)

    def guest_unwind(self, path: RegionPath, end: Terminator, *args: Value) -> None:
        self.go_to(path, self.drop_frames(path, *args))

    def drop_frames(self, path: RegionPath, depth: Value, target: Value, base: Value) -> Value:
        """Suspend if that ends a call from Python. Gives the target."""
        builder = path.builder
        builder.learn(depth, DEPTH.fact)
        frames.set_depth(path, depth)
        path.values[BASE] = base
        self.check_base(path, target)
        self.check_code(path, target)
        has_returned = builder.compare("lt", depth, builder.emit(Load(LAST_DEPTH)))
        self.leave_if(path, has_returned, exits.RETURNED, target)
        return target

    def halt(self, path: RegionPath, end: Terminator) -> None:
        path.builder.block.cold = True
        self.leave(path, exits.HALT, exits.FINISHED, self.resumed(path))

    def other_form(self, path: RegionPath, end: Terminator) -> None:
        assert path.checkpoint is not None
        self.mismatch(path.checkpoint.resume(path.builder.block))
