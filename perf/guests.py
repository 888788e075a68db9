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
LOX_EXAMPLE = str(MACHINES_FOLDER.parents[1] / "examples" / "lox.py")
CONVENTIONS = ("call", "jump", "example")
"""Which definition of a machine: with `vm.call` and `vm.ret`, with `vm.jump`, or in examples/."""
LUAS = ("lua5.4", "luajit")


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
LOX = Target("lox", ".lox", {"call": f"{MACHINES_FOLDER}/lox.py", "example": LOX_EXAMPLE}, LUAS[0])
LOX_PLUS = Target("lox+", ".lox", {"example": LOX_EXAMPLE}, LUAS[0])
"""Lox with the example's lists, maps, text methods and exceptions, which clox does not have."""
TARGETS = (RV32, M6502, LOX, LOX_PLUS)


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
        text = template.read_text(encoding="utf-8")
    path.write_text(re.sub(r"\bSIZE\b", str(size), text), encoding="utf-8")
    return path


def peers_of(guest: Guest, clox: Path | None = None) -> list[str]:
    """The names of all that can run a program or its twin, the main one first."""
    first = "clox" if clox and guest.target is LOX else guest.target.peer
    has_twin = guest.target.extension == ".lox" and guest.path.with_suffix(".lua").exists()
    return [first, *(each for each in LUAS if has_twin and each != first)]


def peer_command(peer: str, built: Path, clox: Path | None = None) -> list[str]:
    if peer not in LUAS:
        return [require(str(clox.absolute()) if clox and peer == "clox" else peer), str(built)]
    twin = built.with_suffix(".lua")
    if not twin.exists():
        raise Unavailable(f"{twin.name} or --clox")
    return [require(peer), str(twin)]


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
        for target in (RV32, M6502, LOX)
        for path in sorted(folder.absolute().glob(f"*{target.extension}"))
    ]
