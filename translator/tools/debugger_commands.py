"""The debugger's commands, the same for every dialect. Note that `c` is `code`."""

from __future__ import annotations

from bisect import bisect_left

from interp.assembly.source import printable, suggest
from interp.code.program import END
from interp.machine.faults import Stop
from translator.tools.debugger import Debugger
from translator.tools.dialogue import CommandError, Commands, Quit, amount, integer
from translator.tools.exceptions import describe_exception
from translator.tools.views import assignments, columns, plural, registers, show_value

commands: Commands[Debugger] = Commands()

NEVER = -1
"""A depth that the call stack never comes down to."""


def where(debugger: Debugger) -> list[str]:
    """Why the program is not running, and what it will do next."""
    vm, program, error = debugger.vm, debugger.program, debugger.error
    if debugger.ended:
        return [f"the program ended after {plural(vm.steps, 'step')}"]
    if error is not None:
        report = program.report(error) if isinstance(error, Stop) else describe_exception(error)
        return [report, "stopped as it was before this instruction:", _code_line(debugger, vm.pc)]
    place = program.locate(vm.pc)
    if debugger.pause_wanted or vm.pc in debugger.breakpoints:
        reason = "interrupted" if debugger.pause_wanted else "breakpoint"
        return [f"{reason} at {place}", _code_line(debugger, vm.pc)]
    return [_code_line(debugger, vm.pc)]


def _code_line(debugger: Debugger, address: int) -> str:
    program = debugger.program
    marks = ("*" if address in debugger.breakpoints else " ") + (
        "=>" if address == debugger.vm.pc and not debugger.ended else "  "
    )
    line = program.line(address)
    text = program.show(address, debugger.vm)
    return printable(f"{marks}{address:>7}  {text:30}{f' line {line}' * bool(line)}".rstrip())


# Running


@commands.add("step s", "[N]", "run one instruction, or N")
def step(debugger: Debugger, count: str) -> list[str]:
    debugger.run(amount(count, 1))
    return where(debugger)


@commands.add("next n over", "[N]", "the same, but run a call through to its return")
def step_over(debugger: Debugger, count: str) -> list[str]:
    for _ in range(amount(count, 1)):
        debugger.run(depth=debugger.vm.depth)
        if debugger.ended or debugger.error or debugger.pause_wanted:
            break
        if debugger.vm.pc in debugger.breakpoints:
            break
    return where(debugger)


@commands.add("finish out", "", "run until the current call returns")
def finish(debugger: Debugger, _: str) -> list[str]:
    if not debugger.vm.depth:
        raise CommandError("the program is not inside a call", "'continue' runs it to its end")
    debugger.run(depth=debugger.vm.depth - 1)
    return where(debugger)


@commands.add("continue cont play p", "", "run to a breakpoint, a fault or the end")
def play(debugger: Debugger, _: str) -> list[str]:
    debugger.run(depth=NEVER)
    return where(debugger)


@commands.add("restart", "", "go back to the start, keeping the breakpoints")
def restart(debugger: Debugger, _: str) -> list[str]:
    debugger.restart()
    return where(debugger)


# Breakpoints


@commands.add("break b breakpoint bp", "[PLACE]", "stop at a label, address or 'line N'; or list")
def add_breakpoint(debugger: Debugger, place: str) -> list[str]:
    if not place:
        listed = [_code_line(debugger, address) for address in sorted(debugger.breakpoints)]
        return listed or ["no breakpoints"]
    address = debugger.resolve(place)
    debugger.breakpoints.add(address)
    return [f"will stop at {debugger.program.locate(address)}, address {address}"]


@commands.add("delete d", "[PLACE]", "remove a breakpoint, or all of them")
def delete(debugger: Debugger, place: str) -> list[str]:
    doomed = {debugger.resolve(place)} if place else set(debugger.breakpoints)
    if not doomed <= debugger.breakpoints:
        raise CommandError(f"there is no breakpoint at {place}", "'break' lists them")
    debugger.breakpoints -= doomed
    return [f"removed {plural(len(doomed), 'breakpoint')}"]


# Views


@commands.add("stack st", "[N]", "the top N values of the stack, topmost first")
def stack(debugger: Debugger, count: str) -> list[str]:
    vm = debugger.vm
    hidden = max(vm.size - amount(count, 16), 0)
    lines = [
        f"{at:>6}  {show_value(vm.stack[at])}" + "  <- base" * (at == vm.base and vm.depth > 0)
        for at in reversed(range(hidden, vm.size))
    ]
    return lines + [f"and {hidden:,} more"] * bool(hidden) or ["the stack is empty"]


@commands.add("regs r registers", "", "the registers")
def show_registers(debugger: Debugger, _: str) -> list[str]:
    vm = debugger.vm
    position = f"pc = {vm.pc}   base = {vm.base}   depth = {vm.depth}   steps = {vm.steps}"
    return [*columns(assignments(registers(vm).items())), position]


@commands.add("globals g", "[NAME]", "the globals, or one in more detail")
def show_globals(debugger: Debugger, name: str) -> list[str]:
    values = debugger.vm.globals
    if name and name not in values:
        raise CommandError(f"there is no global '{name}'", suggest(name, values))
    lines = assignments([(name, values[name])], 3) if name else assignments(values.items())
    return lines or ["no globals"]


@commands.add("memory m", "[NAME] [ADDRESS [N]]", "N cells of a memory")
def show_memory(debugger: Debugger, argument: str) -> list[str]:
    memories, words = debugger.vm.memories, argument.split()
    if not memories:
        raise CommandError("this machine has no memory")
    name = words.pop(0) if words and words[0] in memories else next(iter(memories))
    memory, start = memories[name], integer(words[0]) if words else 0
    if start is None or not 0 <= start < memory.size:
        remedy = f"its addresses are 0 to {memory.size - 1}; the memories are {', '.join(memories)}"
        raise CommandError(f"'{words[0]}' is not an address in {name}", remedy)
    cells = [*map(str, memory.data[start : start + amount(" ".join(words[1:]), 32)])]
    width = max(map(len, cells))
    return [
        f"{name}[{start + at}]".ljust(len(name) + len(str(start + len(cells))) + 3)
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
