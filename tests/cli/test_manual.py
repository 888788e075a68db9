"""The commands in the manual and in --help work, and its dialogues are real."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

from translator.cli import COMMANDS, _command
from translator.tools import debugger_commands, repl_commands

ROOT = Path(__file__).parents[2]
MANUAL = "".join((ROOT / "docs" / name).read_text("utf-8") for name in ("commands.md", "tools.md"))
PROMPT = re.compile(r"(?:\(debug\)|\w+>| +\.\.\.)(?: |$)(.*)")


def blocks(language):
    return re.findall(rf"```{language}\n(.*?)```", MANUAL, re.DOTALL)


@pytest.fixture(autouse=True)
def examples(folder):
    shutil.copytree(ROOT / "examples", folder / "examples")


@pytest.mark.parametrize("block", blocks("sh"), ids=lambda block: block.split()[1])
def test_commands(hotchunk, block):
    for line in block.splitlines():
        assert hotchunk(*shlex.split(line)[1:]).status == 0


@pytest.mark.parametrize("block", blocks("console"), ids=lambda block: block.split()[2])
def test_dialogues(hotchunk, block):
    command, *lines = block.splitlines()
    typed = "".join(match[1] + "\n" for match in map(PROMPT.match, lines) if match)
    shown = "".join(line + "\n" for line in lines if not PROMPT.match(line))
    result = hotchunk(*shlex.split(command)[2:], stdin=typed)
    assert (result.out + result.err).startswith(shown)


@pytest.mark.parametrize("name", COMMANDS)
def test_the_examples_in_help_are_well_formed(name):
    command = _command(name)
    for example in command.examples:
        assert command.parse(name, shlex.split(example.partition(" < ")[0])[1:])


def test_every_tools_command_is_in_the_manual():
    names = [*debugger_commands.commands.by_name]
    names += {entry.names[0] for entry in repl_commands.commands.by_name.values()}
    assert [name for name in names if not re.search(f"`{re.escape(name)}[` ]", MANUAL)] == []
