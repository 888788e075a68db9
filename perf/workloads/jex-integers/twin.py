seed = 1


def random():
    global seed
    seed = (seed * 75 + 74) % 65537
    return seed


def gcd(a, b):
    while b:
        a, b = b, a % b
    return a


def main():
    total = 0
    for i in range(SIZE):
        total = (total + gcd(i, random())) % 1000003
    print(total)


main()
