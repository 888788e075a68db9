"""The IR as text, for people."""

from __future__ import annotations

from translator.ir.facts import name_types
from translator.ir.graph import (
    UNDEFINED,
    Block,
    Branch,
    Const,
    Edge,
    FunctionIR,
    Op,
    Switch,
    Unit,
    Value,
)

# The attributes that tell one operation from another of its class, in the order shown.
_DETAILS = (
    *("operator", "relation", "cell", "attribute", "field", "variable", "bank", "symbol"),
    *("index", "bits", "width", "order"),
)
_NAMED = ("callee", "memory")
_CALLED = ("function", "thrower", "kind")


def format_unit(unit: Unit) -> str:
    return "\n".join(format_function(function) for function in unit.functions)


def format_heading(function: FunctionIR) -> str:
    results = f" -> {', '.join(map(repr, function.results))}" if function.results else ""
    return f"function {_quote(function.name)}{results}"


def format_function(function: FunctionIR) -> str:
    printer, lines = Printer(function), [format_heading(function)]
    for block in function.blocks:
        heading, *body = printer.block(block)
        lines += [f"  {heading}", *(f"    {line}" for line in body)]
    return "\n".join(lines) + "\n"


class Printer:
    """Gives each value and block of a function a name of its own."""

    def __init__(self, function: FunctionIR) -> None:
        self._names: dict[Value | Block, str] = {}
        self._taken: set[str] = set()
        self._counts: dict[str, int] = {}
        for block in function.blocks:
            self.name(block)

    def name(self, named: Value | Block) -> str:
        if named not in self._names:
            hint = named.name or ("b" if isinstance(named, Block) else "")
            name = named.name
            while not name or name in self._taken:
                count = self._counts[hint] = self._counts.get(hint, 0) + 1
                name = f"{hint}.{count}" if named.name else f"{hint}{count}"
            self._taken.add(name)
            self._names[named] = _quote(name)
        return self._names[named]

    def block(self, block: Block) -> list[str]:
        """A heading, and then a line for each operation."""
        params = ", ".join(f"{self.value(param)}: {param.fact!r}" for param in block.params)
        heading = f"{self.name(block)}({params}):" if params else f"{self.name(block)}:"
        edges = [self.edge(edge) for edge in block.end.edges]
        if isinstance(block.end, Switch):
            cases = [*block.end.cases, "else"]
            edges = [f"{case}: {edge}" for case, edge in zip(cases, edges, strict=True)]
        end = self.op(block.end) + (f" -> {', '.join(edges)}" if edges else "")
        return [heading + "  ; cold" * block.cold, *map(self.op, block.ops), end]

    def op(self, op: Op) -> str:
        kind = "".join(f"_{c.lower()}" if c.isupper() else c for c in type(op).__name__)[1:]
        own = vars(op)
        words = [kind, *(_quote(str(own[key])) for key in _DETAILS if key in own)]
        words += [_quote(own[key].name) for key in _NAMED if key in own]
        words += [getattr(own[key], "__name__", "?") for key in _CALLED if key in own]
        if "types" in own:
            words.append(name_types(own["types"]))
        text = " ".join([*words, ", ".join(map(self.value, op.args))]).rstrip()
        if op.fact.types:
            return f"{self.value(op)}: {op.fact!r} = {text}"
        return f"{self.value(op)} = {text}" if "callee" in own else text

    def edge(self, edge: Edge) -> str:
        args = ", ".join(map(self.value, edge.args))
        return f"{self.name(edge.block)}({args})" if args else self.name(edge.block)

    def value(self, value: Value) -> str:
        if isinstance(value, Const):
            return repr(value.value)
        return "undefined" if value is UNDEFINED else f"%{self.name(value)}"


def _quote(name: str) -> str:
    return name if name.isprintable() and " " not in name else repr(name)


def format_graph(unit: Unit) -> str:
    """The control-flow graph in Graphviz's language: a cluster for each function."""
    lines = ["digraph unit {", '  node [shape=box, fontname="monospace", fontsize=10];']
    lines.append('  edge [fontname="monospace", fontsize=10];')
    for number, function in enumerate(unit.functions):
        printer = Printer(function)
        nodes = {block: f"f{number}b{index}" for index, block in enumerate(function.blocks)}
        lines += [f"  subgraph cluster_{number} {{", f'    label="{_escape(function.name)}";']
        for block, node in nodes.items():
            text = "".join(f"{_escape(line)}\\l" for line in printer.block(block))
            style = ", color=gray, fontcolor=gray" * block.cold
            lines.append(f'    {node} [label="{text}"{style}];')
            for label, target in zip(_edge_labels(block), block.successors(), strict=True):
                attributes = f' [label="{label}"]' * bool(label)
                lines.append(f"    {node} -> {nodes[target]}{attributes};")
        lines.append("  }")
    return "\n".join([*lines, "}"]) + "\n"


def _edge_labels(block: Block) -> list[str]:
    if isinstance(block.end, Switch):
        return [*map(str, block.end.cases), "else"]
    return ["true", "false"] if isinstance(block.end, Branch) else [""] * len(block.end.edges)


def _escape(text: str) -> str:
    visible = "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)
    return visible.replace("\\", "\\\\").replace('"', '\\"')
