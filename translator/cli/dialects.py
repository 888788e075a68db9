"""`hotchunk dialects`."""

from __future__ import annotations

from interp.dialect import ASSEMBLY, Dialect
from interp.machine.faults import LoadError
from interp.registry import dialect_named, dialect_names, find_dialect
from translator.cli.command import Arguments, Command, Option, UsageError
from translator.cli.options import DIALECT, DIALECT_OPTIONS, SETTING, configure
from translator.cli.process import Output, warn

NAME = Option("", "DIALECT", str, "a name or a .py file: show this one, with its instructions")
CHECK = Option("--check", "DIALECT", str, "list the handlers that cannot be compiled, and why")


def dialects(arguments: Arguments) -> int:
    names = {name for option in (NAME, CHECK, DIALECT) for name in arguments.all(option)}
    if len(names) > 1:
        raise UsageError("name one dialect at a time")
    if not names:
        if SETTING in arguments:
            raise UsageError("--option needs a dialect to apply to")
        Output().write_text(_listing())
        return 0
    dialect = configure(find_dialect(names.pop()), arguments)
    if CHECK in arguments:
        return _check(dialect)
    Output().write_text(_details(dialect))
    return 0


def _extensions(dialect: Dialect) -> str:
    return " ".join(dialect.formats) or ASSEMBLY


def _listing() -> str:
    rows = []
    for name in dialect_names():
        try:
            dialect = dialect_named(name)
            rows.append((name, _extensions(dialect), dialect.summary))
        except LoadError as error:
            warn(error.message)
    first, second = (max(len(row[column]) for row in rows) for column in (0, 1))
    lines = (f"{name:{first}}  {files:{second}}  {summary}" for name, files, summary in rows)
    return "".join(line.rstrip() + "\n" for line in lines)


def _details(dialect: Dialect) -> str:
    from interp.manual import instruction_table

    lines = [
        dialect.name + (dialect.summary and f": {dialect.summary}"),
        f"files: {_extensions(dialect)}",
        f"stack cells: {dialect.cell}",
        f"options: {', '.join(dialect.options)}",
    ]
    return "\n".join([*lines, "", instruction_table(dialect)])


def _check(dialect: Dialect) -> int:
    from translator.lift import check_dialect

    declined, total = check_dialect(dialect), len(dialect.instructions)
    lines = [f"{each.mnemonic} runs in the interpreter: {why}\n" for each, why in declined]
    lines.append(f"{dialect.name}: {total - len(declined)} of {total} instructions compile")
    Output().write_text("\n".join(lines) + "\n")
    return 1 if declined else 0


COMMAND = Command(
    dialects,
    "List the dialects, describe one, or check that its handlers compile.\n\n"
    "With --check, the status is 1 if any instruction would stay in the interpreter.",
    [NAME, CHECK, *DIALECT_OPTIONS],
    ["dialects", "dialects tinyvm", "dialects --check uvm"],
)
