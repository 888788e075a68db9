#include <stdio.h>
#include <stdlib.h>

typedef struct Item { int value; struct Item *next; } Item;

static Item *cons(int value, Item *next) {
    Item *item = malloc(sizeof *item);
    *item = (Item){value, next};
    return item;
}

static Item *countdown(int length) {
    Item *list = NULL;
    for (int i = 0; i < length; i++)
        list = cons(i, list);
    return list;
}

static Item *reverse_adding(const Item *list, int amount) {
    Item *copy = NULL;
    for (; list; list = list->next)
        copy = cons(list->value + amount, copy);
    return copy;
}

static int sum(const Item *list) {
    int total = 0;
    for (; list; list = list->next)
        total += list->value;
    return total;
}

static void release(Item *list) {
    while (list) {
        Item *next = list->next;
        free(list);
        list = next;
    }
}

int main(void) {
    int total = 0;
    for (int round = 0; round < SIZE; round++) {
        Item *list = countdown(round * 37 % 2000);
        Item *copy = reverse_adding(list, round % 100);
        total = (total + sum(copy)) % 1000003;
        release(list);
        release(copy);
    }
    printf("%d\n", total);
}
