"""Handlers that must lift. They live here because pytest rewrites the asserts in a test module."""

from interp import (
    I8,
    I16,
    I64,
    U8,
    U16,
    U32,
    UNSET,
    Fault,
    Function,
    Machine,
    Memory,
    Object,
    Register,
    Registers,
    host,
)
from tests.lift.bench import ANY

CASES = []


class Chip(Machine[int]):
    v = Registers(U8, 16)
    flag = Register(I8)
    ram = Memory(U8, 64, code=True)
    screen = Memory(U8, 128)
    WIDTH = 16

    def push(self, value):
        super().push(value + 1)

    @property
    def pair(self):
        return self.v[0] << 8 | self.v[1]

    @pair.setter
    def pair(self, value):
        self.v[0], self.v[1] = value >> 8, value

    def describe(self, number):
        return f"v{number} is {self.v[number]}"


def case(cell, depth=2, operands=(), machine=Machine):
    def register(handler):
        CASES.append((handler, cell, depth, operands, machine))
        return handler

    return register


def on_chip(*operands, cell=U8, depth=2):
    return case(cell, depth, operands, Chip)


# Assignment and functions


@case(I64)
def unpacking(vm):
    (a, b), *rest, last = (vm.pop(), vm.pop()), 1, 2, 3
    a, b = b, a
    c = d = a - b
    e: int = c + sum(rest) + last
    e *= d
    vm.push(e)


@case(I8, 1)
def unpacking_the_wrong_number(vm):
    a, b = (1, 2, 3) if vm.peek() > 1 else (1,) if vm.peek() else (1, 2)
    vm.push(a + b)


@case(ANY)
def augmented_assignment_has_its_own_message(vm):
    a = vm.pop()
    a += vm.pop()
    vm.push(a)


@case(I8)
def closures_see_later_assignments(vm):
    def scaled(function):
        return lambda value: function(value) * factor

    @scaled
    def shifted(value, by=vm.pop()):  # noqa: B008
        return value + by

    factor = 2
    factor += vm.peek()
    vm.push(shifted(3))


@case(I8, 3, (3,))
def a_list_of_its_own(vm, count):
    items = [vm.pop() for _ in range(count)]
    alias = items
    if items[0] > 0:
        alias.append(5)
    items += [items.pop(0)]
    items[1] -= 1
    items.reverse()
    for item in alias:
        vm.push(item)


@case(I8, 3)
def generators_are_lazy(vm):
    vm.push(any(vm.pop() > 1 for _ in range(3)))


# Control


@case(ANY, 1)
def matching_values(vm):
    match vm.pop():
        case None | False:
            vm.push("nothing")
        case 1 | "a":
            vm.push("first")
        case int(number) if number < 0:
            vm.push(-number)
        case Function(arity=2, name=name):
            vm.push(name)
        case float() | str() as other:
            vm.push(other + other)
        case _:
            vm.push(None)


@case(ANY)
def matching_tuples(vm):
    match vm.pop(), vm.pop():
        case (int(a), int(b)):
            vm.push(a + b)
        case (str(), *rest):
            vm.push(rest[0])
        case (_, _, _):
            vm.push(3)
        case [a, True]:
            vm.push(a)


