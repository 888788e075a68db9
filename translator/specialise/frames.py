"""Calls and returns with the frame in memory, which makes them jumps like any other."""

from __future__ import annotations

from interp.machine.faults import BadPosition, CallDepthExceeded
from translator.ir.graph import Const, Value
from translator.ir.ops import Arithmetic
from translator.ir.unit_ops import LoadFrame, Save, SaveFrame
from translator.ir.variables import BASE, DEPTH, SIZE
from translator.specialise.path import RegionPath
from translator.specialise.places import ANCHOR, TOP, Place, Shape

_CARRIED = 8
"""Slots at the top of the stack that stay in SSA values from one frame to another."""


def check_call(path: RegionPath, slots: Value, max_depth: int) -> None:
    builder = path.builder
    path.fault_if(builder.compare("lt", slots, 0), BadPosition)
    if isinstance(slots, Const):
        path.stack.require(slots.fact.low, BadPosition)
    else:
        path.fault_if(builder.compare("gt", slots, path.stack.size()), BadPosition)
    path.fault_if(builder.compare("ge", path.read(DEPTH), max_depth), CallDepthExceeded)


def push_frame(path: RegionPath, slots: Value, next: Value) -> None:
    builder, depth = path.builder, path.read(DEPTH)
    builder.emit(SaveFrame(depth, next, path.read(BASE)))
    set_depth(path, builder.add(depth, 1))
    base = builder.emit(Arithmetic("sub", path.stack.size(), slots))
    builder.learn(base, BASE.fact)
    path.values[BASE] = base


def pop_frame(path: RegionPath, target: Value | None = None, base: Value | None = None) -> Value:
    """There is a frame to pop. Gives the target."""
    builder = path.builder
    depth = builder.add(path.read(DEPTH), -1)
    set_depth(path, depth)
    path.values[BASE] = base or builder.emit(LoadFrame(1, depth))
    return target or builder.emit(LoadFrame(0, depth))


def set_depth(path: RegionPath, depth: Value) -> None:
    path.commit()
    path.values[DEPTH] = depth
    if path.procedure.is_root:
        path.builder.emit(Save(DEPTH, depth))  # a fault anywhere in the root finds it there


def rebase(path: RegionPath, shape: Shape) -> None:
    """In the root: count slots from the new base, given the shape that the stack has from there."""
    stack = path.stack
    size, base = stack.size(), path.read(BASE)
    path.builder.learn(size, SIZE.fact)
    stack.store_changes()
    kept: dict[Place, Value] = {}
    if stack.top is None and not shape.floating:
        assert stack.floor is not None and shape.floor is not None
        for slot in range(stack.floor - _CARRIED, stack.floor):
            if slot in path.values or slot in path.inherited:
                kept[slot - stack.floor + shape.floor] = path.read(slot)
    path.forget(lambda place: isinstance(place, (int, tuple)) or place in (BASE, ANCHOR, TOP))
    path.values.update({**kept, ANCHOR: base})
    stack.floor, stack.top, stack.pending = shape.floor, size if shape.floating else None, []
