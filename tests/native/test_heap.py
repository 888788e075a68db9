import gc
import random
import sys
import weakref

import pytest

from interp import Object
from interp.machine.faults import OutOfMemory
from interp.machine.limits import Limits
from interp.machine.values import UNSET, Function
from tests.backends.units import ANYTHING, COUNT, WORD, Writer, machine
from tests.native.support import (
    churner,
    field,
    make_chain,
    make_garbage,
    native,
    new_object,
    repeat,
    sum_chain,
)
from translator.ir.facts import ANY_OBJECT, ANY_TEXT, TEXT, Fact
from translator.ir.heap_ops import SetField
from translator.ir.ops import (
    CallPython,
    CharToText,
    Compare,
    Concat,
    FunctionAttribute,
    IntToText,
    TextLength,
)
from translator.ir.unit_ops import LoadSlot, Reserve, Return, Save, StoreSlot
from translator.ir.variables import GlobalVariable
from translator.native.heap.collector import MIN_ALLOWANCE
from translator.native.state import layout

ENOUGH = MIN_ALLOWANCE // 16
"""Turns of `make_garbage` for several collections."""


def heap_top(run):
    return run.driver.bridge.areas["state"].words[layout.HEAP_TOP]


def collections(run):
    return run.driver.bridge.heap.collections


def test_cyclic_garbage_is_reclaimed():
    run = native(churner())
    run(Object(), ENOUGH)
    top = heap_top(run)
    run(Object(), 10 * ENOUGH)
    assert collections(run) > 30
    assert heap_top(run) < 1.2 * top


def test_a_node_with_two_fields_takes_32_bytes():
    root = Writer()
    root.leave(make_chain(root, 100_000))
    run = native(root)
    (head,) = run()
    run.driver.bridge.collect()
    names = 2
    assert run.driver.bridge.areas["state"].words[layout.LIVE] == 32 * (100_000 + names)
    assert head.fields()["value"] == 99_999


