/* A compiler and a bytecode interpreter for a small language: recursive descent, a jump table
   and calls through pointers. Names are single letters: variables small, functions capital. */
#include "rt.h"

static const char SCRIPT[] =
    "F(n) { ? n < 2 { ^ n; } ^ F(n - 1) + F(n - 2); }"
    "C(n) { s = 0; @ 1 < n { ? n % 2 { n = 6 * n + 2; } n = n / 2; s = s + 1; } ^ s; }"
    "P(n) { d = 2; @ d * d < n + 1 { ? n % d ~ 0 { ^ 0; } d = d + 1; } ^ 1; }"
    "M(n) { t = F(8); i = 2;"
    "  @ i < 12 { t = t + C(i + n % 5) + P(n + i) * Q(n * i) + B(R(n)); i = i + 1; } ^ t; }";

enum { NUMBER, LOAD, STORE, ADD, SUBTRACT, MULTIPLY, DIVIDE, MODULO, LESS, EQUAL, JUMP, UNLESS,
       CALL, BUILTIN, RETURN };

static i32 random_below(i32 n) { return random32() % n; }
static i32 count_bits(i32 n) { return n ? 1 + count_bits(n & (n - 1)) : 0; }

static i32 square_root(i32 n) {
    i32 root = n;
    for (i32 next = (n + 1) / 2; next < root; next = (next + n / next) / 2) root = next;
    return root;
}

static i32 (*const BUILTINS[26])(i32) = {
    ['B' - 'A'] = count_bits, ['Q' - 'A'] = square_root, ['R' - 'A'] = random_below,
};
static const struct { char sign; u8 precedence, opcode; } OPERATORS[] = {
    {'<', 1, LESS}, {'~', 1, EQUAL}, {'+', 2, ADD}, {'-', 2, SUBTRACT},
    {'*', 3, MULTIPLY}, {'/', 3, DIVIDE}, {'%', 3, MODULO}, {0, 0, 0},
};

static const char *source;
static u32 code[256], length, entries[26];

static char peek(void) {
    while (*source == ' ') source++;
    return *source;
}

static char take(void) { peek(); return *source++; }
static void expect(char wanted) { if (take() != wanted) sys(SYS_EXIT, 1, 0, 0); }
static u32 emit(u32 opcode, u32 operand) { code[length] = opcode | operand << 8; return length++; }
static void expression(u32 precedence);

static void primary(void) {
    char first = take();
    if (first >= 'a') {
        emit(LOAD, first - 'a');
    } else if (first >= 'A') {
        expect('(');
        expression(1);
        expect(')');
        emit(BUILTINS[first - 'A'] ? BUILTIN : CALL, first - 'A');
    } else {
        u32 number = first - '0';
        while (*source >= '0' && *source <= '9') number = 10 * number + *source++ - '0';
        emit(NUMBER, number);
    }
}

static void expression(u32 precedence) {
    for (primary();;) {
        u32 i = 0;
        while (OPERATORS[i].sign && OPERATORS[i].sign != peek()) i++;
        if (OPERATORS[i].precedence < precedence) return;
        take();
        expression(OPERATORS[i].precedence + 1);
        emit(OPERATORS[i].opcode, 0);
    }
}

/* A statement is `? if {}`, `@ while {}`, `^ result;` or `name = value;`. */
static void block(void) {
    expect('{');
    for (char first; (first = take()) != '}';) {
        u32 top = length;
        if (first >= 'a') expect('=');
        expression(1);
        if (first == '?' || first == '@') {
            u32 branch = emit(UNLESS, 0);
            block();
            if (first == '@') emit(JUMP, top);
            code[branch] |= length << 8;
        } else {
            expect(';');
            if (first == '^') emit(RETURN, 0); else emit(STORE, first - 'a');
        }
    }
}

static void compile(void) {
    for (source = SCRIPT, length = 0; peek(); block()) {
        entries[take() - 'A'] = length;
        expect('(');
        expect('n');
        expect(')');
    }
}

static i32 execute(u32 function, i32 argument) {
    i32 variables[26], stack[16], *top = stack;
    variables['n' - 'a'] = argument;
    for (const u32 *next = code + entries[function];;) {
        u32 word = *next++, operand = word >> 8;
        switch (word & 255) {
        case NUMBER: *++top = operand; break;
        case LOAD: *++top = variables[operand]; break;
        case STORE: variables[operand] = *top--; break;
        case ADD: top--; *top += top[1]; break;
        case SUBTRACT: top--; *top -= top[1]; break;
        case MULTIPLY: top--; *top *= top[1]; break;
        case DIVIDE: top--; *top /= top[1]; break;
        case MODULO: top--; *top %= top[1]; break;
        case LESS: top--; *top = *top < top[1]; break;
        case EQUAL: top--; *top = *top == top[1]; break;
        case JUMP: next = code + operand; break;
        case UNLESS: if (!*top--) next = code + operand; break;
        case CALL: *top = execute(operand, *top); break;
        case BUILTIN: *top = BUILTINS[operand](*top); break;
        case RETURN: return *top;
        }
    }
}

u32 run(void) {
    u32 sum = 0;
    for (u32 round = 0; round < SIZE; round++) {
        compile();
        sum = mix(sum, execute('M' - 'A', 100 + round % 5000));
    }
    return sum;
}
