"""Finds a function's syntax tree, and proves it right by compiling it to the same bytecode."""

from __future__ import annotations

import sys
from itertools import pairwise
from types import CodeType, FunctionType, ModuleType
from typing import TypeAlias

from translator.ir.facts import identical
from translator.lift.declined import USE_HOST, Declined
from translator.lift.syntax.trees import Definition, ast, children, mangled, walk

Syntax: TypeAlias = ast.FunctionDef | ast.AsyncFunctionDef | ast.Lambda

_ONLY_AST = 0x400
_PARSE_ATTEMPTS = 20
_FUTURE_ANNOTATIONS = 0x100_0000
_COMPARED = (
    *("co_name", "co_code", "co_names", "co_varnames", "co_freevars", "co_cellvars"),
    *("co_argcount", "co_posonlyargcount", "co_kwonlyargcount"),
)

_files: dict[str, SourceFile] = {}
_trees: dict[int, tuple[CodeType, Syntax]] = {}
_definitions: dict[int, Definition] = {}


class SourceFile:
    """A file's text. Parsing all of it takes milliseconds, so that is put off and often avoided."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.text = _read(name)
        self.lines = self.text.split("\n")
        self._nodes: list[ast.AST] | None = None

    def nodes(self) -> list[ast.AST]:
        if self._nodes is None:
            self._nodes = walk(_parse(self.text))
        return self._nodes

    def rebinds_nonlocal(self, name: str) -> bool:
        tails = self.text.replace("\\\n", " ").split("nonlocal")[1:]
        if not any(tail[:1] in " \t" and name in tail.partition("\n")[0] for tail in tails):
            return False
        return any(isinstance(node, ast.Nonlocal) and name in node.names for node in self.nodes())


def source_file(name: str) -> SourceFile:
    if name not in _files:
        _files[name] = SourceFile(name)
    return _files[name]


def syntax_of(function: FunctionType) -> Syntax | None:
    """Its `def` or its lambda, with private names spelled as its class has them."""
    code = function.__code__
    if id(code) not in _trees:
        file = code.co_filename
        node = _find(function, source_file(file))
        if node is None:
            del _files[file]  # the module may have been edited and loaded again
            node = _find(function, source_file(file))
        if node is None:
            return _before_pytest(function, source_file(file))
        _trees[id(code)] = code, mangled(node, _class_around(code))
    return _trees[id(code)][1]


def definition_of(function: FunctionType) -> Definition:
    code = function.__code__
    if id(code) not in _definitions:
        file, node = code.co_filename, syntax_of(function)
        if node is None or id(code) not in _trees:
            # From 3.13, "<string>" gives the text of `python -c`, whatever else has that name.
            found = source_file(file).text and file != "<string>"
            problem = "does not match its code" if found else "cannot be found"
            raise Declined(
                f"the source of {code.co_name} {problem}",
                "define it with a plain `def`, in a file that is not edited or rewritten on import",
            )
        if isinstance(node, ast.AsyncFunctionDef):
            raise Declined("`async def` cannot be compiled", USE_HOST, file, node.lineno)
        _definitions[id(code)] = Definition(node, file)
    return _definitions[id(code)]


def _before_pytest(function: FunctionType, file: SourceFile) -> Syntax | None:
    """A test whose assertions were rewritten cannot be lifted, but assigns as its source says."""
    is_rewritten = "@pytest_ar" in function.__globals__
    return next(iter(_at_first_line(file, function.__code__)), None) if is_rewritten else None


def _class_around(code: CodeType) -> str:
    """In `A.f.<locals>.g`, what is not followed by `<locals>` is a class, or is the last."""
    names = code.co_qualname.split(".")
    classes = [name for name, next in pairwise(names) if next != "<locals>" and name.isidentifier()]
    return classes[-1] if classes else ""


def _read(name: str) -> str:
    try:
        with open(name, encoding="utf-8-sig") as file:
            return file.read()
    except (OSError, ValueError):
        import linecache  # it knows of other encodings, archives and notebooks

        modules = (vars(module) for module in list(sys.modules.values()) if module)
        namespace = next((each for each in modules if each.get("__file__") == name), None)
        linecache.checkcache(name)
        return "".join(linecache.getlines(name, namespace))


def parse(text: str | bytes) -> ast.Module:
    """CPython 3.11 miscounts its depth if another thread parses meanwhile, so that is retried."""
    attempts = _PARSE_ATTEMPTS
    while True:
        try:
            tree = compile(text, "<source>", "exec", _ONLY_AST, dont_inherit=True)
        except SystemError:
            if not (attempts := attempts - 1):
                raise
        else:
            assert isinstance(tree, ast.Module)
            return tree


def _parse(text: str) -> ast.Module:
    try:
        return parse(text)
    except (SyntaxError, ValueError):
        return ast.Module([], [])


def _find(function: FunctionType, file: SourceFile) -> Syntax | None:
    code = function.__code__
    # CPython compiles `name.method()` differently when the module has imported `name`.
    modules = [name for name in code.co_names if type(function.__globals__.get(name)) is ModuleType]
    for node in _parse_lines(file, code):
        if isinstance(node, ast.FunctionDef) and _compiles_to(node, code, modules):
            return node
    imported = _imported(file.nodes()[0])
    return next((it for it in _at_first_line(file, code) if _compiles_to(it, code, imported)), None)


def _at_first_line(file: SourceFile, code: CodeType) -> list[Syntax]:
    return [
        each
        for each in file.nodes()
        if isinstance(each, (ast.FunctionDef, ast.AsyncFunctionDef, ast.Lambda))
        and (getattr(each, "decorator_list", None) or [each])[0].lineno == code.co_firstlineno
    ]


def _parse_lines(file: SourceFile, code: CodeType) -> list[ast.stmt]:
    """Parse from a function's first line to where its indentation ends."""
    start = code.co_firstlineno - 1
    end = max((line or 0 for _, _, line in code.co_lines()), default=0)
    if not 0 <= start < end <= len(file.lines) or code.co_name == "<lambda>":
        return []
    margin = file.lines[start].removesuffix(file.lines[start].lstrip())
    inside = (margin + " ", margin + "\t")
    while end < len(file.lines) and (not file.lines[end] or file.lines[end].startswith(inside)):
        end += 1
    heading = "\n" * (start - 1) + "if 1:\n" if margin else "\n" * start
    body = _parse(heading + "\n".join(file.lines[start:end])).body
    return body[0].body if body and isinstance(body[0], ast.If) else body


