"""Brainfuck, with 8-bit cells that wrap, on a circular tape of 65,536.

hotchunk run --jit --dialect examples/brainfuck.py program.b
"""

import re

from hotchunk import (
    I16,
    U8,
    U16,
    Dialect,
    Integer,
    Label,
    Listing,
    Machine,
    Memory,
    Register,
    Source,
)


class Tape(Machine[int]):
    cells = Memory(U8, 65536)
    pointer = Register(U16)  # it cannot leave the tape, so compiled code has no bounds checks


brainfuck = Dialect("brainfuck", machine=Tape)


@brainfuck.instruction("add", Integer(I16), Integer(U8))
def add(vm: Tape, distance: int, amount: int) -> None:
    vm.cells[U16(vm.pointer + distance)] += amount


@brainfuck.instruction("multiply", Integer(I16), Integer(U8))
def multiply(vm: Tape, distance: int, factor: int) -> None:
    vm.cells[U16(vm.pointer + distance)] += vm.cells[vm.pointer] * factor


@brainfuck.instruction("move", Integer(I16))
def move(vm: Tape, distance: int) -> None:
    vm.pointer += distance


@brainfuck.instruction("write")
def write(vm: Tape) -> None:
    vm.write_byte(vm.cells[vm.pointer])


@brainfuck.instruction("read")
def read(vm: Tape) -> None:
    byte = vm.read_byte()
    if byte >= 0:  # the end of the input leaves the cell as it is
        vm.cells[vm.pointer] = byte


@brainfuck.instruction("skip", Label)
def skip_if_zero(vm: Tape, target: int) -> None:
    if vm.cells[vm.pointer] == 0:
        vm.jump(target)


@brainfuck.instruction("repeat", Label)
def repeat_unless_zero(vm: Tape, target: int) -> None:
    if vm.cells[vm.pointer] != 0:
        vm.jump(target)


def straight_run(text: str) -> list[tuple[str, *tuple[int, ...]]]:
    """Any number of `+-<>` and comments, as an `add` for each cell and one `move`."""
    amounts: dict[int, int] = {}
    distance = 0
    for command in text:
        distance = I16(distance + (command == ">") - (command == "<"))
        amounts[distance] = U8(amounts.get(distance, 0) + (command == "+") - (command == "-"))
    adds = [("add", cell, amount) for cell, amount in amounts.items() if amount]
    return [*adds, ("move", distance)] if distance else [*adds]


@brainfuck.text_format(".bf")
@brainfuck.text_format(".b")
def load(dialect: Dialect, source: Source) -> Listing:
    code: list[tuple[str, *tuple[int, ...]]] = []
    loops = []  # for each open bracket, its address and its offset in the text
    for token in re.finditer(r"[][.,]|[^][.,]+", source.text):
        if token[0] in ".,":
            code.append(("write" if token[0] == "." else "read",))
        elif token[0] == "[":
            loops.append((len(code), token.start()))
            code.append(("skip", 0))  # the closing bracket fills in the target
        elif token[0] != "]":
            code += straight_run(token[0])
        elif not loops:
            raise source.error("this ']' has no '[' before it", token.start())
        else:
            start, _ = loops.pop()
            body, count_down = code[start + 1 :], ("add", 0, 255)
            if count_down in body and all(step[0] == "add" for step in body):
                body.sort(key=lambda step: step == count_down)  # the count is used up last
                code[start:] = [("multiply", *step[1:]) for step in body]
            else:
                code[start] = ("skip", len(code) + 1)
                code.append(("repeat", start + 1))
    if loops:
        raise source.error("this '[' is never closed", loops[-1][1])
    return Listing(dialect, code)
