def path(n, base):
    text = "root"
    while n > 0:
        text += f"/{n % base}"
        n //= base
    return text


def main():
    matches, last = 0, ""
    for i in range(SIZE):
        last = path(i, 100)
        if last == path(i - i % 3, 100):
            matches += 1
    print(last, matches)


main()
