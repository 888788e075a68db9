"""Blocks of input and output, standard error, polling and arguments."""

import contextlib
import io
import os

import pytest

from interp import I64, U8, BadAddress, Machine, Memory, Registers, load_text
from tests.emulation.rig import ENGINES, Rig
from translator import Runner
from translator.cli.run import COMMAND

each_engine = pytest.mark.parametrize("engine", ENGINES)


class Board(Machine[int]):
    r = Registers(I64, 3)
    ram = Memory(U8, 1 << 17)


def write(vm):
    vm.write("<")
    vm.write_block(vm.ram, vm.r[0], vm.r[1], error=vm.r[2] == 2)
    vm.write_error(f"{vm.r[1]}>")


@each_engine
def test_output_and_errors_keep_their_order(engine):
    both = io.BytesIO()
    rig = Rig(Board, write, engine, stdout=both, stderr=both)
    data = bytes(range(256)) * 512
    rig.vm.ram.fill(0, data)
    expected = b""
    for stream in 1, 2:
        for count in -1, 0, 3, 100_000:
            assert rig(65, count, stream) is None
            expected += b"<%s%d>" % (data[65 : 65 + max(count, 0)], count)
        assert type(rig(65, 1 << 17, stream)) is BadAddress
        expected += b"<"
    assert both.getvalue() == expected
    rig.assert_compiled()


def poll(vm):
    if not vm.input_ready():
        vm.r[1] = -1
    elif vm.r[0] == 1:
        vm.r[1] = vm.read_byte()
    else:
        vm.r[1] = vm.read_block(vm.ram, 0, vm.r[0])


@each_engine
@pytest.mark.skipif(os.name != "posix", reason="pipes cannot be polled")
def test_input_is_polled_and_read_as_it_comes(engine):
    reading, writing = os.pipe()
    with open(reading, "rb") as stdin:
        rig = Rig(Board, poll, engine, stdin=stdin)

        def read(count):
            assert rig(count) is None
            return rig.vm.r[1]

        assert read(1) == -1
        os.write(writing, b"abcde")
        # The first read takes all five into the stream's buffer, and leaves the pipe empty.
        assert [read(1), read(2), read(100), read(100)] == [ord("a"), 2, 2, -1]
        assert bytes(rig.vm.ram.read(0, 3)) == b"de\0"
        assert os.get_blocking(reading)
        os.close(writing)
        assert read(100) == 0
    rig.assert_compiled()


def echo(vm):
    vm.write(f"{len(vm.arguments())} {vm.arguments()[vm.r[0]]};")


@each_engine
def test_arguments(engine):
    output = io.BytesIO()
    rig = Rig(Board, echo, engine, arguments=["-x", "é"], stdout=output)
    rig(1), rig(0)
    assert output.getvalue().decode() == "2 é;2 -x;"
    rig.assert_compiled()


@pytest.mark.parametrize(
    ("line", "file", "guest"),
    [
        ("--jit f -- --jit -- b", "f", "--jit -- b"),
        ("--dialect calc -- -f", "-f", ""),
        ("--dialect calc -- -f -- a", "-f", "a"),
        ("f --jit", "f", ""),
    ],
)
def test_the_command_line_is_split(line, file, guest):
    arguments = COMMAND.parse("run", line.split())
    (positional,) = (option for option in COMMAND.options if not option.flags)
    assert (str(arguments[positional]), list(arguments.for_guest)) == (file, guest.split())


def test_output_can_be_redirected_to_text():
    with contextlib.redirect_stdout(io.StringIO()) as output:
        Runner(load_text("40 + 2", "calc")).run()
    assert output.getvalue() == "42\n"
