"""Prints a C program with much code, all of it hot: about 20,000 instructions."""

import random

COUNT = 200
LEAVES = COUNT // 4
chance = random.Random(1)


def statement(number: int) -> str:
    x, y, z = chance.sample("abcd", 3)
    constant, shift, slot = (
        chance.randrange(3, 2000),
        chance.randrange(1, 31),
        chance.randrange(256),
    )
    forms = [
        f"{x} += ({y} ^ {constant}) + ({z} >> {shift});",
        f"{x} ^= rotate({y}, {shift}) + {z};",
        f"{x} = {x} * {constant | 1} + {y};",
        f"{x} += cells[{y} & 255] ^ {z};",
        f"cells[{slot}] += {x} ^ {y};",
        f"if (({y} & 63) == {constant % 64}) {x} -= cells[{slot}]; else {x} += {z};",
        f"for (u32 i = 0; i < turns; i++) {x} += cells[({y} + i) & 255];",
    ]
    if number >= LEAVES:
        forms.append(f"{x} ^= f{chance.randrange(LEAVES)}({y}, {z});")
    return chance.choice(forms)


print('#include "rt.h"\nu32 cells[256], turns = 2;')
for number in range(COUNT):
    print(f"__attribute__((noinline)) static u32 f{number}(u32 a, u32 b) {{")
    print(f"    u32 c = a + {number}, d = b ^ cells[{number % 256}];")
    for _ in range(14):
        print("   ", statement(number))
    print("    return (a ^ b) + (c ^ d);\n}")
print("u32 run(void) {\n    u32 sum = 1;\n    for (u32 round = 0; round < SIZE; round++) {")
for number in range(COUNT):
    print(f"        sum += f{number}(sum, round);")
print("    }\n    return sum;\n}")
