"""One way through a handler: the IR so far, and the variables at its end.

Whatever can branch takes a path and gives `Outcomes`: each path that goes on, with the result on
it. The path that was given is used up. A path that raises has ended, and is not among them.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Concatenate, NoReturn, ParamSpec, TypeAlias

from interp.machine.cells import I64
from interp.machine.values import Collected, Opaque
from translator.ir.builder import Builder
from translator.ir.facts import FLOAT, INT, VARIES, Fact, exactly, held_by
from translator.ir.graph import Block, Const, Edge, Jump, Op, Raise, Terminator, Value
from translator.ir.machine_ops import Read
from translator.ir.ops import CallPython, Compare, IsType, Not
from translator.lift.builtins import bounds
from translator.lift.declined import Declined
from translator.lift.python_calls import DeferredCall
from translator.lift.symbols import LocalList, describe, is_scalar, is_tuple, unreadable

if TYPE_CHECKING:
    from translator.lift.lifter import Lifting

Outcomes: TypeAlias = "list[tuple[Path, object]]"
P = ParamSpec("P")

MAX_BITS = 512
"""Integers are held in full. This has room for a product of several 64-bit numbers."""

WORD = held_by(I64)
WRAP_IT = "wrap it with a cell type, as in I64(x), or mask it"

TRANSFER = "transfer"
"""The key in a path's state for its jump, call or return: a Terminator, or None so far."""
RESULT = "result"
"""The key for a value on its way out of a function, or through a merge."""


class PathEnded(Exception):
    """Leaves a `straight` function whose path can only raise."""


class Path:
    def __init__(self, lifting: Lifting, builder: Builder) -> None:
        self.lifting = lifting
        self.builder = builder
        self.state: dict[object, object] = {TRANSFER: None}
        """Variables, by scope and name, and whatever else a handler can change."""
        self.floats: dict[Value, bounds.Bounds] = {}
        self.unequal: frozenset[tuple[Value, int]] = frozenset()
        """Integers and what they are not. A range cannot say that a divisor is not zero."""
        self.exit = ""
        """Is "break", "continue" or "return" while the path is on its way to where that leads."""

    def copy(self, builder: Builder) -> Path:
        other = Path(self.lifting, builder)
        other.state = dict(self.state)
        other.floats = dict(self.floats)
        other.unequal = self.unequal
        return other

    def at(self, block: Block) -> Path:
        """A copy that goes on in another block. It is for the caller to lead there."""
        return self.copy(Builder(block, dict(self.builder.known)))

    def end(self, terminator: Terminator) -> None:
        self.builder.block.end = terminator

    def go_to(self, block: Block, *args: object) -> None:
        self.end(Jump(Edge(block, *map(self.ir, args))))

    # Values

    def fact(self, scalar: object) -> Fact:
        return self.builder.fact(scalar) if isinstance(scalar, Value) else exactly(scalar)

    def settle(self, value: object) -> object:
        """The Python object, if this path has only one for the value."""
        if isinstance(value, Value):
            constant = self.builder.fact(value).constant
            return value if constant is VARIES else constant
        return value

    def ir(self, value: object) -> Value:
        value = self.settle(value)
        if isinstance(value, Value):
            return value
        if not is_scalar(value):
            remedy = "use None, a bool, an int, a float, a str or a Function"
            if isinstance(value, (Collected, Opaque)):
                remedy = "every run would share this one, so make it in a handler"
            raise Declined(f"compiled code cannot hold {describe(value)}", remedy)
        return checked_width(Const(value))

    def items(self, local: LocalList) -> tuple[object, ...]:
        items = self.state.get(local, local.fixed)
        if not isinstance(items, tuple):
            self.lifting.growth.want(local.site)
            reason = "the length of this list depends on how often a loop runs"
            raise Declined(reason, "use a List")
        return items

    def new_list(self, items: tuple[object, ...]) -> LocalList:
        local = LocalList()
        local.site = self.lifting.growth.site
        self.state[local] = items
        return local

    # Operations

    def emit(self, op: Op) -> Value:
        return checked_width(self.builder.emit(op))

    def perform(self, op: Op) -> Value:
        """Emit an operation that touches the machine or the world."""
        if self.lifting.catchers.clauses:
            if isinstance(op, CallPython):
                return self.lifting.catchers.attempt(self, op)
            self.lifting.catchers.guard(self, op)
        return self.perform_alone(op)

    def perform_alone(self, op: Op) -> Value:
        """Likewise, whatever `try` it is inside."""
        self.check_not_transferred()
        self.lifting.performed += 1
        self.lifting.effects += op.effect and not isinstance(op, Read)
        return self.builder.emit(op)

    def check_not_transferred(self) -> None:
        if self.state.get(TRANSFER, "perhaps") is not None:
            raise Declined(
                "this uses the machine, or may raise, after a jump, call or return",
                "make vm.jump, vm.call or vm.ret the last thing that the handler does",
            )

    def compare(self, relation: str, left: object, right: object) -> Value:
        """Compare two integers."""
        return self.builder.compare(relation, self.ir(left), self.ir(right))

    def call(self, function: object, /, *args: object, **keywords: object) -> Outcomes:
        """Lift a call of anything. An operator may call a method, whose body has operators, so this
        is the one way up from the lifter's lower modules to its higher ones."""
        return self.lifting.call(self, function, *args, **keywords)

    def call_python(
        self, function: Callable[..., object], fact: Fact, /, *args: object, **keywords: object
    ) -> Value:
        recipe = DeferredCall(self, function, args, keywords)
        return self.perform(CallPython(recipe.callable(), fact, *recipe.values))

    def redo(
        self, function: Callable[..., object], /, *args: object, **keywords: object
    ) -> Outcomes:
        """End with a call that is sure to raise, so that the exception is Python's own."""
        return self._raise(DeferredCall(self, function, args, keywords), None)

    def redo_raising(
        self, kind: type | None, function: Callable[..., object], *args: object
    ) -> Outcomes:
        """`redo`, with the exception's class if it is known. A `try` then needs no Python."""
        return self._raise(DeferredCall(self, function, args, {}), kind)

    def raise_regardless(self, function: Callable[..., object], *args: object) -> None:
        """`redo`, where no `try` will catch it."""
        self._raise(DeferredCall(self, function, args, {}), None, may_be_caught=False)

    def _raise(
        self, recipe: DeferredCall, kind: type | None, may_be_caught: bool = True
    ) -> Outcomes:
        self.check_not_transferred()
        self.lifting.effects += 1
        if not (may_be_caught and self.lifting.catchers.intercept(self, recipe, kind)):
            self.end(Raise(recipe.callable(), *recipe.values))
        return []

    def fail(self, function: Callable[..., object], *args: object) -> NoReturn:
        """`redo`, in a `straight` function."""
        self.redo(function, *args)
        raise PathEnded

    def require(
        self,
        condition: Value,
        function: Callable[..., object],
        *args: object,
        kind: type | None = None,
    ) -> None:
        """In a `straight` function: go on where the condition holds, and `redo` where not."""
        sides = self.sides(condition)
        for side, holds in sides:
            if not holds:
                side.redo_raising(kind, function, *args)
        if not sides[0][1]:
            raise PathEnded

    # Branches

    def sides(self, condition: object) -> list[tuple[Path, bool]]:
        """Branch on a bool. The first side is this very path."""
        test = self.ir(condition)
        exclusion = _exclusion(test)
        if isinstance(test, Compare) and exclusion in self.unequal:
            return [(self, test.relation == "ne")]
        if_true, if_false = self.builder.fork(test)
        if if_true is None or if_false is None:
            return [(self, if_false is None)]
        other = self.copy(if_false)
        self.builder = if_true
        self._assume(test, True)
        other._assume(test, False)
        return [(self, True), (other, False)]

    def _assume(self, test: Value, truth: bool) -> None:
        if isinstance(test, Not):
            self._assume(test.args[0], not truth)
        elif isinstance(test, Compare) and test.types == FLOAT:
            bounds.assume(self.floats, test, truth)
        elif isinstance(test, Compare) and truth == (test.relation == "ne"):
            self.unequal |= {exclusion} if (exclusion := _exclusion(test)) else set()

    def split(self, scalar: object, *groups: int) -> list[tuple[Path, int]]:
        """A path for each group of types that the value may be in, and one, with 0, for others."""
        found = []
        rest = self
        for types in groups:
            if rest.fact(scalar).types & types:
                sides = rest.sides(rest.emit(IsType(types, rest.ir(scalar))))
                found.append((rest, types))
                if len(sides) == 1:
                    return found
                rest = sides[1][0]
        return [*found, (rest, 0)]


