"""From a file to a program: read it, settle its dialect and format, and call that loader."""

from __future__ import annotations

import os
from collections.abc import Iterable

from interp import hints
from interp.assembly.source import Source
from interp.code.program import Program
from interp.dialect import ASSEMBLY, BinaryFormat, Dialect, TextFormat
from interp.machine.faults import LoadError
from interp.machine.limits import MAX_FILE_SIZE
from interp.registry import BUILT_IN, dialect_named, find_dialect, installed_dialects

Reading: hints.TypeAlias = tuple[Dialect, TextFormat | BinaryFormat]

VAGUE_EXTENSIONS = ("", ".bytecode", ".txt", ".bin")
"""These are too common to belong to an installed dialect, so the slow search for one can wait."""


def load(
    file: str | os.PathLike[str] | bytes, dialect: Dialect | str | None = None, *, name: str = ""
) -> Program:
    """Load the program at a path, or from a file's bytes. Raises LoadError.

    `name` is shown in messages and defaults to the path. Its extension settles the format, and
    the dialect if none is given; where it does not, the content does.
    """
    if isinstance(file, (bytes, bytearray, memoryview)):
        return _load(_File(bytes(file), name or "<bytes>"), dialect)
    path = os.fspath(file)
    try:
        with open(path, "rb") as stream:
            data = stream.read(MAX_FILE_SIZE + 1)
    except (OSError, ValueError) as error:
        reason = error.strerror if isinstance(error, OSError) else error
        if "\n" in path:
            raise LoadError("expected a path", help="use load_text for a program's text") from None
        raise LoadError(f"cannot read the file: {reason}", path) from None
    return _load(_File(data, name or path), dialect)


def load_text(text: str, dialect: Dialect | str | None = None, *, name: str = "<text>") -> Program:
    """Load a program from its text, as `load` does from bytes, but in a text format."""
    file = _File(text.encode("utf-8", "replace"), name)
    file.text, file.was_text = text, True
    return _load(file, dialect)


class _File:
    def __init__(self, data: bytes, name: str) -> None:
        if len(data) > MAX_FILE_SIZE:
            raise LoadError(f"the file is over the limit of {MAX_FILE_SIZE >> 20} MiB", name)
        self.data = data
        self.name = name
        self.extension = os.path.splitext(name)[1].lower()
        self.text: str | None = None
        self.was_text = False

    def source(self) -> Source:
        """A new one each time, so that one loader's warnings do not reach another's program."""
        if self.text is None:
            self.text = Source.decode(self.data, self.name).text
        return Source(self.text, self.name)

    def opening(self) -> Source:
        """Enough of the file to recognise it by, or nothing if it is not text."""
        try:
            return Source(self.source().text[:65536], self.name)
        except LoadError:
            return Source("", self.name)

    def is_text(self) -> bool:
        if self.was_text:
            return True
        opening = self.opening().text
        return bool(opening) and all(each >= " " or each.isspace() for each in set(opening))


def _load(file: _File, dialect: Dialect | str | None) -> Program:
    if dialect is None:
        readings = _detect(file)
    else:
        dialect = dialect if isinstance(dialect, Dialect) else find_dialect(dialect)
        readings = _readings_for(dialect, file)

    programs, errors = [], []
    for reading in readings:
        try:
            programs.append(_read(file, reading))
        except LoadError as error:
            errors.append(error)
    names = [each.dialect.name for each in programs] or [each.name for each, _ in readings]
    if len(set(names)) != 1:
        raise _unclear(file, names, [] if programs else errors)
    if not programs:
        errors[0].help = _other_owner(file, readings[0][0]) or errors[0].help
        raise errors[0]
    return programs[0]


def _other_owner(file: _File, dialect: Dialect) -> str:
    """Advice for a file that did not load, if its extension is not that dialect's."""
    owners = [name for name, (_, extensions) in BUILT_IN.items() if file.extension in extensions]
    if owners and file.extension not in dialect.formats:
        return f"this was read as {dialect.name}, but {file.extension} files are {owners[0]}'s"
    return ""


