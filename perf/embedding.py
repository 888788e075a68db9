"""What crossing between Python and a guest costs, beside Unicorn and wasmtime-py if installed."""

import sys
from collections.abc import Callable
from time import thread_time

from hotchunk import (
    I64,
    U8,
    Dialect,
    Integer,
    Label,
    Machine,
    Registers,
    Runner,
    host,
    load_text,
)
from perf.options import parser_for
from perf.report import table

TURNS = 2000
"""Crossings in one timing: some milliseconds' worth, so that the best of many is undisturbed."""
WARM_UP = 5
"""Rounds that do not count. Until a compiler is loaded, a crossing is only the interpreter's."""
BOUND = 2.0
Trial = Callable[[], object]
"""Makes TURNS crossings."""


class Chip(Machine[int]):
    x = Registers(I64, 32)


chip = Dialect("chip", machine=Chip)
chips: list[Chip] = []


@host()
def ignore(value: int) -> None:
    pass


@host()
def look() -> None:
    chips[0].x[1]


@chip.instruction("take", Integer(U8))
def take(vm: Chip, register: int) -> None:
    vm.x[register] = vm.pop()


@chip.instruction("give", Integer(U8))
def give(vm: Chip, register: int) -> None:
    vm.push(vm.x[register])
    vm.ret()


@chip.instruction("loop", Integer(U8), Label)
def loop(vm: Chip, register: int, target: int) -> None:
    vm.x[register] -= 1
    if vm.x[register]:
        vm.jump(target)


@chip.instruction("ignore")
def call_ignore(vm: Chip) -> None:
    ignore(vm.x[1])


@chip.instruction("look")
def call_look(vm: Chip) -> None:
    look()


@chip.instruction("frame", Label)
def frame(vm: Chip, target: int) -> None:
    vm.pause()
    vm.jump(target)


PROGRAM = """
idle: frame idle
.routine same 1
take 1
give 1
.routine counting 1
take 1
turn: loop 1 turn
give 1
.routine ignoring 1
take 1
first: ignore
loop 1 first
give 1
.routine looking 1
take 1
second: look
loop 1 second
give 1
"""
CALL, ADVANCE, PAUSE = "a call of the guest", "an empty advance", "an advance to a pause"
LONG = "a call that takes 100 steps"
HOST, LOOK = "a host call", "a host call that reads a register"
BOUNDED = {CALL: CALL, ADVANCE: CALL, HOST: HOST, LOOK: LOOK}
"""Each row that has a bound, and Unicorn's row that it is held to."""


def repeat(function: Callable[..., object], *arguments: object) -> Trial:
    def trial() -> None:
        for _ in range(TURNS):
            function(*arguments)

    return trial


def ours(engine: str) -> dict[str, Trial]:
    def runner() -> Runner:
        return Runner(load_text(PROGRAM, chip), engine=engine, strict=True)

    hosting, looking, calling = runner(), runner(), runner()

    def look_each_turn() -> None:
        chips[:] = [looking.machine]
        looking.call("looking", TURNS)

    return {
        CALL: repeat(calling.call, "same", 1),
        LONG: repeat(calling.call, "counting", 100),
        ADVANCE: repeat(runner().advance, 0),
        PAUSE: repeat(runner().advance),
        HOST: lambda: hosting.call("ignoring", TURNS),
        LOOK: look_each_turn,
    }


def unicorn() -> dict[str, Trial]:
    from unicorn import UC_ARCH_X86, UC_HOOK_CODE, UC_MODE_32, Uc
    from unicorn.x86_const import UC_X86_REG_ECX

    def machine(code: bytes, hook: Callable[..., object] | None = None) -> Uc:
        emulator = Uc(UC_ARCH_X86, UC_MODE_32)
        emulator.mem_map(0, 4096)
        emulator.mem_write(0, code)
        if hook:
            emulator.hook_add(UC_HOOK_CODE, hook, begin=5, end=5)
        return emulator

    counting = b"\xb9" + TURNS.to_bytes(4, "little") + b"\x49\x75\xfd"  # mov ecx; dec ecx; jnz
    hooked = machine(counting, lambda emulator, address, size, data: None)
    reading = machine(counting, lambda emulator, *_: emulator.reg_read(UC_X86_REG_ECX))
    return {
        CALL: repeat(machine(b"\x41").emu_start, 0, 1),  # inc ecx
        LONG: repeat(machine(b"\xb9\x64\0\0\0" + counting[5:]).emu_start, 0, len(counting)),
        HOST: lambda: hooked.emu_start(0, len(counting)),
        LOOK: lambda: reading.emu_start(0, len(counting)),
    }


def wasmtime() -> dict[str, Trial]:
    from wasmtime import Func, FuncType, Instance, Module, Store, ValType

    store = Store()
    text = """(module
        (import "" "ignore" (func $ignore (param i64)))
        (func (export "same") (param i64) (result i64) local.get 0)
        (func (export "ignoring") (param i64)
            (loop $again
                (call $ignore (local.get 0))
                (br_if $again (i64.ne (i64.const 0)
                    (local.tee 0 (i64.sub (local.get 0) (i64.const 1))))))))"""
    function = Func(store, FuncType([ValType.i64()], []), lambda value: None)
    exports = Instance(store, Module(store.engine, text), [function]).exports(store)
    ignoring = exports["ignoring"]
    return {CALL: repeat(exports["same"], store, 1), HOST: lambda: ignoring(store, TURNS)}


def measure(columns: dict[str, dict[str, Trial]], repeats: int) -> dict[str, dict[str, float]]:
    """Microseconds of the calling thread's time: the least, of trials that take turns."""
    best = {name: dict.fromkeys(trials, float("inf")) for name, trials in columns.items()}
    for _ in range(repeats):
        for name, trials in columns.items():
            for row, trial in trials.items():
                trial()  # the other trials have emptied the caches, and let a runner's thread end
                started = thread_time()
                trial()
                best[name][row] = min(best[name][row], (thread_time() - started) / TURNS * 1e6)
    return best


def main() -> int:
    options = parser_for("perf.embedding", __doc__, repeats=40).parse_args()
    columns = {"hotchunk": ours("auto"), "cpython": ours("cpython"), "interp": ours("interp")}
    for name, peer in {"Unicorn": unicorn, "wasmtime-py": wasmtime}.items():
        try:
            columns[name] = peer()
        except ImportError:
            print(f"{name} is missing", file=sys.stderr)
    measure(columns, WARM_UP)
    best = measure(columns, options.repeats)
    ratios = {
        row: best["hotchunk"][row] / best["Unicorn"][theirs]
        for row, theirs in BOUNDED.items()
        if "Unicorn" in best
    }
    columns_shown = [*best.values(), ratios]
    rows = [
        [row, *(f"{it[row]:.2f}" if row in it else "" for it in columns_shown)]
        for row in best["hotchunk"]
    ]
    print(table(["Microseconds", *best, f"hotchunk / Unicorn (target: {BOUND})"], rows))
    return int(any(ratio > BOUND for ratio in ratios.values()))


if __name__ == "__main__":
    sys.exit(main())