def _exclusion(test: Value) -> tuple[Value, int] | None:
    if isinstance(test, Compare) and test.types == INT and test.relation in ("eq", "ne"):
        value, other = test.args
        if isinstance(other, Const):
            return value, other.fact.low
    return None


def checked_width(value: Value) -> Value:
    if max(value.fact.low.bit_length(), value.fact.high.bit_length()) > MAX_BITS:
        raise Declined(f"an integer here can grow past {MAX_BITS} bits", WRAP_IT)
    return value


def fits_word(fact: Fact) -> bool:
    return WORD.low <= fact.low and fact.high <= WORD.high


def straight(
    function: Callable[Concatenate[Path, P], object],
) -> Callable[Concatenate[Path, P], Outcomes]:
    """Lets a function whose only branches are `require`s simply return its result."""

    def outcomes(path: Path, /, *args: P.args, **keywords: P.kwargs) -> Outcomes:
        try:
            return [(path, function(path, *args, **keywords))]
        except PathEnded:
            return []

    vars(outcomes)["__wrapped__"] = function
    return outcomes


def fold(
    path: Path, function: Callable[..., object], /, *args: object, **keywords: object
) -> Outcomes:
    """Apply a pure function to plain values now. If it raises, it will do so again when run."""
    try:
        result = function(*args, **keywords)
    except Exception:
        return path.redo(function, *args, **keywords)
    return [(path, path.new_list(tuple(result)) if type(result) is list else result)]


def items_of(path: Path, sequence: object) -> tuple[object, ...]:
    if isinstance(sequence, LocalList):
        return path.items(sequence)
    if isinstance(sequence, tuple) and is_tuple(sequence):
        return tuple(sequence)
    raise unreadable(sequence)
