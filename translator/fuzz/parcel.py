"""What goes to a cluster with the work, so that it fuzzes the very code that the user has.

A dialect's own files are sent. Whatever else is used must already be there, and is compared.
"""

from __future__ import annotations

import os
import sys
import sysconfig
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from hashlib import sha256
from importlib import metadata
from pathlib import Path

import interp
import translator
from translator.fuzz.case import Target

LIBRARIES = ("bytecode", "hypothesis", "llvmlite")
_OURS = ("interp", "translator", "hotchunk")


def _digest(paths: Iterable[Path]) -> str:
    digest = sha256()
    for path in paths:
        digest.update(path.read_bytes().replace(b"\r\n", b"\n") + b"\0")
    return digest.hexdigest()[:12]


def _versions() -> dict[str, str]:
    folders = (Path(package.__path__[0]) for package in (interp, translator))
    sources = (path for it in folders for path in sorted(it.rglob("*.py"), key=Path.as_posix))
    found = {"hotchunk": _digest(sources), "Python": "{}.{}".format(*sys.version_info)}
    for name in LIBRARIES:
        try:
            found[name] = metadata.version(name)
        except metadata.PackageNotFoundError:
            continue  # where it is needed, the campaign fails for that
    return found


VERSIONS = _versions()
"""As this process imported them, which for a cluster's worker may have been before an edit."""


@dataclass(frozen=True)
class Parcel:
    versions: dict[str, str]
    modules: dict[str, str]
    """A digest of each module that a dialect may depend on."""
    folders: dict[str, dict[str, bytes]]
    """For each folder that has a dialect's file, the contents to send, by relative path."""
    places: dict[Target, tuple[str, str]]
    """For a dialect in a file: its folder, and its name from there."""

    def unpack(self, home: Path) -> list[str]:
        """Write the files under an empty folder. Gives the folders to import from."""
        for folder, files in self.folders.items():
            for name, data in files.items():
                path = self._copy_of(folder, home) / name
                path.parent.mkdir(parents=True, exist_ok=True)
                path.write_bytes(data)
        return [str(self._copy_of(folder, home)) for folder in self.folders]

    def relocate(self, target: Target, home: Path) -> Target:
        if target not in self.places:
            return target
        folder, name = self.places[target]
        return replace(target, name=str(self._copy_of(folder, home) / name))

    def _copy_of(self, folder: str, home: Path) -> Path:
        return home / str([*self.folders].index(folder))

    def other_version(self) -> str:
        """How this process's hotchunk or libraries differ from the sender's, or ""."""
        for name, theirs in self.versions.items():
            if (ours := VERSIONS.get(name, theirs)) != theirs:
                return f"has {name} {ours}, and not {theirs}"
        return ""

    def difference(self, target: Target) -> str:
        """The same, or else a module that differs once the dialect has been imported."""
        if difference := self.other_version():
            return difference
        target.dialect()
        for name, path in _imported():
            if name in self.modules and _digest([path]) != self.modules[name]:
                return f"has another version of the module {name}, in {path}"
        return ""


@contextmanager
def noting_opened_files() -> Iterator[set[Path]]:
    """Load dialects inside this, to find such files as their ROMs."""
    opened: set[Path] = set()
    is_noting = True

    def note(event: str, arguments: tuple[object, ...]) -> None:
        if is_noting and event == "open" and isinstance(path := arguments[0], (str, Path)):
            opened.add(Path(os.path.abspath(path)))

    sys.addaudithook(note)  # which cannot be removed
    try:
        yield opened
    finally:
        is_noting = False


def pack(targets: Sequence[Target], opened: Collection[Path]) -> Parcel:
    handlers = [it.handler for each in targets for it in each.dialect().instructions.values()]
    defining = {getattr(handler, "__module__", "") for handler in handlers}
    modules = {
        name: _digest([path])
        for name, path in _imported()
        if name in defining or not _is_installed(path)
    }
    folders: dict[str, dict[str, bytes]] = {}
    places = {}
    for target in targets:
        file, separator, chosen = target.name.rpartition(".py:")
        file = file + ".py" if separator else target.name
        if file.endswith(".py") or os.sep in file:
            path = Path(file).resolve()
            files = folders.setdefault(str(path.parent), {})
            for each in {path, *_used_beside(path.parent, opened)}:
                files[each.relative_to(path.parent).as_posix()] = each.read_bytes()
            places[target] = str(path.parent), path.name + f":{chosen}" * bool(separator)
    return Parcel(VERSIONS, modules, folders, places)


def _imported() -> Iterator[tuple[str, Path]]:
    """The modules in Python that are not hotchunk's, by their importable names."""
    for name, module in list(sys.modules.items()):
        file = getattr(getattr(module, "__spec__", None), "origin", None) or ""
        is_theirs = name.partition(".")[0] not in (*_OURS, "__main__", "__mp_main__")
        if is_theirs and file.endswith(".py") and os.path.isfile(file):
            yield name, Path(os.path.abspath(file))


def _is_installed(path: Path) -> bool:
    is_library = not {"site-packages", "dist-packages"}.isdisjoint(path.parts)
    return is_library or path.is_relative_to(sysconfig.get_path("stdlib"))


def _used_beside(folder: Path, opened: Iterable[Path]) -> Iterator[Path]:
    """The modules and packages that were imported from a folder, and the data read from it."""
    for name, path in _imported():
        top = name.partition(".")[0]
        if path.resolve() == (folder / f"{top}.py").resolve():
            yield folder / f"{top}.py"
        elif path.resolve().is_relative_to((folder / top).resolve()):
            yield from (folder / top).rglob("*.py")  # a handler may import the rest later
    for path in opened:
        is_data = path.suffix not in (".py", ".pyc") and not _is_installed(path)
        if is_data and path.is_relative_to(folder) and path.is_file():
            yield path
