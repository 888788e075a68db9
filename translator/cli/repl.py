"""`hotchunk repl`."""

from __future__ import annotations

from interp.registry import find_dialect
from translator.cli.command import Arguments, Command, Option
from translator.cli.errors import report
from translator.cli.options import DIALECT, LIMIT_OPTIONS, SETTING, configure, limits_from
from translator.cli.process import Deadline, StreamError, say
from translator.cli.run import ENGINE_OPTIONS, NO_CACHE, THRESHOLD, engine_from
from translator.cli.terminal import GuestOutput, Terminal
from translator.runner import Runner
from translator.tools.dialogue import Quit
from translator.tools.repl import Repl
from translator.tools.repl_commands import commands


def extension(text: str) -> str:
    return "." + text.lower().removeprefix(".")


LANGUAGE = Option("--dialect", DIALECT.metavar, str, "the machine to talk to", required=True)
FORMAT = Option("--format", "EXTENSION", extension, "which of its text formats, such as jasm")

BARE_COMMANDS = ("help", "exit", "quit")
"""They need no colon, unless the guest has something of that name."""


def repl(arguments: Arguments) -> int:
    dialect, output = configure(find_dialect(arguments[LANGUAGE]), arguments), GuestOutput()

    def run(runner: Runner) -> int:
        try:
            with Deadline(runner.machine.limits.seconds):
                runner.run()
        except StreamError:
            raise
        except Exception as error:
            output.end_line()
            return report(error, runner.machine)
        finally:
            output.end_line()
        return 0

    session = Repl(dialect, arguments.get(FORMAT), limits_from(arguments), output, run, say)
    session.engine, session.threshold = engine_from(arguments), arguments.get(THRESHOLD)
    session.cache = NO_CACHE not in arguments

    def words() -> list[str]:
        return [*commands.by_name, *dialect.instructions, *_guest_names(session)]

    with Terminal("repl", words) as terminal:
        if terminal.interactive:
            terminal.show(
                [f"{dialect.name} ({session.session.extension}): :help lists the commands"]
            )
        _converse(session, terminal)
    return 0


def _converse(session: Repl, terminal: Terminal) -> None:
    while True:
        try:
            text = _read_entry(session, terminal)
            terminal.show(
                commands.execute(session, text) if _is_command(text) else session.enter(text)
            )
        except Quit:
            return
        except StreamError:
            raise
        except KeyboardInterrupt:
            if not terminal.interactive:
                raise
            say("\ninterrupted")
        except Exception as error:
            report(error)


def _guest_names(session: Repl) -> list[str]:
    vm = session.machine
    return [*vm.globals, *vm.program.labels] if vm else []


def _is_command(text: str) -> bool:
    return text.lstrip().startswith(":")


def _read_entry(session: Repl, terminal: Terminal) -> str:
    prompt = f"{session.dialect.name}> "
    further = "... ".rjust(len(prompt))
    text: str | None = ""
    while text is not None and not text.strip():
        text = terminal.read(prompt)
    if text is None:
        raise Quit
    if text.strip() == ":{":
        lines = []
        while (line := terminal.read(further)) is not None and line.strip() != ":}":
            lines.append(line)
        return "\n".join(lines)
    if (word := text.strip().removesuffix(";").removesuffix("()")) in BARE_COMMANDS:
        known = [*session.dialect.instructions, *_guest_names(session)]
        if word not in map(str.lower, known):
            return f":{word}"
    while not _is_command(text) and session.wants_more(text):
        if (line := terminal.read(further)) is None:
            break
        text += "\n" + (line if line.strip() else "")
    return text


COMMAND = Command(
    repl,
    "Type code for a machine, and run it an entry at a time.\n\n"
    "State and definitions are kept between entries. One that fails changes nothing.\n"
    "The limits apply to each entry.\n\n"
    "commands:\n  " + "\n  ".join(commands.manual()),
    [LANGUAGE, FORMAT, SETTING, *ENGINE_OPTIONS, *LIMIT_OPTIONS],
    ["repl --dialect jex --jit", "repl --dialect uvm", "repl --dialect jex --format jasm"],
)
