def main():
    total = 0
    for i in range(SIZE):
        for j in range(1000):
            total += (i * j + 12345) // (j + 7)
    print(total)


main()
