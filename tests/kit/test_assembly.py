"""The standard assembly, and defining dialects."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from interp import (
    I32,
    U8,
    Constant,
    Dialect,
    Dynamic,
    Encoding,
    Function,
    Label,
    LoadError,
    Name,
    Procedure,
    Reference,
    Routine,
    Statement,
    find_dialect,
    load,
    load_text,
)
from interp.assembly.literals import exact_bits
from interp.machine.traces import fold_trace


def make(**settings):
    dialect = Dialect("lox", cell=Dynamic(I32), **settings)
    dialect.instruction("const", Constant(U8), opcode=0)(lambda vm, value: vm.push(value))
    dialect.instruction("set", Name(U8), opcode=1)(lambda vm, name: vm.set_global(name, vm.pop()))
    dialect.instruction(",", Label, opcode=2)(lambda vm, label: vm.jump(label))
    dialect.instruction(";", Procedure, opcode=3)(lambda vm, routine: vm.call(routine))
    dialect.instruction(".", opcode=4)(lambda vm: vm.ret())
    return dialect


listed, encoded = make(), make(encoding=Encoding())
names = st.text(' ",;:\\\n\r\x1a\xa0\ufeff&.1-a', max_size=3) | st.text(max_size=3)
constants = st.none() | st.booleans() | st.integers(I32.min, I32.max) | st.floats() | names


def exactly(value):
    if isinstance(value, Function):
        return value.name, value.arity
    return type(value), exact_bits(value) if isinstance(value, float) else value


@pytest.mark.parametrize("dialect", [listed, encoded])
@settings(max_examples=80, deadline=None, database=None)
@given(st.lists(constants, max_size=5), st.lists(names, min_size=4, max_size=4, unique=True))
def test_an_outline_survives_saving_and_disassembly(run, dialect, values, names):
    main, routine, label, variable = names
    const, set_global, jump, call, ret = dialect.instructions.values()
    body = [Statement(jump, Reference(label)), Statement(ret), label]
    body += [Statement(call, Reference(routine)), *(Statement(const, each) for each in values)]
    callee = [Statement(const, Reference(routine)), Statement(set_global, variable), Statement(ret)]
    extension, data = dialect.save([Routine(main, body), Routine(routine, callee, arity=2)])

    saved = load(data, dialect, name="saved" + extension)
    for program in saved, load_text(saved.disassemble(), dialect):
        result = run(program)
        assert result.report == ""
        assert list(map(exactly, result.vm.stack)) == list(map(exactly, values))
        assert exactly(result.vm.globals[variable]) == (routine, 2)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("cnst 1", "did you mean 'const'"),
        ("const", "takes 1 operand, not 0"),
        ("const 2147483648", "out of range"),
        ('const "open', "expected a string"),
        (r'const "\q"', "unknown escape"),
        ("const &f", "unknown routine 'f'"),
        ("a:\na:", "2:1: error: label 'a' is defined twice"),
        ('loop: "," lop', "did you mean 'loop'"),
        ("\n".join(f"const {n}" for n in range(257)), "257:1: error: too many constants"),
    ],
)
def test_errors(text, message):
    with pytest.raises(LoadError, match=message):
        load_text(text, encoded)


@pytest.mark.parametrize(
    ("dialect", "text", "output"),
    [
        ("tinyvm", "Push 4\nCall f\nPrint\n.routine f\nIncr\nRet", "5"),
        ("uvm", ".entry m\n.routine f\nINC r0\nRET\n.routine m\nCALL f\nDBGREG r0", "r0 = 1\n"),
        ("vsvm", "ICONST, 7\n.data 14", "7\n"),
    ],
)
def test_a_dialect_with_its_own_format_loads_it_too(run, dialect, text, output):
    result = run(load_text(f".dialect {dialect}\n{text}"))
    assert result.output.endswith(output)
    assert result.report == ""


def test_a_replacement_keeps_its_opcode_and_leaves_the_parent_alone(run):
    calc = find_dialect("calc")
    product = calc.derive("product", stack_size=2)
    product.instruction("OpAdd")(lambda vm: vm.push(vm.pop() * vm.pop()))
    assert run(load_text("3 + 4", product)).output == "12\n"
    assert "stack overflow" in run(load_text("1 + (2 + 3)", product)).report
    assert run(load_text("1 + (2 + 3)", calc)).output == "6\n"


def test_slips_in_a_definition_are_refused():
    with pytest.raises(ValueError, match="opcode 0 is already const's"):
        make().instruction("other", opcode=0)
    with pytest.raises(ValueError, match="already defined"):
        make().instruction("const", opcode=9)
    with pytest.raises(TypeError, match="no setting 'size'"):
        make().derive("other", size=1)


def test_a_long_trace_is_folded_and_accounts_for_every_frame():
    assert fold_trace([1, 1, 2], str) == ["1", "1", "2"]
    assert fold_trace([1] + [2] * 999_999, str) == [
        "1",
        "2",
        "\t... 999,998 more frames at the same place",
    ]
    mutual = fold_trace([1, 2] * 500_000, str)
    assert mutual == [*"12" * 5, "\t... 999,980 more frames ...", *"12" * 5]
