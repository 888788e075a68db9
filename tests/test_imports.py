"""What pyproject.toml's layers cannot say: how single modules may import one another."""

import ast
from graphlib import TopologicalSorter
from pathlib import Path

import grimp

ROOT = Path(__file__).parents[1]
PACKAGES = ("hotchunk", "interp", "translator")
ON_DEMAND = {
    ("interp.dialect", "interp.assembly.assembler"),
    ("interp.dialect", "interp.code.image"),
    ("interp.dialect", "interp.code.surroundings"),
    ("interp.dialect", "interp.references"),
    ("interp.code.program", "interp.assembly.disassembler"),
    ("interp.assembly.linker", "interp.loading"),
    ("interp.dialects.jex.formats", "interp.dialects.jex.session"),
}
"""Methods such as `Program.disassemble`, which import a higher module when they are called."""


def test_there_is_no_cycle():
    graph = grimp.build_graph(*PACKAGES, exclude_type_checking_imports=True, cache_dir=None)
    for importer, imported in ON_DEMAND:
        (found,) = graph.get_import_details(importer=importer, imported=imported)
        source = (ROOT / f"{importer.replace('.', '/')}.py").read_text("utf-8").splitlines()
        assert source[found["line_number"] - 1].startswith(" ")
        graph.remove_import(importer=importer, imported=imported)
    needs = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    assert len(list(TopologicalSorter(needs).static_order())) == len(graph.modules)


def test_no_module_imports_a_private_name():
    private = [
        f"{path.relative_to(ROOT)}: {alias.name}"
        for package in PACKAGES
        for path in (ROOT / package).rglob("*.py")
        for node in ast.walk(ast.parse(path.read_bytes()))
        if isinstance(node, ast.ImportFrom) and node.module.startswith(PACKAGES)
        for alias in node.names
        if alias.name.startswith("_") and not node.module.endswith(".primitives")  # those are C's
    ]
    assert private == []