def test_a_chain_of_ten_million_survives():
    count = 10_000_000
    root = Writer()
    root.leave(sum_chain(root, make_chain(root, count), count))
    run = native(root)
    assert run() == [count * (count - 1) // 2]
    assert collections(run) > 3


def test_each_kind_of_root_keeps_its_values():
    root = Writer(COUNT)
    held = [new_object(root, value=number) for number in range(20)]  # more than there are registers
    text = root.add(Concat("held ", root.add(IntToText(root.params[0]))))
    root.add(Reserve(1))
    root.add(StoreSlot(0, new_object(root, value="on the stack")))
    saved = GlobalVariable("saved", ANYTHING)
    root.add(Save(saved, new_object(root, value="saved")))
    make_garbage(root, ENOUGH)
    repeat(root, ENOUGH, [], [], lambda turn: [root.add(IntToText(turn))][:0])
    root.leave(text, *[field(root, each, "value") for each in held], size=1)
    run = native(root)
    assert run(7) == ["held 7", *range(20)]
    assert run.vm.globals["saved"].fields() == {"value": "saved"}
    assert run.vm.stack[0].fields() == {"value": "on the stack"}


def test_deep_native_frames_are_roots():
    down = Writer(COUNT, name="down", results=[WORD])
    down.function.recursive = True
    (depth,) = down.params
    mine = new_object(down, value=depth)
    deeper = down.fork(down.compare("eq", depth, 50_000))
    make_garbage(down, ENOUGH)
    down.end(Return(0))
    down.block = deeper
    (below,) = down.call(down, depth, down.arithmetic("add", depth, 1))
    down.end(Return(down.arithmetic("add", below, field(down, mine, "value", WORD))))
    root = Writer()
    root.leave(*root.call(down, 0, 1))
    assert native(root, down)() == [sum(range(50_000))]


def test_slots_above_the_stack_never_dangle():
    size = 3 * layout.HEADROOM  # more than is reserved for an empty stack
    first, second = Writer(), Writer()
    first.add(Reserve(size))
    first.add(StoreSlot(size - 1, first.add(CharToText(0xE9))))
    first.leave()
    make_garbage(second, ENOUGH)
    second.add(Reserve(size))
    second.leave(size=size)
    run = native(first)
    run()
    run.use(second)
    run()
    assert run.vm.stack == [None] * size


def test_live_data_beyond_the_budget_ends_the_run():
    root = Writer(COUNT)
    root.leave(sum_chain(root, make_chain(root, root.params[0]), 3))
    run = native(root, vm=machine(limits=Limits(memory=16 << 20)))
    with pytest.raises(OutOfMemory):
        run(1 << 20)
    assert run(300_000) == [299_999 + 299_998 + 299_997]


def test_doubling_a_text_ends_at_the_budget():
    root = Writer(ANY_TEXT)
    root.leave(*repeat(root, 99, [ANY_TEXT], root.params, lambda _, s: [root.add(Concat(s, s))]))
    with pytest.raises(OutOfMemory):
        native(root, vm=machine(limits=Limits(memory=100 << 20)))("ab")


def test_blocks_pass_from_one_size_of_cell_to_another():
    root = Writer(ANY_TEXT, COUNT)
    text, count = root.params
    root.leave(*repeat(root, count, [ANY_TEXT], [""], lambda *_: [root.add(Concat(text, text))]))
    run = native(root)
    for bits in range(3, 21):
        assert run("x" * (1 << bits), 2 * MIN_ALLOWANCE >> bits + 2) == ["x" * (2 << bits)]
    assert heap_top(run) < 4 * MIN_ALLOWANCE


def test_giving_blocks_back_spares_the_live_ones_before_them():
    root = Writer()
    root.leave(make_chain(root, 300_000), sum_chain(root, make_chain(root, 3_000_000), 1))
    run = native(root)
    kept = run()[0]
    run.driver.bridge.collect()
    for value in reversed(range(300_000 - 50, 300_000)):
        assert kept.fields()["value"] == value
        kept = kept.fields()["next"]


def test_building_a_text_takes_linear_space():
    root = Writer(ANY_TEXT)
    (piece,) = root.params
    (built,) = repeat(root, 500_000, [ANY_TEXT], [""], lambda _, s: [root.add(Concat(s, piece))])
    root.leave(built, root.add(TextLength(built)))
    run = native(root)
    assert run("aé") == ["aé" * 500_000, 1_000_000]
    assert collections(run) == 0


@pytest.mark.parametrize("seed", range(3))
def test_texts_that_share_buffers_stay_as_they_were(seed):
    chance = random.Random(seed)
    expected = ["", "a", "é😀", "\ud83d", "\ude00", "0123456789abcde", "x" * 40_000]
    root = Writer(*[ANY_TEXT] * len(expected))
    arguments, texts = list(expected), list(root.params)
    for _ in range(60):
        left = chance.choice([-1, chance.randrange(len(texts))])
        right = chance.randrange(min(len(texts), 12))
        texts.append(root.add(Concat(texts[left], texts[right])))
        expected.append(expected[left] + expected[right])
    make_garbage(root, ENOUGH)
    lengths = [root.add(TextLength(text)) for text in texts]
    orders = [root.add(Compare("lt", TEXT, *texts[i : i + 2])) for i in range(len(texts) - 1)]
    root.leave(*texts, *lengths, *orders)
    ordered = [expected[i] < expected[i + 1] for i in range(len(texts) - 1)]
    assert native(root)(*arguments) == [*expected, *map(len, expected), *ordered]


def test_an_object_keeps_its_identity_and_fields_when_it_moves():
    function = Function("f", 1, 2)
    outer, inner = Object(), Object()
    fields = {"self": outer, "inner": inner, "text": "é", "f": function, "x": -0.5, "none": None}
    for name, value in fields.items():
        outer._set(name, value)
    inner._set("n", -3)
    assert native(churner())(outer, ENOUGH) == [outer]
    assert outer.fields() == fields
    assert (inner.fields(), inner._get("text"), inner._get("other")) == ({"n": -3}, UNSET, UNSET)


def test_a_long_python_chain_moves_without_recursion():
    head = None
    for number in range(50_000):
        node = Object()
        node._set("value", number)
        node._set("next", head)
        head = node
    root = Writer(ANYTHING)
    root.leave(sum_chain(root, root.params[0], 50_000))
    assert native(root)(head) == [sum(range(50_000))]


def test_any_number_of_field_names():
    target = Object()
    fields = {f"field {number}": f"text {number}" for number in range(25_000)}
    for name, value in fields.items():
        target._set(name, value)
    run = native(churner())
    run(target, ENOUGH)
    root = Writer(ANY_OBJECT)
    fresh = new_object(root, **{"field 24999": field(root, root.params[0], "field 20000")})
    root.leave(fresh)
    run.use(root)
    assert run(target)[0].fields() == {"field 24999": "text 20000"}
    assert target.fields() == fields


def test_a_host_function_can_keep_and_change_objects():
    kept = []

    def host(target):
        kept.append(target)
        target._set("text", "x" * (1 << 20))
        return Object()

    root = Writer()

    def body(turn):
        given = root.add(CallPython(host, ANY_OBJECT, 0, new_object(root, value=turn)))
        root.add(SetField("value", given, turn))
        return []

    repeat(root, 20, [], [], body)
    root.leave()
    run = native(root)
    run()
    assert collections(run) > 1
    assert [each.fields() for each in kept] == [
        {"text": "x" * (1 << 20), "value": number} for number in range(20)
    ]


def test_functions_met_later_have_their_attributes():
    root = Writer()
    root.add(Reserve(1))
    function = root.add(LoadSlot(Fact(ANYTHING.types), 0))
    root.leave(
        *[root.add(FunctionAttribute(name, function)) for name in ("name", "arity", "entry")]
    )
    run = native(root)
    for number in range(3):
        run.vm.stack.append(Function(f"é{number}", number, -number))
        assert run() == [f"é{number}", number, -number]


def test_an_object_cannot_go_to_a_second_machine():
    target = Object()
    native(churner())(target, 1)
    with pytest.raises(ValueError, match="another"):
        native(churner())(target, 1)


def test_a_proxy_keeps_the_memory_and_no_cycle_does():
    gc.disable()
    try:
        root = Writer()
        root.leave(new_object(root, value="kept"))
        run = native(root)
        (proxy,) = run()
        area = weakref.ref(run.driver.bridge.areas["heap"])
        del run
        assert proxy.fields() == {"value": "kept"}
        del proxy
        assert area() is None
    finally:
        gc.enable()


def test_an_exception_at_any_call_leaves_the_heap_whole():
    """Asynchronous exceptions arrive at calls. Raise one at each in turn."""
    run = native(churner())
    run(Object(), ENOUGH)
    survivors = []

    def interrupt(frame, event, _):
        nonlocal countdown
        if event in ("call", "c_return") and "translator" in frame.f_code.co_filename:
            countdown -= 1
            if countdown == 0:
                raise KeyboardInterrupt

    for calls in range(1, 10_000):
        outer, inner = Object(), Object()
        outer._set("next", inner)
        inner._set("value", f"text {calls}")
        survivors.append(outer)
        countdown = calls
        sys.setprofile(interrupt)
        try:
            run(outer, 10)
            run.driver.bridge.collect()
            break
        except KeyboardInterrupt:
            pass
        finally:
            sys.setprofile(None)
        run(Object(), 3000)
    assert calls > 100
    run(Object(), ENOUGH)
    texts = [each._get("next")._get("value") for each in survivors]
    assert texts == [f"text {number + 1}" for number in range(calls)]
