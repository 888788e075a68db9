import sys


def main():
    write = sys.stdout.write
    seed = 1
    for i in range(SIZE):
        seed = (seed * 75 + 74) % 65537
        write(f"{seed}\nrow {i}\n")


main()