def _imported(node: ast.AST) -> list[str]:
    if isinstance(node, ast.alias):
        return [] if node.name == "*" else [node.asname or node.name.partition(".")[0]]
    if isinstance(node, (ast.FunctionDef, ast.AsyncFunctionDef, ast.ClassDef, ast.expr)):
        return []
    return [name for child in children(node) for name in _imported(child)]


def _compiles_to(node: Syntax, code: CodeType, imported: list[str]) -> bool:
    """Compile the node in a method that supplies its free variables, and compare."""
    is_global = not isinstance(node, ast.Lambda) and node.name not in code.co_freevars
    module = _parse(
        f"class {_class_around(code) or '_'}:\n def _({', '.join(code.co_freevars)}):\n"
        f"  {f'global {code.co_name}' if is_global else 0}\n"
        + "".join(f"import {name}\n" for name in imported)
    )
    match module.body:
        case [ast.ClassDef(body=[ast.FunctionDef() as outer]), *_]:
            pass
        case _:
            return False
    place = {"lineno": node.lineno, "col_offset": 0}
    outer.body.append(node if isinstance(node, ast.stmt) else ast.Return(node, **place))
    try:
        compiled = compile(module, "", "exec", code.co_flags & _FUTURE_ANNOTATIONS, True)
    except SyntaxError:
        return False
    for _ in range(4 if getattr(node, "type_params", None) else 3):
        compiled = [each for each in compiled.co_consts if isinstance(each, CodeType)][-1]
    return _same(compiled, code)


def _same(left: object, right: object) -> bool:
    if isinstance(left, CodeType) and isinstance(right, CodeType):
        alike = all(getattr(left, field) == getattr(right, field) for field in _COMPARED)
        return alike and _same(left.co_consts, right.co_consts)
    if isinstance(left, tuple) and isinstance(right, tuple):
        return len(left) == len(right) and all(map(_same, left, right))
    return identical(left, right)
