class Node:
    __slots__ = ("left", "right")

    def __init__(self, left, right):
        self.left = left
        self.right = right


def build(depth):
    return Node(build(depth - 1), build(depth - 1)) if depth else Node(None, None)


def count(node):
    return 1 if node.left is None else 1 + count(node.left) + count(node.right)


def main():
    previous, total = build(0), 0
    for turn in range(SIZE):
        tree = build(turn % 17)
        total += count(previous)
        previous = tree
    print(total + count(previous))


main()
