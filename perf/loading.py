"""Measure decoding, the start of an image, and each loader's time and peak memory."""

import subprocess
import sys
import time
from collections.abc import Callable
from itertools import count
from random import Random

from interp import (
    U8,
    U16,
    Dialect,
    Encoding,
    Image,
    Integer,
    Label,
    Machine,
    Memory,
    Program,
    RegisterNumber,
    load,
    load_text,
)
from perf.options import parser_for, positive
from perf.report import table
from perf.timing import scratch


def nothing(vm: Machine[int], *operands: int) -> None:
    pass


class Board(Machine[int]):
    ram = Memory(U8, 1 << 24, code=True)


def with_opcodes(name: str, encoding: Encoding | None) -> Dialect:
    dialect = Dialect(name, encoding=encoding)
    dialect.instruction("n", opcode=0)(nothing)
    dialect.instruction("push", Integer(U16), opcode=1)(nothing)
    dialect.instruction("add", Integer(U8), opcode=2)(nothing)
    dialect.instruction("jump", Label(), opcode=3)(nothing)
    return dialect


def with_patterns() -> Dialect:
    """RV32's register, immediate, store and branch forms."""
    dialect = Dialect("patterns", machine=Board, encoding=Encoding(U8))
    x, near = RegisterNumber(32, prefix="x"), Label(relative="this")
    for n in range(8):
        forms = [
            ("op", x, f"0000000 ccccc bbbbb {n:03b} aaaaa 0110011"),
            ("mul", x, f"0000001 ccccc bbbbb {n:03b} aaaaa 0110011"),
            ("imm", Integer(), f"c[11:0] bbbbb {n:03b} aaaaa 0010011"),
            ("store", Integer(), f"c[11:5] aaaaa bbbbb {n:03b} c[4:0] 0100011"),
            ("branch", near, f"c[12] c[10:5] bbbbb aaaaa {n:03b} c[4:1] c[11] 1100011"),
        ]
        for name, last, bits in forms:
            dialect.instruction(f"{name}{n}", x, x, last, bits=bits)(nothing)
    return dialect


DIALECTS = {
    "listing": with_opcodes("listing", None),
    "opcodes": with_opcodes("opcodes", Encoding(U8)),
    "patterns": with_patterns(),
}

STACK_CODE = "l{n}:\n    push {r}\n    add {s}\n    push 1\n    n\n    jump l{n}\n"
RISC_CODE = "l{n}:\n    imm0 x5, x6, {s}\n    op0 x1, x2, x3\n    branch1 x1, x0, l{n}\n"
TINY_CODE = "label l{n}\n    Push {r}\n    Push 1\n    Add\n    Print\n    JE l{n}\n"
UVM_CODE = "l{n}:\n    SET {r} r0\n    ADD r0 r1\n    CMP r0 r1\n    JNE l{n}\n"
JEX_CODE = "l{n}:\n    Constant {s}\n    GetLocal 1\n    Add\n    Pop\n    JumpBackward l{n}\n"
JEX_SOURCE = "    while (a < {s}) {{ a = a + 1; println(a * 2); }}\n"

# The dialect, the extension, what the text is like, the part that repeats, and the text around it.
# In a part, `n` counts up, `r` is a random number of 16 bits and `s` one of 7.
TEXTS = [
    ("listing", ".hasm", "typical", STACK_CODE, "{}"),
    ("listing", ".hasm", "short lines", "n\n", "{}"),
    ("listing", ".hasm", "lines all different", "push {r}\n", "{}"),
    ("listing", ".hasm", "labels", "l{n:x}:\n", "{}"),
    ("opcodes", ".hasm", "typical", STACK_CODE, "{}"),
    ("opcodes", ".hasm", "short lines", "n\n", "{}"),
    ("opcodes", ".hasm", "one line", "1 ", ".data {}"),
    ("patterns", ".hasm", "typical", RISC_CODE, "{}"),
    ("tinyvm", ".hasm", "short lines", "Add\n", "{}"),
    ("tinyvm", ".tiny", "typical", TINY_CODE, "{}"),
    ("tinyvm", ".tiny", "short lines", "Add\n", "{}"),
    ("tinyvm", ".tiny", "blank lines", "\n", "{}"),
    ("tinyvm", ".tiny", "jumps", "JE a\n", "{}label a"),
    ("tinyvm", ".tiny", "warnings", "label a\n", "{}"),
    ("uvm", ".uvm", "typical", UVM_CODE, "{}"),
    ("uvm", ".uvm", "short lines", "RET\n", "{}"),
    ("uvm", ".uvm", "sublabels", ".{n:x}:\n", "main:\n{}"),
    ("vsvm", ".vsvm", "typical", "l{n}:\n    ICONST, {r},\n    IADD,\n    BRT, l{n},\n", "{}"),
    ("vsvm", ".vsvm", "short lines", "1\n", "{}"),
    ("vsvm", ".vsvm", "one line", "1,", "{}"),
    ("calc", ".calc", "typical", "(" * 40 + "{r}" + ")" * 40 + " +\n", "{}1"),
    ("calc", ".calc", "signs", "-", "{}1"),
    ("jex", ".jasm", "typical", JEX_CODE, "{}"),
    ("jex", ".jasm", "short lines", "Pop\n", "{}"),
    ("jex", ".jex", "typical", JEX_SOURCE, "{}"),
    ("jex", ".jex", "dense", "!!a;", "{}"),
]
HEADINGS = {
    ".jasm": (".script\n", ".function f{n} 1\n", ""),
    ".jex": ("", "fn f{n}(a) {{\n", "}\n"),
}
"""A Jex function is small, so a large file needs many: its start, and each one's start and end."""
FUNCTION_SIZE = 48_000


