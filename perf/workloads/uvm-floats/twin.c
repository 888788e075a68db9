#include <stdio.h>

int main(void) {
    double width = 1.0 / SIZE, x = width * 0.5, area = 0;
    for (long long i = 0; i < SIZE; i++) {
        area += 4 / (x * x + 1) * width;
        x += width;
    }
    printf("[DEBUG] r3 = %lld\n", (long long)(area * 1e15));
}