def _read(file: _File, reading: Reading) -> Program:
    dialect, format = reading
    if isinstance(format, BinaryFormat):
        program = format.load(dialect, file.data, file.name)
    else:
        source = file.source()
        program = format.load(dialect, source)
        program.source = program.source or source
        program.warnings = list(dict.fromkeys([*program.warnings, *source.warnings]))
    if not file.data:  # often what a failed download or export leaves
        program.warnings.append(f"{file.name}: warning: the file is empty")
    program.name = file.name
    return program


def _readings_for(dialect: Dialect, file: _File) -> list[Reading]:
    """The formats of a known dialect that the file may be in."""
    named = dialect.formats.get(file.extension)
    if named and not (file.was_text and isinstance(named, BinaryFormat)):
        return [(dialect, named)]
    if file.extension == ASSEMBLY or not dialect.formats or _declared_dialect(file):
        return [_assembly(dialect)]
    if recognised := _by_content([dialect], file):
        return recognised
    formats = list(dialect.formats.values())
    texts: list[Reading] = [(dialect, each) for each in formats if isinstance(each, TextFormat)]
    if texts and file.is_text():
        return texts
    # Any bytes load as machine code, and some of it is printable, so assembly must look the part.
    if (file.was_text and not named) or (file.is_text() and _looks_like_assembly(dialect, file)):
        return [_assembly(dialect)]
    return [(dialect, named or formats[0])]


def _looks_like_assembly(dialect: Dialect, file: _File) -> bool:
    """Do most lines start with a label, a directive or a mnemonic, and is there a mnemonic?"""
    from interp.assembly.statements import mostly

    lines = [words for _, words in file.opening().words(";")]
    starts = [words[0] for words in lines]
    plausible = [each[0] == "." or each[-1] == ":" or bool(dialect.find(each)) for each in starts]
    return mostly(plausible) and any(dialect.find(each) for words in lines for each in words[:2])


def _detect(file: _File) -> list[Reading]:
    """The dialects and formats that the file may be in, importing as few as possible."""
    for name, (_, extensions) in BUILT_IN.items():
        if file.extension in extensions:
            return _readings_for(dialect_named(name), file)
    if name := _declared_dialect(file):
        return [_assembly(dialect_named(name))]
    if file.extension == ASSEMBLY:
        remedy = "begin the file with '.dialect NAME', or use --dialect"
        raise LoadError("this assembly does not name its dialect", file.name, help=remedy)

    built_in = (dialect_named(name) for name, (_, extensions) in BUILT_IN.items() if extensions)
    if file.extension in VAGUE_EXTENSIONS and (found := _by_content(built_in, file)):
        return found
    installed = installed_dialects()
    owners = [each for each in installed if file.extension in each.formats]
    # A derived dialect shares its parent's extensions, and leaves such files to its parent.
    claims = [(each, each.formats[file.extension]) for each in owners if each.parent not in owners]
    return claims or _by_content(built_in, file) or _by_content(installed, file)


def _by_content(dialects: Iterable[Dialect], file: _File) -> list[Reading]:
    opening = file.opening()

    def recognises(format: TextFormat | BinaryFormat) -> bool:
        if isinstance(format, BinaryFormat):
            return bool(not file.was_text and format.recognise and format.recognise(file.data))
        return bool(format.recognise and "\0" not in opening.text and format.recognise(opening))

    return [(each, form) for each in dialects for form in each.formats.values() if recognises(form)]


def _declared_dialect(file: _File) -> str:
    """The name after `.dialect`, if that is how the file begins."""
    _, words = next(file.opening().words(";"), (0, []))
    return words[1].strip('"') if len(words) > 1 and words[0] == ".dialect" else ""


def _assembly(dialect: Dialect) -> Reading:
    from interp.assembly.assembler import load_assembly

    return dialect, TextFormat(load_assembly, None)


def _unclear(file: _File, names: list[str], errors: list[LoadError]) -> LoadError:
    if names:
        message = f"this could be a program for {' or '.join(dict.fromkeys(names))}"
        pairs = zip(names, errors, strict=False)
        reasons = "\n".join(f"    as {name}: {each.place}: {each.message}" for name, each in pairs)
        return LoadError(message, file.name, reasons, f"choose one, as in --dialect {names[0]}")
    message = "cannot tell which dialect this is" if file.data else "the file is empty"
    remedy = f"name its dialect with --dialect: {', '.join(BUILT_IN)}, or a .py file"
    return LoadError(message, file.name, help=remedy)
