class Box:
    __slots__ = ("total",)


def main():
    box = Box()
    box.total = 0
    for i in range(SIZE):
        a, b = i, 30030
        while b > 0:
            a, b = b, a % b
        box.total += a
    print(box.total)


main()
