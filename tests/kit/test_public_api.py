"""The public names, which are frozen: adding one is a promise, and removing one breaks users."""

import ast
import inspect
import typing
from pathlib import Path

import pytest

import hotchunk
import interp
import interp.formats
import interp.session
import translator
from interp import formats, session

ROOT = Path(__file__).parents[2]

PUBLIC = {
    interp: """
        Dialect Instruction Machine Memory Register Registers host
        Bank BankedMachine BadInstruction Segment
        Dynamic F32 F64 I8 I16 I32 I64 Int U8 U16 U32 U64
        ByteArray Dict Function List Object Opaque Record UNSET Unset Value
        divide float_divide float_from_bits float_power float_to_bits parse_int remainder
        Address Constant Integer Label Name Operand Procedure Real RegisterNumber Site
        Decoded Encoding Image Listing Program Source end trap
        Reference Routine Statement
        Limits dialect_names find_dialect load load_text
        HotchunkError LoadError Stop Fault BudgetExceeded OutOfMemory OutOfSteps OutOfTime
        BadAddress BadPosition BadRegister CallDepthExceeded CallStackUnderflow
        DivisionByZero DivisionOverflow ReadOnlyAddress StackOverflow StackUnderflow
    """,
    interp.formats: """
        Word is_space split_words word_at byte_error suggest MAX_LABEL_LENGTH MAX_NESTING
        looks_numeric parse_name quote show_name unquote
        check_operand_count find_instruction look_up parse_operand is_statement mostly
        LineCache LineTable Pairs
        Pool Pooled decode_fields encode_field
        TRAP fold_trace name_targets show_instruction spell
    """,
    interp.session: "Entry Session",
    translator: "BackendUnavailableError JitWarning Runner Snapshot SnapshotError Stats",
}

DIALECT_FILES = sorted([*ROOT.glob("interp/dialects/**/*.py"), *ROOT.glob("examples/*.py")])


@pytest.mark.parametrize("module", PUBLIC, ids=lambda module: module.__name__)
def test_the_names_are_these(module):
    assert sorted(module.__all__) == sorted(PUBLIC[module].split())
    assert all(hasattr(module, name) for name in module.__all__)


@pytest.mark.parametrize("module", PUBLIC, ids=lambda module: module.__name__)
def test_every_name_is_in_the_reference(module):
    page = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    mentioned = [name for name in module.__all__ if f"`{name}`" in page or f"`{name}(" in page]
    assert mentioned == module.__all__


def test_dialects_import_only_what_a_user_can():
    allowed = {module.__name__: module.__all__ for module in PUBLIC if module is not translator}
    private = [
        f"{path.relative_to(ROOT)}: {node.module}.{alias.name}"
        for path in DIALECT_FILES
        for node in ast.walk(ast.parse(path.read_bytes()))
        if isinstance(node, ast.ImportFrom)
        and node.module.startswith(("interp", "translator"))
        and not node.module.startswith("interp.dialects.")
        for alias in node.names
        if alias.name not in allowed.get(node.module, ())
    ]
    assert DIALECT_FILES
    assert private == []


@pytest.mark.parametrize("module", [hotchunk, formats, session], ids=lambda it: it.__name__)
def test_annotations_can_be_evaluated(module):
    public = [getattr(module, name) for name in module.__all__]
    for kind in filter(inspect.isclass, list(public)):
        for name, member in inspect.getmembers_static(kind):
            if not name.startswith("_") or name.endswith("__"):
                public.append(getattr(member, "fget", getattr(member, "__func__", member)))
    annotated = [it for it in public if inspect.isclass(it) or inspect.isfunction(it)]
    assert sum(bool(typing.get_type_hints(each)) for each in annotated) > len(module.__all__) / 2
    assert typing.get_type_hints(hotchunk.load)["return"] is hotchunk.Program
