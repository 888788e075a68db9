#include <stdio.h>

int main(void) {
    struct { int total; } box = {0};
    for (int i = 0; i < SIZE; i++) {
        int a = i, b = 30030;
        while (b > 0) {
            int rest = a % b;
            a = b;
            b = rest;
        }
        box.total += a;
    }
    printf("%d\n", box.total);
}
