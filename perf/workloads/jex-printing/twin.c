#include <stdio.h>

int main(void) {
    int seed = 1;
    for (int i = 0; i < SIZE; i++) {
        seed = (seed * 75 + 74) % 65537;
        printf("%d\nrow %d\n", seed, i);
    }
}