@case(I8)
def assertions(vm):
    a, b = vm.pop(), vm.pop()
    assert a != 1
    assert b > 0, f"{b} with {vm.size}"
    vm.push(a // b)


@case(I8)
def many_branches(vm):
    a, b = vm.pop(), vm.pop()
    total, word = 0, ""
    for bit in range(8):
        if a >> bit & 1:
            total += bit
            word = "odd" if bit % 2 else None
        elif b == bit:
            break
    else:
        total = -total
    vm.write(f"{total} {word}")


@case(I64, 1)
def wide_integers_stay_apart_from_other_types(vm):
    a, best = vm.pop(), None
    for bit in range(6):
        if a >> bit & 1:
            best = a << 70 + bit
    vm.write(str(best))


@case(I64)
def euclid(vm):
    a, b = vm.pop(), vm.pop()
    while b:
        a, b = b, a % b
    vm.push(a)


@case(I64, 1)
def counting_bits(vm):
    bits, count = vm.pop() & 0xFFFF_FFFF, 0
    while bits:
        if bits & 1:
            count += 1
        bits >>= 1
    vm.push(count)


@case(U8)
def power_by_squaring(vm):
    base, exponent, result = vm.pop(), vm.pop(), 1
    while True:
        if exponent & 1:
            result = I64(result * base)
        exponent >>= 1
        if not exponent:
            break
        base = I64(base * base)
    vm.push(result)


@case(I8)
def nested_loops(vm):
    a, b, total = vm.pop(), vm.pop(), 0
    for i in range(a, b, 9):
        if i % 5 == 0:
            continue
        for j in range(i, 0, -40):
            total = U32(total * 31 + j)
            if total % 97 == 0:
                vm.push(j)
                return
    else:
        vm.write(f"{total}")


@case(I8, 3)
def summing_the_stack(vm):
    total = 0
    for _ in range(vm.pop()):
        total -= vm.pop()
    vm.write(str(total))


@case(I8, 1)
def a_while_with_a_known_test(vm):
    shift, value = 0, vm.pop()
    while shift < 64:
        vm.set_global(f"byte{shift}", value << shift >> 3)
        shift += 16


@case(I8, 1)
def a_long_loop_that_only_unrolling_bounds(vm):
    value = vm.pop()
    for _ in range(70):
        value = value * 3 + 1
    vm.write(str(value))


@case(ANY, 1)
def a_loop_that_changes_a_type(vm):
    value, text = None, ""
    while vm.size:
        value = (vm.pop(), value)[0]
        text += "x"
    vm.push(value)
    vm.push(text)


# Exceptions


class OwnFault(Fault):
    def __init__(self, *values, note=""):
        super().__init__(f"{values} {note}")


NAMES = {0: "zero"}


@case(I8)
def raising_is_left_to_python(vm):
    a, b = vm.pop(), vm.pop()
    if a > b:
        raise OwnFault([NAMES.get(x, x) for x in sorted({a, b})], note=NAMES[a - 1]) from None
    if a < b:
        raise Fault from ValueError(a, type(b))
    raise 5  # noqa: B016


@on_chip(3)
def raising_reads_the_machine_first(vm, number):
    vm.v[number] = vm.pop()
    vm.flag = -1
    if vm.peek() == 0:
        raise Fault(f"{NAMES[0]} {vm.size} {vm.v[number]:#x} {vm.flag} {vm.pair} {vm.pc}")
    if vm.peek() == 1:
        raise Fault(f"{vm.pop()} then {vm.size}")
    if vm.peek() == 2:
        raise Fault(vm.describe(number) + vm.program.locate(vm.pc))
    error = OwnFault(vm.peek(), note=vm.ram[2])
    raise error if vm.size > 5 else complaint(vm, 2)


def complaint(vm, number):
    return Fault(f"v{number} holds {vm.v[number]}")


# The machine


@case(I8, 3, (1,))
def the_stack(vm, slot):
    position = vm.pop()
    vm.set(position, vm.get(vm.base + slot) + vm.size + vm.depth + vm.stack_size)
    vm.truncate(vm.peek())


@case(I8, 1)
def pushing_until_it_overflows(vm):
    for number in range(vm.pop()):
        vm.push(number * 100)


@case(I8)
def transfers(vm):
    choice, target = vm.pop(), vm.peek()
    match choice:
        case 0:
            vm.jump(vm.pc + target)
        case 1:
            vm.call(4, slots=target)
        case 2:
            vm.ret()
        case 3:
            vm.ret(target, base=2)
        case 9:
            vm.halt()
        case -1:
            vm.pc += 2
        case -7:
            vm.ret(target)


@case(ANY)
def globals_and_fields(vm):
    value, target = vm.pop(), vm.peek()
    vm.set_global("g", value)
    vm.set_field(target, "x", vm.get_global("g"))
    fresh = Object()
    vm.set_field(fresh, "y", vm.get_field(target, "x"))
    vm.push(fresh)
    vm.push(vm.get_field(fresh, "z") is UNSET)
    vm.push(fresh is target)


@case(ANY, 1)
def storing_what_does_not_fit(vm):
    vm.push(vm.get_global("missing") if vm.pop() else (1, 2))


@case(ANY, 1)
def output(vm):
    vm.write_byte(vm.peek()) if type(vm.peek()) is not str else None
    vm.write(vm.pop())


@case(I64, 1)
def input_and_output(vm):
    vm.write(f"{vm.read_line()}{vm.read_byte()} {chr(vm.pop() & 0xDFFF)}" + "\n")


@on_chip(2)
def registers(vm, number):
    vm.v[number] += vm.pop()
    vm.flag = vm.v[number] - len(vm.v)
    vm.pair += sum(vm.v)
    vm.push(vm.v[vm.pop()])


@on_chip(cell=I8)
def a_register_chosen_at_run_time(vm):
    vm.v[vm.pop()] = vm.pop()


@on_chip(16, depth=0)
def a_register_that_does_not_exist(vm, number):
    vm.v[number] = 1


@on_chip(depth=1)
def iterating_over_a_bank_sees_changes(vm):
    for number, value in enumerate(vm.v):
        vm.v[(number + 1) % 16] = value + vm.peek()


@on_chip(cell=I8)
def memory(vm):
    address, value = vm.pop(), vm.pop()
    vm.ram[address] += value
    vm.ram.store(value, I16, vm.ram.load(address * 7, U32, "big") + 1)
    vm.ram.fill(60 + address, (vm.v[number] for number in range(3)))
    vm.screen.fill(address, (1, 2, value))


@on_chip(depth=1)
def a_text_in_memory(vm):
    address = vm.pop()
    while (byte := vm.ram[address]) % 16:
        vm.write_byte(byte)
        address += 1


@on_chip(depth=0)
def clearing_and_reading_a_memory(vm):
    vm.push(sum(vm.screen))
    for address in range(len(vm.screen)):
        vm.screen[address] = 0


@on_chip(15)
def sprite(vm, height):
    x, y = vm.pop(), vm.pop()
    vm.v[15] = 0
    for row in range(height):
        bits = vm.ram[row]
        for column in range(8):
            if bits & 0x80 >> column:
                at = (y + row) % 8 * vm.WIDTH + (x + column) % vm.WIDTH
                if vm.screen[at]:
                    vm.v[15] = 1
                vm.screen[at] ^= 1


@host(returns=U16)
def checksum(memory, pair, *, scale):
    memory[0] = pair[0]
    return sum(memory) * scale // pair[1]


@on_chip()
def a_host_function(vm):
    vm.push(checksum(vm.ram, (vm.pop(), vm.pop()), scale=1000) >> 8)
    vm.push(vm.ram[0])
