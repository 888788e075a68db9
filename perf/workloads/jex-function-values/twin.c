#include <stdio.h>

typedef int Step(int value, int i);

static int add(int value, int i) { return (value + i) % 1000003; }
static int triple(int value, int i) { return (value * 3 + i) % 1000003; }
static int halve(int value, int i) { return value / 2 + i; }

static Step *choose(int n) {
    return n == 0 ? add : n == 1 ? triple : halve;
}

static int fold(Step *step, int value, int count) {
    for (int i = 0; i < count; i++)
        value = step(value, i);
    return value;
}

int main(void) {
    int value = 1, total = 0;
    for (int round = 0; round < SIZE; round++) {
        value = fold(choose((value + round) % 3), value, 4 + round % 16);
        total = (total + value) % 1000003;
    }
    printf("%d\n", total);
}
