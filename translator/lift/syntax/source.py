"""Finds a function's syntax tree, and proves it right by compiling it to the same bytecode."""

from __future__ import annotations

import sys
from types import CodeType, FunctionType, ModuleType

from translator.ir.facts import identical
from translator.lift.declined import Declined
from translator.lift.syntax.trees import Definition, ast, children, walk

_ONLY_AST = 0x400
_PARSE_ATTEMPTS = 20
_FUTURE_ANNOTATIONS = 0x100_0000
_COMPARED = (
    *("co_name", "co_code", "co_names", "co_varnames", "co_freevars", "co_cellvars"),
    *("co_argcount", "co_posonlyargcount", "co_kwonlyargcount"),
)

_files: dict[str, SourceFile] = {}
_definitions: dict[int, tuple[CodeType, Definition]] = {}


class SourceFile:
    """A file's text. Parsing all of it takes milliseconds, so that is put off and often avoided."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.text = _read(name)
        self.lines = self.text.split("\n")
        self._nodes: list[ast.AST] | None = None
        self._stores: set[tuple[str, str]] | None = None

    def nodes(self) -> list[ast.AST]:
        if self._nodes is None:
            self._nodes = walk(_parse(self.text))
        return self._nodes

    def rebinds(self, keyword: str, name: str) -> bool:
        """Does a `global` or `nonlocal` statement name this variable?"""
        if keyword not in self.text:
            return False
        tails = self.text.replace("\\\n", " ").split(keyword)[1:]
        if not any(tail[:1] in " \t" and name in tail.partition("\n")[0] for tail in tails):
            return False
        kind = ast.Global if keyword == "global" else ast.Nonlocal
        return any(
            isinstance(node, (ast.Global, ast.Nonlocal))
            and type(node) is kind
            and name in node.names
            for node in self.nodes()
        )

    def assigners(self, attribute: str) -> set[str]:
        """Each `x` for which a function assigns to `x.attribute`; "" if it is not a plain name."""
        if attribute not in self.text:
            return set()
        if self._stores is None:
            functions = [node for node in self.nodes() if isinstance(node, ast.FunctionDef)]
            self._stores = {store for node in walk(*functions) if (store := _stored_by(node))}
        return {owner for owner, name in self._stores if name == attribute}


def _stored_by(node: ast.AST) -> tuple[str, str] | None:
    match node:
        case ast.Attribute(value=owner, attr=name, ctx=ast.Store() | ast.Del()):
            return getattr(owner, "id", ""), name
        case ast.Call(func=ast.Name("setattr"), args=[owner, ast.Constant(str(name)), _]):
            return getattr(owner, "id", ""), name
    return None


def source_file(name: str) -> SourceFile:
    if name not in _files:
        _files[name] = SourceFile(name)
    return _files[name]


def definition_of(function: FunctionType) -> Definition:
    code = function.__code__
    if id(code) not in _definitions:
        file = code.co_filename
        node = _find(function, source_file(file))
        if node is None:
            del _files[file]  # the module may have been edited and loaded again
            node = _find(function, source_file(file))
        if node is None:
            # From 3.13, "<string>" gives the text of `python -c`, whatever else has that name.
            found = _files[file].text and file != "<string>"
            problem = "does not match its code" if found else "cannot be found"
            raise Declined(
                f"the source of {code.co_name} {problem}",
                "define it with a plain `def`, in a file that is not edited or rewritten on import",
            )
        _definitions[id(code)] = code, Definition(node, file)
    return _definitions[id(code)][1]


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


def _find(function: FunctionType, file: SourceFile) -> ast.FunctionDef | ast.Lambda | None:
    code = function.__code__
    # CPython compiles `name.method()` differently when the module has imported `name`.
    modules = [name for name in code.co_names if type(function.__globals__.get(name)) is ModuleType]
    for node in _parse_lines(file, code):
        if isinstance(node, ast.FunctionDef) and _compiles_to(node, code, modules):
            return node
    imported = _imported(file.nodes()[0])
    for each in file.nodes():
        if isinstance(each, (ast.FunctionDef, ast.Lambda)):
            first = getattr(each, "decorator_list", None) or [each]
            if first[0].lineno == code.co_firstlineno and _compiles_to(each, code, imported):
                return each
    return None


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


def _compiles_to(node: ast.FunctionDef | ast.Lambda, code: CodeType, imported: list[str]) -> bool:
    """Compile the node inside a function that supplies its free variables, and compare."""
    is_global = isinstance(node, ast.FunctionDef) and node.name not in code.co_freevars
    module = _parse(
        f"def _({', '.join(code.co_freevars)}):\n {f'global {code.co_name}' if is_global else 0}\n"
        + "".join(f"import {name}\n" for name in imported)
    )
    if not module.body or not isinstance(outer := module.body[0], ast.FunctionDef):
        return False
    place = {"lineno": node.lineno, "col_offset": 0}
    outer.body.append(node if isinstance(node, ast.stmt) else ast.Return(node, **place))
    try:
        compiled = compile(module, "", "exec", code.co_flags & _FUTURE_ANNOTATIONS, True)
    except SyntaxError:
        return False
    for _ in range(3 if getattr(node, "type_params", None) else 2):
        compiled = [each for each in compiled.co_consts if isinstance(each, CodeType)][-1]
    return _same(compiled, code)


def _same(left: object, right: object) -> bool:
    if isinstance(left, CodeType) and isinstance(right, CodeType):
        alike = all(getattr(left, field) == getattr(right, field) for field in _COMPARED)
        return alike and _same(left.co_consts, right.co_consts)
    if isinstance(left, tuple) and isinstance(right, tuple):
        return len(left) == len(right) and all(map(_same, left, right))
    return identical(left, right)
