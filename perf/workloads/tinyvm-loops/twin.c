#include <stdio.h>

int main(void) {
    long long total = 0;
    for (long long i = 0; i < SIZE; i++)
        for (long long j = 0; j < 1000; j++)
            total += (i * j + 12345) / (j + 7);
    printf("%lld\n", total);
}
