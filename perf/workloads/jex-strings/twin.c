#include <stdio.h>
#include <string.h>

enum { LONGEST = 64 };

static void path(char *text, int n, int base) {
    char *end = text + strlen(strcpy(text, "root"));
    for (; n > 0; n /= base)
        end += sprintf(end, "/%d", n % base);
}

int main(void) {
    char last[LONGEST] = "", other[LONGEST];
    int matches = 0;
    for (int i = 0; i < SIZE; i++) {
        path(last, i, 100);
        path(other, i - i % 3, 100);
        matches += strcmp(last, other) == 0;
    }
    printf("%s %d\n", last, matches);
}
