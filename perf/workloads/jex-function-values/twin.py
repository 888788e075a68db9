def add(value, i):
    return (value + i) % 1000003


def triple(value, i):
    return (value * 3 + i) % 1000003


def halve(value, i):
    return value // 2 + i


def choose(n):
    return add if n == 0 else triple if n == 1 else halve


def fold(step, value, count):
    for i in range(count):
        value = step(value, i)
    return value


def main():
    value, total = 1, 0
    for turn in range(SIZE):
        value = fold(choose((value + turn) % 3), value, 4 + turn % 16)
        total = (total + value) % 1000003
    print(total)


main()
