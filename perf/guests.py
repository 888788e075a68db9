"""The realistic programs: their machines, how each is built, and the peer that runs it too."""

import re
import shutil
import subprocess
import sys
import tomllib
from dataclasses import dataclass
from pathlib import Path

MACHINES_FOLDER = Path(__file__).resolve().parent / "machines"
PROGRAMS_FOLDER = MACHINES_FOLDER.with_name("programs")
CONVENTIONS = ("call", "jump")
"""Whether a guest's calls and returns are `vm.call` and `vm.ret`, or `vm.jump`."""


class Unavailable(Exception):
    """A tool or a file that a measurement needs is not there. The message is its name."""


def require(tool: str) -> str:
    if shutil.which(tool) is None:
        raise Unavailable(tool)
    return tool


@dataclass(frozen=True)
class Target:
    """A machine, with the tools for it."""

    name: str
    extension: str
    dialects: dict[str, str]
    """By calling convention."""
    peer: str
    compiler: tuple[str, ...] = ()
    largest_size: int = 2**31 - 1


RV32 = Target(
    "rv32",
    ".elf",
    {"call": f"{MACHINES_FOLDER}/rv32.py:rv32", "jump": f"{MACHINES_FOLDER}/rv32.py:rv32_jump"},
    peer="qemu-riscv32",
    compiler=(
        "riscv64-unknown-elf-gcc",
        *("-march=rv32im", "-mabi=ilp32", "-O2", "-ffreestanding", "-nostdlib", "-static"),
        *("-I", str(PROGRAMS_FOLDER / "rv32")),
    ),
)
M6502 = Target(
    "6502",
    ".sim",
    {"call": f"{MACHINES_FOLDER}/m6502.py:calls", "jump": f"{MACHINES_FOLDER}/m6502.py:m6502"},
    peer="sim65",
    compiler=("cl65", "-t", "sim6502", "-Oirs", "--asm-include-dir", str(PROGRAMS_FOLDER / "6502")),
    largest_size=2**16 - 1,
)
LOX = Target("lox", ".lox", {"call": f"{MACHINES_FOLDER}/lox.py"}, peer="lua5.4")
TARGETS = (RV32, M6502, LOX)


@dataclass(frozen=True)
class Guest:
    target: Target
    path: Path
    size: int | None = None
    """None for a program that is ready to run."""

    @property
    def name(self) -> str:
        return f"{self.target.name}/{self.path.stem}"

    def build(self, scale: float, folder: Path) -> Path:
        """The file to run. A Lox program's twin is beside it."""
        if self.size is None:
            return self.path
        size = max(1, round(self.size * scale))
        if size > self.target.largest_size:
            raise SystemExit(f"error: {self.name} cannot count to {size:,}: use a smaller --scale")
        if not self.target.compiler:
            _write_source(self.path.with_suffix(".lua"), size, folder)
            return _write_source(self.path, size, folder)
        require(self.target.compiler[0])
        source = _write_source(self.path, size, folder)
        built = source.with_suffix(self.target.extension)
        subprocess.run([*self.target.compiler, "-o", built, source], check=True)
        return built


def _write_source(template: Path, size: int, folder: Path) -> Path:
    path = folder / template.name
    if template.suffix == ".py":  # it prints a C program
        text = subprocess.check_output([sys.executable, template], text=True)
        path = path.with_suffix(".c")
    else:
        text = template.read_text()
    path.write_text(re.sub(r"\bSIZE\b", str(size), text))
    return path


def peer_command(target: Target, built: Path, clox: Path | None = None) -> list[str]:
    if target is not LOX:
        return [require(target.peer), str(built)]
    if clox is not None:
        return [require(str(clox.absolute())), str(built)]
    twin = built.with_suffix(".lua")
    if not twin.exists():
        raise Unavailable(f"{twin.name} or --clox")
    return [require(target.peer), str(twin)]


def own_guests() -> list[Guest]:
    tables = tomllib.loads((PROGRAMS_FOLDER / "programs.toml").read_text())
    return [
        Guest(target, PROGRAMS_FOLDER / target.name / name, size)
        for target in TARGETS
        for name, size in tables[target.name].items()
    ]


def guests_in(folder: Path) -> list[Guest]:
    return [
        Guest(target, path)
        for target in TARGETS
        for path in sorted(folder.absolute().glob(f"*{target.extension}"))
    ]
