#include <stdio.h>

static int seed = 1;

static int next_random(void) {
    return seed = (seed * 75 + 74) % 65537;
}

static int gcd(int a, int b) {
    while (b != 0) {
        int rest = a % b;
        a = b;
        b = rest;
    }
    return a;
}

int main(void) {
    int total = 0;
    for (int i = 0; i < SIZE; i++)
        total = (total + gcd(i, next_random())) % 1000003;
    printf("%d\n", total);
}
