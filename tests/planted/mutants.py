"""One-line changes to the compiler, drawn at random so that nobody chooses them."""

import ast
import copy
from pathlib import Path
from random import Random
from typing import NamedTuple

NOT_THE_COMPILER = ("cli", "fuzz", "tools", "__main__.py", "dump.py", "outcome.py")
"""Under translator/. The fuzzer does not run these, or else is made of them."""

_OPERATORS = {
    **{ast.Lt: [ast.LtE, ast.Gt], ast.LtE: [ast.Lt], ast.Gt: [ast.GtE, ast.Lt], ast.GtE: [ast.Gt]},
    **{ast.Eq: [ast.NotEq], ast.NotEq: [ast.Eq], ast.Is: [ast.IsNot], ast.IsNot: [ast.Is]},
    **{ast.In: [ast.NotIn], ast.NotIn: [ast.In], ast.And: [ast.Or], ast.Or: [ast.And]},
    **{ast.Add: [ast.Sub], ast.Sub: [ast.Add], ast.Mult: [ast.Add], ast.FloorDiv: [ast.Mult]},
    **{ast.LShift: [ast.RShift], ast.RShift: [ast.LShift], ast.Mod: [ast.FloorDiv]},
    **{ast.BitAnd: [ast.BitOr], ast.BitOr: [ast.BitAnd], ast.BitXor: [ast.BitOr]},
}
_NAMES = {"min": "max", "max": "min", "any": "all", "all": "any", "low": "high", "high": "low"}
_NOT_CODE = ("annotation", "returns", "decorator_list")


class Mutant(NamedTuple):
    file: str
    """Under translator/."""
    line: int
    start: int
    stop: int
    """Offsets in the line's UTF-8."""
    right: str
    wrong: str

    def plant(self, source):
        lines = source.encode().split(b"\n")
        line = lines[self.line - 1]
        lines[self.line - 1] = line[: self.start] + self.wrong.encode() + line[self.stop :]
        return b"\n".join(lines).decode()

    def __str__(self):
        return f"translator/{self.file}:{self.line}: {self.right}  ->  {self.wrong}"


def _with(node, **fields):
    changed = copy.copy(node)
    vars(changed).update(fields)
    return changed


def _variants(node):
    match node:
        case ast.Compare(ops=[operator]):
            return [_with(node, ops=[each()]) for each in _OPERATORS[type(operator)]]
        case ast.BinOp(op=operator) | ast.AugAssign(op=operator):
            return [_with(node, op=each()) for each in _OPERATORS.get(type(operator), ())]
        case ast.BoolOp(operator, values):
            swapped = _with(node, op=_OPERATORS[type(operator)][0]())
            return [swapped, _with(node, values=values[:-1]), _with(node, values=values[1:])]
        case ast.UnaryOp(operand=operand):
            return [operand]
        case ast.Constant(bool(value)):
            return [ast.Constant(not value)]
        case ast.Constant(int(value)):
            return [ast.Constant(value + 1), ast.Constant(value - 1)]
        case ast.IfExp(_, body, otherwise):
            return [body, otherwise]
        case ast.Name(name, ast.Load()) if name in _NAMES:
            return [_with(node, id=_NAMES[name])]
        case ast.Attribute(attr=name, ctx=ast.Load()) if name in _NAMES:
            return [_with(node, attr=_NAMES[name])]
        case ast.Call(args=[*others, ast.Name() as first, ast.Name() as second]):
            return [_with(node, args=[*others, second, first])]
        case (
            ast.Expr(ast.Call()) | ast.Assign([ast.Attribute() | ast.Subscript()]) | ast.Continue()
        ):
            return [ast.Pass()]
    return []


def _nodes(node, in_function=False):
    """Inside functions, but not in what only words an error or declares a type."""
    in_function |= isinstance(node, (ast.FunctionDef, ast.Lambda))
    if in_function:
        yield node
    for name, value in ast.iter_fields(node):
        for child in value if isinstance(value, list) else [value]:
            is_words = isinstance(child, (ast.Raise, ast.Assert, ast.JoinedStr, ast.pattern))
            if isinstance(child, ast.AST) and name not in _NOT_CODE and not is_words:
                yield from _nodes(child, in_function)


def mutants_of(file, source):
    """For each place that can be changed, its variants."""
    for node in _nodes(ast.parse(source)):
        if getattr(node, "lineno", 0) == getattr(node, "end_lineno", None):
            place, right = (file, node.lineno, node.col_offset, node.end_col_offset), None
            found = []
            for variant in _variants(node):
                right, wrong = right or ast.unparse(node), ast.unparse(variant)
                if wrong != right:
                    found.append(
                        Mutant(*place, right, f"({wrong})" if isinstance(node, ast.expr) else wrong)
                    )
            yield from [found] * bool(found)


def draw(translator, count, seed, under=("",)):
    """Every place is as likely as any other. A larger count gives the same ones, and more."""
    places = []
    for path in sorted(Path(translator).rglob("*.py")):
        file = path.relative_to(translator)
        if file.parts[0] not in NOT_THE_COMPILER and file.as_posix().startswith(tuple(under)):
            places += mutants_of(file.as_posix(), path.read_text())
    random = Random(seed)
    random.shuffle(places)
    by_line = {}
    for variants in places:  # one for each line, so that they can all be planted at once
        if len(by_line) < count:
            by_line.setdefault(variants[0][:2], random.choice(variants))
    return list(by_line.values())