def make_text(extension: str, part: str, frame: str, size: int) -> str:
    random, numbers = Random(0), count()

    def repeat(room: int) -> str:
        pieces = []
        while room > 0:
            r = random.getrandbits(16)
            pieces.append(part.format(n=next(numbers), r=r, s=r & 127))
            room -= len(pieces[-1])
        return "".join(pieces)

    if extension not in HEADINGS:
        return frame.format(repeat(size))
    first, start, end = HEADINGS[extension]
    functions = range(size // FUNCTION_SIZE)
    return first + "".join(start.format(n=n) + repeat(FUNCTION_SIZE) + end for n in functions)


def resident_peak() -> int:
    """`ru_maxrss` would not do: on Linux a child starts with its parent's."""
    with open("/proc/self/status") as status:
        return next(int(line.split()[1]) << 10 for line in status if line.startswith("VmHWM"))


def load_once(dialect: str, path: str) -> None:
    """Print the seconds that loading takes, and how much it adds to this process's peak."""
    before, start = resident_peak(), time.process_time()
    load(path, DIALECTS.get(dialect, dialect))
    print(time.process_time() - start, resident_peak() - before)


def loader_rows(size: int, only: str) -> list[list[str]]:
    rows = []
    with scratch() as folder:
        for dialect, extension, kind, part, frame in TEXTS:
            if only not in f"{dialect} {extension} {kind}":
                continue
            path = folder / f"program{extension}"
            length = path.write_text(make_text(extension, part, frame, size))
            script = f"from perf.loading import load_once; load_once({dialect!r}, {str(path)!r})"
            seconds, peak = map(
                float, subprocess.check_output([sys.executable, "-c", script]).split()
            )
            figures = f"{seconds / length * 1e9:.0f}", f"{peak / length:.0f}"
            rows.append([f"{dialect} {extension}", kind, *figures])
    return rows


def best(work: Callable[[], object]) -> float:
    times = []
    for _ in range(7):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def decoding_row(name: str, program: Program) -> list[str]:
    vm, addresses = program.dialect.machine(program), list(program.addresses())

    def decode_all() -> None:
        for address in addresses:
            program.decode(vm, address)

    return [f"decode {name}", f"{best(decode_all) / len(addresses) * 1e6:.2f} us"]


def decoding_and_start_rows() -> list[list[str]]:
    rows = []
    for dialect, extension, kind, part, frame in TEXTS:
        if kind == "typical" and extension != ".jex":
            text = make_text(extension, part, frame, FUNCTION_SIZE)
            program = load_text(text, DIALECTS.get(dialect, dialect), name="program" + extension)
            rows.append(decoding_row(dialect, program))
    data = Random(0).randbytes(1 << 18)
    seconds = best(lambda: Board(Image(DIALECTS["patterns"], data)))
    return [*rows, ["start 256 KiB in a memory of 16 MiB", f"{seconds * 1e3:.1f} ms"]]


def main() -> None:
    parser = parser_for("perf.loading", __doc__, repeats=None)
    parser.add_argument("--mib", type=positive, default=4, help="each file's size (default: 4)")
    parser.add_argument("--only", default="", metavar="TEXT", help="files whose row has this text")
    options = parser.parse_args()
    print(table(["Work", "Time"], decoding_and_start_rows()), end="\n\n", flush=True)
    if sys.platform != "linux":
        sys.exit("The loaders' peak memory can be measured only on Linux.")
    headings = ["File", "Text", "ns a byte", "Peak bytes a byte"]
    print(table(headings, loader_rows(options.mib << 20, options.only)))


if __name__ == "__main__":
    main()
