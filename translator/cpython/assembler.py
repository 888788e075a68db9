"""Turns instructions and labels into a code object, hiding which way each jump goes."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from types import CodeType
from typing import Any

from bytecode import Bytecode, CompilerFlags, ConcreteInstr, Instr, Label, SetLineno
from bytecode.instr import UNSET, TryBegin, TryEnd

from translator.cpython import versions
from translator.cpython.runtime import FILENAME

_OPPOSITE = {"TRUE": "FALSE", "FALSE": "TRUE", "NONE": "NOT_NONE", "NOT_NONE": "NONE"}
_FINAL = frozenset(["RETURN_VALUE", "RAISE_VARARGS", "RERAISE"])
_SHORT_JUMP = 255
"""The furthest that a jump reaches without EXTENDED_ARG, in code units."""
_LONGEST_JUMP = 6
"""In code units: a branch round a jump, with its EXTENDED_ARGs."""


class UnbalancedStackError(Exception):
    """A bug in this back end, caught before CPython could crash on it."""


class _Plain:
    """An instruction that is not a jump."""

    __slots__ = ("effect", "final", "instruction", "size")

    def __init__(self, name: str, argument: Any) -> None:
        name, argument = versions.respell(name, argument)
        self.instruction = Instr(name, argument)
        self.effect = versions.stack_effect(name, self.instruction.stack_effect())
        self.final = name in _FINAL
        caches = ConcreteInstr(name, UNSET if argument is UNSET else 0).use_cache_opcodes()
        self.size = 1 + caches + (name in ("LOAD_CONST", "LOAD_GLOBAL"))


class _Branch:
    __slots__ = ("condition", "target")

    def __init__(self, condition: str, target: Label) -> None:
        self.condition = condition
        self.target = target


_Item = _Plain | _Branch | Label | TryBegin | TryEnd | SetLineno
_Final = Instr | Label | TryBegin | TryEnd | SetLineno


class Assembler:
    """The code of one function. Without a `start`, it is only a piece of one."""

    def __init__(self, start: bool = True) -> None:
        self._items: list[_Item] = []
        self._fragments = [self._items]
        self._steps: dict[tuple[str, object], _Plain] = {}
        self.line = 0
        """What `set_line` was last given."""
        self.end = Label()
        """After all of the code. A piece may jump there."""
        self._is_whole = start
        if start:
            self.emit("RESUME", 0)

    def set_line(self, line: int) -> None:
        """Put the code that follows on a line, unless that is 0."""
        if line:
            self.line = line
            self._items.append(SetLineno(line))

    def emit(self, name: str, argument: object = None) -> None:
        # Making an instruction costs more than all else here, and most of them recur.
        step = self._steps.get((name, argument))
        if step is None:
            step = self._steps[name, argument] = _Plain(
                name, UNSET if argument is None else argument
            )
        self._items.append(step)

    def constant(self, value: object) -> None:
        """Push something immutable. The collector cannot see into a code object, so it must not
        lead back to the machine either."""
        # 1, 1.0 and True are equal, as are 0.0 and -0.0. The step keeps the identity in use.
        key = ("LOAD_CONST", value if type(value) is int else (id(value),))
        step = self._steps.get(key)
        if step is None:
            step = self._steps[key] = _Plain("LOAD_CONST", value)
        self._items.append(step)

    def place(self, label: Label) -> None:
        self._items.append(label)

    def jump(self, target: Label) -> None:
        self._items.append(_Branch("", target))

    def branch(self, condition: str, target: Label) -> None:
        """Pop a value, and jump if it is TRUE, FALSE, NONE or NOT_NONE."""
        self._items.append(_Branch(condition, target))

    @contextmanager
    def aside(self, label: Label) -> Iterator[None]:
        """Emit rarely run code, which goes after all the rest. It must not fall off its end."""
        interrupted, self._items = self._items, [label]
        self._fragments.append(self._items)
        self.set_line(self.line)
        yield
        self._items = interrupted

    @contextmanager
    def catching(self, handler: Label) -> Iterator[None]:
        """On an exception, go to the handler with nothing else on the stack."""
        begin = TryBegin(handler, push_lasti=False, stack_depth=0)
        self._items.append(begin)
        yield
        self._items.append(TryEnd(begin))

    def finish(self, name: str, parameters: list[str]) -> CodeType:
        items = [item for fragment in self._fragments for item in fragment]
        stack_size = _stack_size(items, None if self._is_whole else self.end)
        code = Bytecode(_direct_jumps([*items, self.end]))
        code.name = code.qualname = name
        code.filename = FILENAME
        code.docstring = None
        code.argnames = parameters
        code.argcount = len(parameters)
        code.flags = CompilerFlags.OPTIMIZED | CompilerFlags.NEWLOCALS
        return code.to_code(stacksize=stack_size, compute_exception_stack_depths=False)


def _direct_jumps(items: list[_Item]) -> list[_Final]:
    """Choose each jump's instructions, now that its direction and rough length are known.

    Only JUMP_BACKWARD ever goes back. It is where CPython notices signals and asynchronous
    exceptions, so every loop can be interrupted.
    """
    positions: dict[_Branch | Label, int] = {}
    position = 0
    for item in items:
        if isinstance(item, _Plain):
            position += item.size
        elif isinstance(item, (_Branch, Label)):
            position += _LONGEST_JUMP if isinstance(item, _Branch) else 0
            positions[item] = position

    code: list[_Final] = []
    for item in items:
        if isinstance(item, _Plain):
            code.append(item.instruction)
        elif isinstance(item, _Branch):
            code += _jump(item, positions[item.target] - positions[item])
        else:
            code.append(item)
    return code


def _jump(jump: _Branch, distance: int) -> list[Instr | Label]:
    too_far = versions.FAR_BRANCH_IS_SLOW and distance > _SHORT_JUMP
    if jump.condition and distance >= 0 and not too_far:
        return [Instr(versions.forward_branch(jump.condition), jump.target)]
    if not jump.condition and distance == 0:
        return []
    always = Instr("JUMP_BACKWARD" if distance < 0 else "JUMP_FORWARD", jump.target)
    if not jump.condition:
        return [always]
    past = Label()
    return [Instr(versions.forward_branch(_OPPOSITE[jump.condition]), past), always, past]


def _stack_size(items: list[_Item], end: Label | None) -> int:
    """The deepest that the stack gets. Checks, in one pass, what CPython takes on trust."""
    depths: dict[Label, int] = {end: 0} if end else {}

    def reach(label: Label, depth: int) -> None:
        if depths.setdefault(label, depth) != depth:
            raise UnbalancedStackError("two paths meet with different depths")

    depth = deepest = 0
    falling = True
    for item in items:
        if isinstance(item, _Plain):
            depth += item.effect
            deepest = max(deepest, depth)
            falling = not item.final
        elif isinstance(item, _Branch):
            falling = bool(item.condition)
            depth -= falling
            reach(item.target, depth)
        elif isinstance(item, Label):
            depth = depth if falling else depths.get(item, 0)
            falling = True
            reach(item, depth)
        elif isinstance(item, TryBegin) and isinstance(item.target, Label):
            reach(item.target, 1)
        if depth < 0:
            raise UnbalancedStackError("an instruction pops an empty stack")
    if falling and (depth or not end):
        raise UnbalancedStackError("control falls off the end")
    return deepest
