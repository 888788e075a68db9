"""Brainfuck, with 8-bit cells that wrap, on a circular tape of 65,536.

hotchunk run --jit --dialect examples/brainfuck.py program.b
"""

from interp import I16, U8, U16, Dialect, Integer, Label, Listing, Machine, Memory, Register, Source


class Tape(Machine[int]):
    cells = Memory(U8, 65536)
    pointer = Register(U16)  # it cannot leave the tape, so compiled code has no bounds checks


brainfuck = Dialect("brainfuck", machine=Tape)


@brainfuck.instruction("add", Integer(U8))
def add(vm: Tape, amount: int) -> None:
    vm.cells[vm.pointer] += amount


@brainfuck.instruction("clear")
def clear(vm: Tape) -> None:
    vm.cells[vm.pointer] = 0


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


STEPS = {"+": ("add", 1, U8), "-": ("add", -1, U8), ">": ("move", 1, I16), "<": ("move", -1, I16)}


@brainfuck.text_format(".bf")
@brainfuck.text_format(".b")
def load(dialect: Dialect, source: Source) -> Listing:
    code: list[tuple[str, *tuple[int, ...]]] = []
    lines = {}
    loops = []  # for each open bracket, its address and its offset in the text
    for offset, character in enumerate(source.text):
        if character in STEPS:
            mnemonic, amount, fit = STEPS[character]
            if code and code[-1][0] == mnemonic:  # a run is one instruction
                amount += sum(code.pop()[1:])
            code.append((mnemonic, fit(amount)))
        elif character in ".,":
            code.append(("write" if character == "." else "read",))
        elif character == "[":
            loops.append((len(code), offset))
            code.append(("skip", 0))  # the closing bracket fills in the target
        elif character == "]":
            if not loops:
                raise source.error("this ']' has no '[' before it", offset)
            start, _ = loops.pop()
            if len(code) == start + 2 and code[-1] == ("add", U8(-1)):
                code[start:] = [("clear",)]
            else:
                code.append(("repeat", start + 1))
                code[start] = ("skip", len(code))
        else:
            continue  # anything else is a comment
        lines[len(code) - 1] = source.position(offset)[0]
    if loops:
        raise source.error("this '[' is never closed", loops[-1][1])
    program = Listing(dialect, code)
    program.lines = lines
    return program
