#include <stdio.h>

static long long ackermann(long long m, long long n) {
    if (m == 0) return n + 1;
    if (n == 0) return ackermann(m - 1, 1);
    return ackermann(m - 1, ackermann(m, n - 1));
}

int main(void) {
    long long total = 0;
    for (long long i = 0; i < SIZE; i++)
        total += ackermann(3, i % 11);
    printf("%lld\n", total);
}
