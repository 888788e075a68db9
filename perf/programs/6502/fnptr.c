/* Plain C with no self-modification of its own. cc65 calls through a pointer by patching the JMP
   at `jmpvec`, as it does in qsort and printf. */
#include <stdio.h>

static unsigned mix(unsigned x) {
    unsigned char i;
    for (i = 0; i < 20; ++i) x = (x << 1) ^ (x & 0x8000 ? 0x1021 : i);
    return x;
}

int main(void) {
    unsigned (*f)(unsigned) = mix;
    unsigned round, i, x = 1;
    for (round = 0; round < SIZE; ++round)
        for (i = 0; i < 100; ++i) x = f(x + i);
    printf("%u\n", x);
    return 0;
}
