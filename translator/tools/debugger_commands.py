"""The debugger's commands, the same for every dialect. Note that `c` is `code`."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Callable
from typing import TYPE_CHECKING

from interp.assembly.source import printable, suggest
from interp.code.program import END
from interp.machine.faults import Stop
from interp.machine.storage import Memory
from translator.tools.debugger import Debugger
from translator.tools.debugger_places import evaluate, find_watchpoint, named_locals
from translator.tools.dialogue import CommandError, Commands, Quit, amount, integer
from translator.tools.exceptions import describe_exception
from translator.tools.views import assignments, columns, plural, registers, show_stack, show_value

if TYPE_CHECKING:
    from interp.machine.watchpoints import Watchpoint

commands: Commands[Debugger] = Commands()

MOST_CHANGES = 8


def where(debugger: Debugger) -> list[str]:
    """Why the program is not running, and what it will do next."""
    vm, program, error = debugger.vm, debugger.program, debugger.error
    if debugger.ended:
        status = f", with status {debugger.runner.status}" * bool(debugger.runner.status)
        return [f"the program ended after {plural(vm.steps, 'step')}{status}"]
    if error is not None:
        report = program.report(error) if isinstance(error, Stop) else describe_exception(error)
        report = "interrupted" if isinstance(error, KeyboardInterrupt) else report
        if not debugger.is_rewound:
            return [report, "stopped in compiled code, which had done part of an instruction"]
        return [report, "stopped as it was before this instruction:", _code_line(debugger, vm.pc)]
    lines = [line for each in debugger.changed for line in _changes(debugger, each)]
    if debugger.pause_wanted or vm.pc in debugger.breakpoints:
        reason = "interrupted" if debugger.pause_wanted else "breakpoint"
        lines.append(f"{reason} at {program.locate(vm.pc)}")
    return [*lines, _code_line(debugger, vm.pc)]


def _changes(debugger: Debugger, watchpoint: Watchpoint) -> list[str]:
    dialect, names = debugger.program.dialect, [debugger.watchpoints[watchpoint]]
    if not isinstance(watchpoint, str) and isinstance(numbers := watchpoint[1], range):
        names = [f"{watchpoint[0]}[{dialect.show_number(at)}]" for at in numbers]
    old, new = (
        [_show(debugger, value) for value in values] or ["unset"]
        for values in (debugger.before[watchpoint], debugger.read(watchpoint))
    )
    rows = [row for row in zip(names, old, new, strict=True) if len(names) == 1 or row[1] != row[2]]
    lines = [printable("{} changed from {} to {}".format(*row)) for row in rows[:MOST_CHANGES]]
    return lines + [f"and {len(rows) - MOST_CHANGES:,} more"] * (len(rows) > MOST_CHANGES)


def _show(debugger: Debugger, value: object, depth: int = 1) -> str:
    if isinstance(value, Memory):
        return f"a memory of {plural(value.size, 'cell')}"
    if value is debugger.vm.stack:
        return show_stack(debugger.vm)
    if type(value) is list:
        return f"[{', '.join(_show(debugger, each, 0) for each in value)}]"
    return show_value(value, depth, debugger.program.dialect)


def _code_line(debugger: Debugger, address: int) -> str:
    program = debugger.program
    marks = ("*" if address in debugger.breakpoints else " ") + (
        "=>" if address == debugger.vm.pc and not debugger.ended else "  "
    )
    line = program.line(address)
    text, shown = program.show(address, debugger.vm), program.dialect.show_address(address)
    return printable(f"{marks} {shown:>6}  {text:30}{f' line {line}' * bool(line)}".rstrip())


# Running


@commands.add("step s", "[N]", "run one instruction, or N")
def step(debugger: Debugger, count: str) -> list[str]:
    debugger.run(amount(count, 1))
    return where(debugger)


@commands.add("next n over", "[N]", "the same, but run a call through to its return")
def step_over(debugger: Debugger, count: str) -> list[str]:
    return _repeat(debugger, count, debugger.step_over)


@commands.add("stepline sl", "[N]", "run to the next source line, or for N lines")
def step_line(debugger: Debugger, count: str) -> list[str]:
    return _by_lines(debugger, count, enters_calls=True)


@commands.add("nextline nl", "[N]", "the same, but run a call through to its return")
def next_line(debugger: Debugger, count: str) -> list[str]:
    return _by_lines(debugger, count, enters_calls=False)


def _repeat(debugger: Debugger, count: str, move: Callable[[], None]) -> list[str]:
    for _ in range(amount(count, 1)):
        move()
        if debugger.has_stopped:
            break
    return where(debugger)


def _by_lines(debugger: Debugger, count: str, enters_calls: bool) -> list[str]:
    lines = _repeat(debugger, count, lambda: debugger.step_line(enters_calls))
    source, line = debugger.program.source, debugger.program.line(debugger.vm.pc)
    if source and line and not (debugger.ended or debugger.error):
        lines[-1] = f"{debugger.program.locate(debugger.vm.pc)}: {source.excerpt(line)}"
    return lines


@commands.add("finish out", "", "run until the current call returns")
def finish(debugger: Debugger, _: str) -> list[str]:
    if not debugger.vm.depth:
        raise CommandError("the program is not inside a call", "'continue' runs it to its end")
    debugger.run(depth=debugger.vm.depth - 1)
    return where(debugger)


@commands.add("continue cont play", "", "run to a breakpoint, a watchpoint, a fault or the end")
def play(debugger: Debugger, _: str) -> list[str]:
    debugger.run()
    return where(debugger)


@commands.add("p", "[EXPRESSION]", "continue or, given an expression, print it")
def play_or_print(debugger: Debugger, expression: str) -> list[str]:
    return (print_value if expression else play)(debugger, expression)


@commands.add("restart", "", "go back to the start, keeping the breakpoints and watchpoints")
def restart(debugger: Debugger, _: str) -> list[str]:
    debugger.restart()
    return where(debugger)


# Breakpoints


@commands.add("break b", "[PLACE]", "stop at a label, address or 'line N'; or list")
def add_breakpoint(debugger: Debugger, place: str) -> list[str]:
    if not place:
        listed = [_code_line(debugger, address) for address in sorted(debugger.breakpoints)]
        return listed or ["no breakpoints"]
    address = debugger.resolve(place)
    debugger.breakpoints.add(address)
    shown = debugger.program.dialect.show_address(address)
    return [f"will stop at {debugger.program.locate(address)}, address {shown}"]


@commands.add("breakpoint bp", "[PLACE]", "the same, but remove one that is already there")
def toggle_breakpoint(debugger: Debugger, place: str) -> list[str]:
    is_set = bool(place) and debugger.resolve(place) in debugger.breakpoints
    return (delete if is_set else add_breakpoint)(debugger, place)


@commands.add("delete d", "[PLACE]", "remove a breakpoint, or all of them")
def delete(debugger: Debugger, place: str) -> list[str]:
    doomed = {debugger.resolve(place)} if place else set(debugger.breakpoints)
    if not doomed <= debugger.breakpoints:
        raise CommandError(f"there is no breakpoint at {place}", "'break' lists them")
    debugger.breakpoints -= doomed
    return [f"removed {plural(len(doomed), 'breakpoint')}"]


@commands.add("watch w", "[NAME]", "stop when a global, a register or 'ram[8:12]' changes; or list")
def watch(debugger: Debugger, text: str) -> list[str]:
    if not text:
        return [*map(printable, debugger.watchpoints.values())] or ["no watchpoints"]
    debugger.watchpoints[find_watchpoint(debugger.vm, text)] = text
    return [f"will stop when {printable(text)} changes"]


@commands.add("unwatch", "[NAME]", "remove a watchpoint, or all of them")
def unwatch(debugger: Debugger, text: str) -> list[str]:
    # What 'ram[r1]' meant when it was watched may not be what it means now.
    doomed = [each for each, given in debugger.watchpoints.items() if text in ("", given)]
    if text and not doomed:
        raise CommandError(f"there is no watchpoint on '{text}'", "'watch' lists them")
    for each in doomed:
        del debugger.watchpoints[each]
    return [f"removed {plural(len(doomed), 'watchpoint')}"]


# Views


@commands.add("print", "EXPRESSION", "a value, such as 'n', 'point.x', 'r3' or 'ram[sp + 4]'")
def print_value(debugger: Debugger, expression: str) -> list[str]:
    return [printable(f"{expression} = {_show(debugger, evaluate(debugger.vm, expression), 3)}")]


@commands.add("locals", "[N]", "the first N slots of the current frame, with any names they have")
def show_locals(debugger: Debugger, count: str) -> list[str]:
    vm = debugger.vm
    names = {position: name for name, position in named_locals(vm).items()}
    frame, most = range(max(vm.base, 0), vm.size), amount(count, 32)
    lines = [
        printable(f"{names.get(at, f'slot {at - vm.base}')} = {_show(debugger, vm.stack[at])}")
        for at in frame[:most]
    ]
    return lines + [f"and {len(frame) - most:,} more"] * (len(frame) > most) or ["no locals"]


@commands.add("stack st", "[N]", "the top N values of the stack, topmost first")
def stack(debugger: Debugger, count: str) -> list[str]:
    vm = debugger.vm
    hidden = max(vm.size - amount(count, 16), 0)
    lines = [
        f"{at:>6}  {_show(debugger, vm.stack[at])}" + "  <- base" * (at == vm.base and vm.depth > 0)
        for at in reversed(range(hidden, vm.size))
    ]
    return lines + [f"and {hidden:,} more"] * bool(hidden) or ["the stack is empty"]


@commands.add("regs r registers", "", "the registers")
def show_registers(debugger: Debugger, _: str) -> list[str]:
    vm = debugger.vm
    pc = debugger.program.dialect.show_address(vm.pc)
    position = f"pc = {pc}   base = {vm.base}   depth = {vm.depth}   steps = {vm.steps}"
    return [*columns(assignments(vm, registers(vm))), position]


@commands.add("globals g", "[NAME]", "the globals, or one in more detail")
def show_globals(debugger: Debugger, name: str) -> list[str]:
    vm, values = debugger.vm, debugger.vm.globals
    if name and name not in values:
        raise CommandError(f"there is no global '{name}'", suggest(name, values))
    lines = assignments(vm, {name: values[name]}, 3) if name else assignments(vm, values)
    return lines or ["no globals"]


@commands.add("memory m", "[NAME] [ADDRESS [N]]", "N cells of a memory")
def show_memory(debugger: Debugger, argument: str) -> list[str]:
    memories, words = debugger.vm.memories, argument.split()
    if not memories:
        raise CommandError("this machine has no memory")
    name = words.pop(0) if words and words[0] in memories else next(iter(memories))
    memory, start = memories[name], integer(words[0]) if words else 0
    show = debugger.program.dialect.show_address
    if start is None or not 0 <= start < memory.size:
        last = show(memory.size - 1)
        remedy = f"its addresses are 0 to {last}; the memories are {', '.join(memories)}"
        raise CommandError(f"'{words[0]}' is not an address in {name}", remedy)
    values = memory.data[start : start + amount(" ".join(words[1:]), 32)]
    cells = [_show(debugger, value) for value in values]
    width = max(map(len, cells))
    return [
        f"{name}[{show(start + at)}]".ljust(len(name) + len(show(start + len(cells))) + 3)
        + "".join(f" {cell:>{width}}" for cell in cells[at : at + 8])
        for at in range(0, len(cells), 8)
    ]


@commands.add("backtrace bt where", "", "the call stack, innermost first")
def backtrace(debugger: Debugger, _: str) -> list[str]:
    vm = debugger.vm
    return debugger.program.backtrace((max(vm.decode(vm.pc).next, vm.pc), *vm.trace()[1:]))


@commands.add("code c", "[N]", "the next N instructions, or some on both sides")
def code(debugger: Debugger, count: str) -> list[str]:
    vm, names = debugger.vm, debugger.program.names()
    here = bisect_left(debugger.addresses, vm.pc)
    addresses = [] if count else debugger.addresses[max(here - 4, 0) : here]
    # What lies ahead is decoded afresh: the program may have changed it, or jumped into an operand.
    address = vm.pc
    for _ in range(amount(count, 6)):
        if not _has_code(debugger, address):
            break
        addresses.append(address)
        address = vm.decode(address).next
    lines = []
    for address in addresses:
        lines += [f"{printable(names.get(address, ''))}:"] * (address in names)
        lines.append(_code_line(debugger, address))
    return lines or ["no code here"]


def _has_code(debugger: Debugger, address: int) -> bool:
    vm = debugger.vm
    last = vm.code_memory.size - 1 if vm.code_memory else max(debugger.addresses, default=-1)
    return vm.decode(address).instruction is not END and (address <= last or address == vm.pc)


@commands.add("list l", "[N]", "N lines of source on both sides of the current one")
def list_source(debugger: Debugger, count: str) -> list[str]:
    source, current = debugger.program.source, debugger.program.line(debugger.vm.pc)
    if source is None or current is None:
        raise CommandError("there is no source text here", "'code' shows the instructions")
    reach, lines = amount(count, 4), source.text.removesuffix("\n").split("\n")
    numbers = range(max(current - reach, 1), min(current + reach, len(lines)) + 1)
    return [
        printable(f"{' =>' * (at == current):3}{at:>7}  {lines[at - 1].expandtabs(4)}".rstrip())
        for at in numbers
    ]


@commands.add("help h ?", "", "this list; at a terminal, an empty line repeats the last command")
def show_help(debugger: Debugger, _: str) -> list[str]:
    return commands.manual()


@commands.add("quit q exit x", "", "leave the debugger")
def leave(debugger: Debugger, _: str) -> list[str]:
    raise Quit
