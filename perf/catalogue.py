"""The workloads: their sizes, and their sources with a size filled in."""

import re
import tomllib
from dataclasses import dataclass
from pathlib import Path

from perf.transliterate import transliterate

FOLDER = Path(__file__).resolve().parent / "workloads"
BRAINFUCK = FOLDER.parent.parent / "examples" / "brainfuck.py"


@dataclass(frozen=True)
class Workload:
    name: str
    summary: str
    sizes: dict[str, int]
    group: str = ""

    @property
    def guest(self) -> Path:
        (path,) = (FOLDER / self.name).glob("guest.*")
        return path

    def write_guest(self, scale: str, folder: Path) -> Path:
        return self._write(self.guest.name, self._text(self.guest, scale), scale, folder)

    def write_twin(self, extension: str, scale: str, folder: Path) -> Path:
        name = "twin" + extension
        if self.guest.suffix == ".b":
            text = transliterate(self._text(self.guest, scale), extension)
        else:
            text = self._text(FOLDER / self.name / name, scale)
        return self._write(name, text, scale, folder)

    def _text(self, template: Path, scale: str) -> str:
        size = self.sizes[scale]
        spelling = "+" * size if template.suffix == ".b" else str(size)
        return re.sub(r"\bSIZE\b", spelling, template.read_text())

    def _write(self, name: str, text: str, scale: str, folder: Path) -> Path:
        path = folder / f"{self.name}-{scale}-{name}"
        path.write_text(text)
        return path


def dialect_of(guest: Path) -> str | None:
    """What to give as the dialect, if the file's extension is not enough."""
    return str(BRAINFUCK) if guest.suffix in (".b", ".bf") else None


def workloads(words: list[str] | None = None) -> list[Workload]:
    """Those with one of the words in their names; by default, all."""
    tables = tomllib.loads((FOLDER / "workloads.toml").read_text())
    for word in words or []:
        if not any(word in name for name in tables):
            raise SystemExit(f"error: no workload has '{word}' in its name: {', '.join(tables)}")
    wanted = [name for name in tables if not words or any(word in name for word in words)]
    return [Workload(name, **tables[name]) for name in wanted]
