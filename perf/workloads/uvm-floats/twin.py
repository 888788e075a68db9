def main():
    width = 1 / SIZE
    x, area = width * 0.5, 0.0
    for _ in range(SIZE):
        area += 4.0 / (x * x + 1.0) * width
        x += width
    print(f"[DEBUG] r3 = {int(area * 1e15)}")


main()
