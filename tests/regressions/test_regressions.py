"""Replays what the fuzzer has found. Each finding is here as it was saved, with its note."""

import shlex
import subprocess
import sys
from pathlib import Path

import pytest

HERE = Path(__file__).parent


@pytest.mark.parametrize("note", sorted(HERE.glob("*.note")), ids=lambda note: note.stem)
def test_engines_agree(note):
    command = note.read_text(encoding="utf-8").rpartition("replay: hotchunk ")[2]
    _, program, *options, _, stdin = shlex.split(command)
    result = subprocess.run(
        [sys.executable, "-m", "translator", "check", HERE / Path(program).name, *options],
        input=b"" if stdin == "/dev/null" else (HERE / Path(stdin).name).read_bytes(),
        capture_output=True,
        cwd=HERE.parents[1],
    )
    assert result.returncode == 0, (result.stdout + result.stderr).decode()
