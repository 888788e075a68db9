"""The source language. tests/programs/jex has whole programs."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from interp import LoadError, Source, load, load_text
from interp.dialects.jex import jex
from interp.dialects.jex.compiler import compile_source
from interp.dialects.jex.program import JexProgram
from interp.machine.limits import MAX_NESTING

quick = settings(max_examples=100, deadline=None, database=None)


def compile_text(text):
    return load_text(text, name="test.jex")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("var count = 1;\nprintln(cont);", "(?s)2:9: error: undeclared name 'cont'.*'count'"),
        ("whle (true) {}", "did you mean 'while'"),
        ("let x = 1;", "did you mean 'var'"),
        ("x = 1;", "undeclared name 'x'"),
        ("fn f() { return g; } var g = 1;", "undeclared name 'g'"),
        ("{ var x = x; }", "undeclared name 'x'"),
        ("var x = 1\n\nvar y = 2;", "1:10: error: expected ';', found 'var'"),
        ("var f = 1;\nfn f() {}", "2:4: error: 'f' is already declared"),
        ("fn f(a) { var a = 1; }", "'a' is already declared"),
        ("fn f(a) { fn g() { return a; } }", "no closures"),
        ("{ fn f() { f = 1; } }", "cannot assign to its own name"),
        ("var str = 1;", "'str' is a built-in function"),
        ("println = 1;", "cannot be assigned"),
        ("class A {}", "'class' is reserved, and not supported"),
        ("1 + 2 = 3;", "only a variable or a field"),
        ("var o = object(); -o.x = 3;", "only a variable or a field"),
        ("var x = 1; if (x = 1) {}", "write '=='"),
        ("if (true) println(1);", "expected '{'"),
        ("println(1,);", "expected an expression"),
        ("println(", "found the end of the file"),
        ("f();\nif (true) {\nfn f() {}", "2:11: error: this '{' is never closed"),
        ("}", "closes nothing"),
        ("7 % 2;", "written 'mod'"),
        ('"abc\n";', "not closed"),
        (r'"\q";', "unknown escape"),
        ("2147483648;", "too large"),
        ("1 -2147483648;", "too large"),
        ("1" * 5000 + ";", "too large"),
        ("12ab;", "neither"),
        (f'"{"é" * 32768}";', "only 65,535 bytes"),
        ("".join(f"{n};" for n in range(256)), "only 255 constants"),
        ("null;" * 32768, "only 65,535 bytes of code"),
        ("1;" * 22000, "only 65,535 bytes of code"),
        ("{ fn f() {} }" * 256, "only 255 functions"),
        ("fact(" + "1," * 255 + "1);", "only 255 arguments"),
        ("{" + "".join(f"var v{n} = 0;" for n in range(256)) + "v255; }", "needs slot 256"),
        ("(" * (MAX_NESTING + 1), f"more than {MAX_NESTING} deep"),
        ("while (false) {" * 150 + "}" * 150, "nested too deeply"),
    ],
    ids=lambda value: value[:20],
)
def test_errors(text, message):
    with pytest.raises(LoadError, match=message):
        compile_text(text)


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("1 < 2 && 3 < 4;", "1:7: warning: in Jex, '&&' binds more tightly than '<'"),
        ("true || 1 == 1;", "'||' binds more tightly than '=='"),
        ("var x = 1; fn f(x) { fn g() { return x; } }", "this is the global 'x'"),
    ],
)
def test_warnings(text, warning):
    [found] = compile_text(text).warnings
    assert warning in found


def test_parentheses_silence_the_warning():
    assert compile_text("(1 < 2) && (3 < 4); (true && true) == true;").warnings == []


@pytest.mark.parametrize(
    ("before", "inner", "after"),
    [("(", "7", ")"), ("same(", "7", ")"), ("0 + 1 * -(", "-7", ")"), ("str(", "7", ")")],
)
def test_expressions_nest_to_the_limit(run, before, inner, after):
    depth = MAX_NESTING - 1
    text = f"fn same(x) {{ return x; }} println({before * depth}{inner}{after * depth});"
    assert run(text).output == "7\n"


@pytest.mark.parametrize(("before", "after"), [("{", "}"), ("fn f() {", "} f();")])
def test_statements_nest_to_the_limit(run, before, after):
    assert (
        run(before * (MAX_NESTING - 1) + "println(7);" + after * (MAX_NESTING - 1)).output == "7\n"
    )


@pytest.mark.parametrize(
    ("text", "output"),
    [
        ("println(0" + " + 1" * 5000 + ");", "5000"),
        ("println(" + "!" * 5001 + "true);", "false"),
        ("println(false" + " || false" * 2000 + " || 7);", "7"),
        ("var o = object(); o.o = o; println(o" + ".o" * 5000 + ");", "object"),
        ("if (false) {} else " * 2000 + "{ println(7); }", "7"),
        ("if (true) { println(7); } else " * 2000 + "{}", "7"),
        ("if (true) {" * 100 + "println(7);" + "}" * 100, "7"),
    ],
    ids=lambda value: value[:20],
)
def test_long_chains(run, text, output):
    assert run(text).output == output + "\n"


# Jump relays: random control flow, padded so that its jumps have every length, against a model.

blocks = st.recursive(
    st.lists(st.tuples(st.just("work"), st.integers(0, 60), st.integers(0, 2)), max_size=2),
    lambda inner: st.lists(
        st.tuples(st.just("loop"), st.integers(0, 2), inner)
        | st.tuples(st.just("branch"), inner, inner)
        | st.tuples(st.just("work"), st.integers(0, 60), st.integers(0, 2)),
        max_size=3,
    ),
    max_leaves=10,
)


def spell(block):
    text = ""
    for statement in block:
        match statement:
            case "work", count, odd_bytes:
                text += f"t = (t * 3{' + 1' * count}) mod 1009;" + "1;" * odd_bytes
            case "loop", count, body:
                text += f"{{ var i = 0; while (i < {count}) {{ {spell(body)} i = i + 1; }} }}"
            case "branch", even, odd:
                text += f"if (t mod 2 == 0) {{ {spell(even)} }} else {{ {spell(odd)} }}"
    return text


def model(block, total):
    for statement in block:
        match statement:
            case "work", count, _:
                total = (total * 3 + count) % 1009
            case "loop", count, body:
                for _ in range(count):
                    total = model(body, total)
            case "branch", even, odd:
                total = model(odd if total % 2 else even, total)
    return total


@quick
@given(blocks)
def test_control_flow_of_any_length(run, block):
    result = run(f"var t = 1; {spell(block)} println(t);", steps=10**6)
    assert (result.output, len(result.vm.stack)) == (f"{model(block, 1)}\n", 1)


@pytest.mark.parametrize("padding", range(0, 260, 20))
def test_a_short_loop_in_a_long_one_gets_no_relay(run, padding):
    def steps(count):
        work = "null;" * (padding // 2)
        inner = f"var i = 0; while (i < {count}) {{ {'null;' * 50} i = i + 1; }}"
        text = f"var go = true; while (go) {{ {work} {inner} {'null;' * 200} go = false; }}"
        return run(text).vm.steps

    assert steps(3) - steps(2) == 100 + 10


PIECES = [
    "var",
    "fn",
    "if",
    "else",
    "while",
    "return",
    "mod",
    "true",
    "x",
    "f",
    "str",
    "fact",
    "1",
    "2147483648",
]
PIECES += [*'(){};,.=-!"\\\n', "&&", "||", "<", "//", "var x = 1;", "fn f(x) {", "if (x) {", "x;"]


@settings(quick, max_examples=300)
@given(st.binary(max_size=40) | st.lists(st.sampled_from(PIECES)).map(" ".join).map(str.encode))
def test_any_bytes_are_a_program_or_a_load_error(data):
    try:
        program = load(data, name="test.jex")
    except LoadError as error:
        assert str(error).startswith("test.jex:")
    else:
        assert load(program.to_bytes(), name="test.jexb").to_bytes() == program.to_bytes()


def test_a_later_entry_builds_on_an_earlier_one(run):
    first = compile_source(Source("fn f() { return str; } var x = 1;"))
    with pytest.raises(LoadError):
        compile_source(Source("fn g() {} var y = missing;"), first)
    second = compile_source(Source("var x = 2; fn g() { return f() == str; }"), first)
    assert (first.globals, second.globals) == ({"f", "x"}, {"f", "g", "x"})
    assert second.chunks[1:3] == first.chunks[1:]

    earlier = JexProgram(jex, first.chunks)
    later = JexProgram(jex, second.chunks, earlier=earlier)
    entry = earlier.functions["f"]
    assert later.at(entry).operands[0] is earlier.at(entry).operands[0]
