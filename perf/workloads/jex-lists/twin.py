class Item:
    __slots__ = ("next", "value")

    def __init__(self, value, next):
        self.value = value
        self.next = next


def countdown(length):
    item = None
    for i in range(length):
        item = Item(i, item)
    return item


def reverse_adding(item, amount):
    copy = None
    while item is not None:
        copy = Item(item.value + amount, copy)
        item = item.next
    return copy


def add_up(item):
    total = 0
    while item is not None:
        total += item.value
        item = item.next
    return total


def main():
    total = 0
    for turn in range(SIZE):
        items = countdown(turn * 37 % 2000)
        total = (total + add_up(reverse_adding(items, turn % 100))) % 1000003
    print(total)


main()
