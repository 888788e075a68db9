/* Sorts, searches and formats records with cc65's library: qsort and bsearch with three
   comparisons, malloc, sprintf, strings and 32-bit arithmetic. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#define COUNT 12

typedef struct { char *name; unsigned number; long balance; } Account;
typedef int (*Comparison)(const void *, const void *);

static const char *const SYLLABLES[] = {"an", "bel", "cor", "da", "el", "fin", "gor", "hal"};
static Account accounts[COUNT];
static unsigned seed = 1, sum;

static unsigned random16(void) {
    seed ^= seed << 7;
    seed ^= seed >> 9;
    return seed ^= seed << 8;
}

static int by_name(const void *a, const void *b) {
    return strcmp(((const Account *)a)->name, ((const Account *)b)->name);
}

static int by_number(const void *a, const void *b) {
    return (int)((const Account *)a)->number - (int)((const Account *)b)->number;
}

static int by_balance(const void *a, const void *b) {
    long left = ((const Account *)a)->balance, right = ((const Account *)b)->balance;
    return left < right ? -1 : left > right;
}

static const Comparison ORDERS[] = {by_name, by_balance, by_number};

static void open_account(Account *account) {
    char name[16];
    unsigned char left = 2 + random16() % 3;
    for (name[0] = 0; left; --left) strcat(name, SYLLABLES[random16() & 7]);
    free(account->name);
    account->name = strdup(name);
    account->number = random16() % 10000;
    account->balance = random16() * 3L;
}

static void transfer(unsigned number, Account *to) {
    Account wanted, *from;
    long amount;
    wanted.number = number;
    from = bsearch(&wanted, accounts, COUNT, sizeof wanted, by_number);
    if (!from) exit(1);
    amount = from->balance / 7;
    from->balance -= amount;
    to->balance += amount + amount * 3 / 100;
}

static void report(const Account *account) {
    char line[48], *at;
    sprintf(line, "%04u %-12s %8ld", account->number, account->name, account->balance);
    for (at = line; *at; ++at) sum = sum * 31 + *at;
}

int main(void) {
    unsigned round;
    unsigned char i;
    for (i = 0; i < COUNT; ++i) open_account(accounts + i);
    for (round = 0; round < SIZE; ++round) {
        for (i = 0; i < 4; ++i) open_account(accounts + random16() % COUNT);
        for (i = 0; i < 3; ++i) {
            qsort(accounts, COUNT, sizeof *accounts, ORDERS[i]);
            report(accounts);
        }
        for (i = 0; i < 4; ++i) transfer(accounts[random16() % COUNT].number, accounts + i);
    }
    printf("%u\n", sum);
    return 0;
}
