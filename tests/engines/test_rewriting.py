"""Code that changes itself stays compiled."""

import pytest

from interp import Limits, find_dialect, load_text
from tests.engines.support import EXAMPLES, each_backend
from tests.fuzz.machines import patcher
from translator.outcome import Setting, describe_difference, observe
from translator.stats import FORM

pebble = find_dialect(EXAMPLES / "pebble.py")
TURNS = 20 * 256


def on_pebble(body, data=""):
    text = f"set r2 {TURNS}; top: {body}; addi r1 r1 1; blt r1 r2 top; print r4; halt; {data}"
    return load_text(text.replace(";", "\n"), pebble, name="test.hasm")


def on_patcher(body):
    """`{n}` stands for the address n cells after the label `hole`."""

    def assemble(hole):
        inner = body.format(*range(hole, hole + 4))
        text = f"set r7 20; top: {inner}; add r6 1; jnz r6 top; show r0; add r7 255; jnz r7 top"
        return load_text(text.replace(";", "\n"), patcher, name="test.hasm")

    return assemble(assemble(0).labels["hole"])


# Each comes with the most forms that it needs.
PROGRAMS = {
    "an operand in a byte": (on_patcher("store r6 {2}; hole: add r0 0; xor r0 5"), 1),
    "an operand, after it has run": (on_patcher("hole: add r0 0; xor r0 5; store r6 {2}"), 1),
    "an operand, after a load in one handler": (on_patcher("inc {2}; hole: add r0 0; xor r0 5"), 1),
    "an operand, after another store": (on_patcher("tally r6 {2}; hole: add r0 0; xor r0 5"), 1),
    "an operand, by the host": (on_patcher("poke r6 {2}; hole: add r0 0; xor r0 5"), 1),
    "a store's own operand": (on_patcher("hole: store r6 2000; store r6 {2}; load r0 1999"), 1),
    "an opcode in a byte": (
        on_patcher("load r1 {0}; xor r1 15; store r1 {0}; hole: add r0 77"),
        2,
    ),
    "an operand in a word": (
        on_pebble(
            "load r3 r0 model; add r3 r3 r1; store r3 r0 hole; hole: halt", "model: addi r4 r4 0"
        ),
        1,
    ),
    "a jump's target": (
        on_pebble(
            "andi r3 r1 1; load r3 r3 jumps; store r3 r0 hole; hole: halt;"
            "one: addi r4 r4 1; two: addi r4 r4 10",
            "jumps: jump one; jump two",
        ),
        1,
    ),
    "an opcode in a word": (
        on_pebble(
            "andi r3 r1 3; load r3 r3 models; store r3 r0 hole; hole: halt",
            "models: add r4 r4 r1; xor r4 r4 r2; subi r4 r4 9; shli r4 r4 1",
        ),
        4,
    ),
    "an instruction in a callee": (
        on_pebble(
            "andi r3 r1 1; load r3 r3 models; store r3 r0 hole; call hole",
            "hole: halt; ret; models: add r4 r4 r1; xor r4 r4 r2",
        ),
        2,
    ),
    "data among the instructions": (
        on_pebble(
            "store r1 r0 cell; jump over; cell: .data 0; over: load r3 r0 cell; add r4 r4 r3"
        ),
        0,
    ),
    "data after a branch that is always taken": (
        on_pebble(
            "store r1 r0 cell; bge r1 r0 over; cell: .data 0; over: load r3 r0 cell; add r4 r4 r3"
        ),
        1,
    ),
}


def agreeing(program, engine, threshold, limits=None):
    expected = observe(program, Setting("interp"), limits=limits)
    actual = observe(program, Setting(engine, threshold), limits=limits)
    assert describe_difference(expected, actual) is None
    assert limits or expected.error is None
    return actual.stats


@each_backend
@pytest.mark.parametrize("threshold", [0, 7])
@pytest.mark.parametrize("name", PROGRAMS)
def test_changing_on_every_turn_needs_no_python(name, engine, threshold):
    program, forms = PROGRAMS[name]
    stats = agreeing(program, engine, threshold)
    assert stats.interpreted_steps < TURNS / 10 and stats.crossings < TURNS / 10
    assert stats.hand_overs.get(FORM, 0) <= forms
    assert len(stats.compilations) < 12


@each_backend
@pytest.mark.parametrize("steps", range(1000, 1007))
def test_trying_several_forms_is_one_step(engine, steps):
    agreeing(PROGRAMS["an opcode in a word"][0], engine, 7, Limits(steps=steps))


@each_backend
def test_an_instruction_may_have_more_forms_than_are_kept(engine):
    models = ";".join(f"add r{4 + n % 10} r{n // 10} r1" for n in range(100))
    body = "remui r3 r1 100; load r3 r3 models; store r3 r0 hole; hole: halt"
    agreeing(on_pebble(body, f"models: {models}"), engine, 200)
