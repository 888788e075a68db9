"""Values, operations, blocks and functions.

A value's `fact` holds wherever the value is defined, and decides how a back end represents it.
There are no casts. An operation that needs an integer may be given a value that could also be
text, and an edge may pass a value to a parameter with a narrower fact: the IR then promises that
an earlier branch has ruled the rest out. A back end converts between representations as needed.
"""

from __future__ import annotations

from translator.ir.facts import NOTHING, Fact, exactly

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator
    from typing import Self

    from translator.ir.origins import Origins


class Value:
    """A parameter of a block, and the base of constants and operations."""

    fact = NOTHING
    name = ""
    """A hint for readers, from the guest where there is one. Any characters; not unique."""

    def __init__(self, fact: Fact, name: str = "") -> None:
        self.fact = fact
        self.name = name


class Const(Value):
    """None, a bool, int, float, str, Function or UNSET. It belongs to no block."""

    def __init__(self, value: object) -> None:
        self.value = value
        self.fact = exactly(value)


UNDEFINED = Value(NOTHING, "undefined")
"""An argument or result that nothing will look at. It belongs to no block."""


class Op(Value):
    """An operation. It cannot fail unless it says so: the checks are branches before it."""

    effect = False
    """Must it run, in its place, even if its result is not used?"""
    reads = False
    """Does its result depend on what earlier effects did?"""
    address = 0
    """For an operation that calls or raises: the address just past its guest instruction."""

    def __init__(self, *args: Value) -> None:
        self.args = list(args)

    def infer(self, *facts: Fact) -> Fact:
        """What is known of the result, given what is known of the arguments."""
        return self.fact

    def with_args(self, args: list[Value]) -> Self:
        copy = object.__new__(type(self))
        copy.__dict__.update(self.__dict__)
        copy.args = args
        return copy


class Edge:
    """A way to a block, with an argument for each of its parameters."""

    weight: int | None = None
    """How often it was taken, if the profile says."""

    def __init__(self, block: Block, *args: Value) -> None:
        self.block = block
        self.args = list(args)


class Terminator(Op):
    """The last operation of a block. No two of its edges with arguments go to the same block."""

    effect = True

    def __init__(self, *args: Value) -> None:
        self.args = list(args)
        self.edges: list[Edge] = []


class Jump(Terminator):
    def __init__(self, edge: Edge) -> None:
        super().__init__()
        self.edges = [edge]


class Branch(Terminator):
    """Take the first edge if the bool is true, else the second."""

    def __init__(self, condition: Value, if_true: Edge, if_false: Edge) -> None:
        super().__init__(condition)
        self.edges = [if_true, if_false]


class Switch(Terminator):
    """Take the edge of the case that equals the integer, or else the last edge."""

    def __init__(self, value: Value, cases: dict[int, Edge], default: Edge) -> None:
        super().__init__(value)
        self.cases = list(cases)
        self.edges = [*cases.values(), default]


class Raise(Terminator):
    """Call `thrower` with the arguments as Python values. It raises, which ends the run.

    In a unit, the call depth comes before the arguments, or UNDEFINED if its home has it. The back
    end first sets `vm.pc` to `address`, and gives `vm.frames` every unreturned call's address.
    """

    def __init__(self, thrower: Callable[..., object], *args: Value) -> None:
        super().__init__(*args)
        self.thrower = thrower


class Unreachable(Terminator):
    """Control never gets here: it follows a call that does not return, for instance."""


class Block:
    def __init__(self, name: str = "", cold: bool = False) -> None:
        self.name = name
        self.cold = cold
        """Is this on the way to a fault, or out of compiled code?"""
        self.params: list[Value] = []
        self.ops: list[Op] = []
        self.end: Terminator = Unreachable()

    def successors(self) -> list[Block]:
        return [edge.block for edge in self.end.edges]

    def users(self) -> Iterator[Op | Edge]:
        """Everything in the block that has `args`."""
        yield from self.ops
        yield self.end
        yield from self.end.edges


class FunctionIR:
    """Blocks, the entry first and each after those that dominate it. Nothing jumps to the entry."""

    def __init__(self, name: str, entry: Block) -> None:
        self.name = name
        self.blocks = [entry]
        self.results: list[Fact] = []
        self.recursive = False
        """Can it be running twice at once? Then it must notice interrupts and a full stack."""
        self.is_inlined = False
        """Is it a copy that is to become part of each function that calls it?"""

    @property
    def params(self) -> list[Value]:
        return self.blocks[0].params

    def copy(self, name: str, values: dict[Value, Value]) -> FunctionIR:
        """`values` gains the copy of each value. A parameter that is there already is replaced."""
        twins = {block: Block(block.name, block.cold) for block in self.blocks}
        for block, twin in twins.items():
            fresh = [param for param in block.params if param not in values]
            twin.params = [values.setdefault(it, Value(it.fact, it.name)) for it in fresh]
        for block, twin in twins.items():
            for op in block.ops:
                values[op] = copy = op.with_args([values.get(arg, arg) for arg in op.args])
                twin.ops.append(copy)
            twin.end = block.end.with_args([values.get(arg, arg) for arg in block.end.args])
            values[block.end], twin.end.edges = twin.end, []
            for edge in block.end.edges:
                onward = Edge(twins[edge.block], *[values.get(arg, arg) for arg in edge.args])
                onward.weight = edge.weight
                twin.end.edges.append(onward)
        function = FunctionIR(name, twins[self.blocks[0]])
        function.blocks = [*twins.values()]
        function.results, function.recursive = self.results, self.recursive
        return function

    def order_blocks(self) -> None:
        """Find the blocks that the entry reaches, and put them in reverse postorder."""
        entry = self.blocks[0]
        seen = {entry}
        finished: list[Block] = []
        path = [(entry, entry.successors())]
        while path:
            waiting = path[-1][1]
            if not waiting:
                finished.append(path.pop()[0])
            elif (successor := waiting.pop()) not in seen:
                seen.add(successor)
                path.append((successor, successor.successors()))
        self.blocks = finished[::-1]

    def incoming(self) -> dict[Block, list[tuple[Block, Edge]]]:
        """For each block, the edges that lead to it and the blocks that they leave."""
        found: dict[Block, list[tuple[Block, Edge]]] = {block: [] for block in self.blocks}
        for block in self.blocks:
            for edge in block.end.edges:
                found[edge.block].append((block, edge))
        return found


class Unit:
    """What is compiled together: a root function, where other code enters, and its procedures.

    The functions' names are unique. The root is first, and is never called. Its parameters are the
    address to start from and the stack's size and base, and it ends with Leave.
    """

    def __init__(self, functions: list[FunctionIR]) -> None:
        self.functions = functions
        self.is_excerpt = False
        """Is it only some of a unit's functions, with no root, to be shown and not run?"""
        self.origins: Origins | None = None

    @property
    def root(self) -> FunctionIR:
        return self.functions[0]
