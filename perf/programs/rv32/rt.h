/* A freestanding runtime for RV32IM Linux. A program defines `run`, and this prints its result. */
typedef unsigned char u8;
typedef unsigned short u16;
typedef unsigned int u32;
typedef int i32;

enum { SYS_WRITE = 64, SYS_EXIT = 93 };
static long sys(long number, long a, long b, long c) {
    register long a0 __asm__("a0") = a, a1 __asm__("a1") = b, a2 __asm__("a2") = c, a7 __asm__("a7") = number;
    __asm__ volatile("ecall" : "+r"(a0) : "r"(a1), "r"(a2), "r"(a7) : "memory");
    return a0;
}
__asm__(".text\n.globl _start\n_start:\n.option push\n.option norelax\n"
        "la gp, __global_pointer$\n.option pop\ncall start\n");

/* The compiler may call these two by itself. */
void *memset(void *to, int byte, __SIZE_TYPE__ count) {
    for (u8 *p = to; count--;) *p++ = byte;
    return to;
}

void *memcpy(void *to, const void *from, __SIZE_TYPE__ count) {
    const u8 *q = from;
    for (u8 *p = to; count--;) *p++ = *q++;
    return to;
}

static u32 seed = 2463534242u;

static inline u32 random32(void) {
    seed ^= seed << 13;
    seed ^= seed >> 17;
    return seed ^= seed << 5;
}

static inline u32 rotate(u32 x, int by) { return x << by | x >> (32 - by); }
static inline u32 mix(u32 sum, u32 x) { return (rotate(sum, 5) ^ x) * 0x9e3779b1u; }

u32 run(void);

void start(void) {
    u32 sum = run();
    char line[9];
    for (int i = 0; i < 8; i++) line[i] = "0123456789abcdef"[sum >> (28 - 4 * i) & 15];
    line[8] = '\n';
    sys(SYS_WRITE, 1, (long)line, sizeof line);
    sys(SYS_EXIT, 0, 0, 0);
}
