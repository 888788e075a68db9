#include <stdio.h>

static int partitions(int n, int largest) {
    if (n == 0) return 1;
    if (n < 0 || largest == 0) return 0;
    return partitions(n - largest, largest) + partitions(n, largest - 1);
}

int main(void) {
    printf("%d\n", partitions(SIZE, SIZE));
}
