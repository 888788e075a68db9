/* Packs generated prose with LZ77 and a Huffman code, unpacks it, and checks it with CRC-32:
   byte loops, hash chains, a heap and bit streams. */
#include "rt.h"
enum { LENGTH = 2048, BUCKETS = 512, SHORTEST = 3, LONGEST = 34, DISTANCE_BITS = 11 };
enum { SYMBOLS = 256 + LONGEST - SHORTEST + 1, NONE = 0xffff };

static const char *const WORDS[] = {
    "the", "of", "a", "machine", "runs", "each", "instruction", "and", "stores", "its", "result",
    "in", "register", "memory", "while", "stack", "grows", "until", "loop", "ends", "with", "call",
};
static u8 text[LENGTH], packed[2 * LENGTH], unpacked[LENGTH];
static u16 newest[BUCKETS], older[LENGTH];
static struct { u16 symbol, distance; } tokens[LENGTH];
static struct { u32 weight; u16 child[2]; } tree[2 * SYMBOLS];
static struct { u32 bits, count; } codes[SYMBOLS];
static u16 heap[SYMBOLS + 1];
static u32 heap_size, crc_table[256];

typedef struct { u8 *next; u32 bits, count; } Stream;

static void write_prose(void) {
    for (u32 at = 0; at < LENGTH;) {
        const char *word = WORDS[random32() % (sizeof WORDS / sizeof *WORDS)];
        while (*word && at < LENGTH) text[at++] = *word++;
        if (at < LENGTH) text[at++] = random32() % 9 ? ' ' : '0' + random32() % 10;
    }
}

static u32 crc32(const u8 *bytes) {
    u32 crc = ~0u;
    for (u32 i = 0; i < LENGTH; i++) crc = crc_table[(crc ^ bytes[i]) & 255] ^ crc >> 8;
    return ~crc;
}

static u32 remember(u32 at) {
    if (at + SHORTEST > LENGTH) return NONE;
    u32 bucket = (text[at] * 961 + text[at + 1] * 31 + text[at + 2]) % BUCKETS;
    older[at] = newest[bucket];
    newest[bucket] = at;
    return older[at];
}

static u32 find_matches(void) {
    u32 count = 0;
    memset(newest, 0xff, sizeof newest);
    for (u32 at = 0; at < LENGTH; count++) {
        u32 best = 0, tries = 8;
        for (u32 from = remember(at); from != NONE && tries--; from = older[from]) {
            u32 same = 0;
            while (same < LONGEST && at + same < LENGTH && text[from + same] == text[at + same]) same++;
            if (same > best) { best = same; tokens[count].distance = at - from; }
        }
        if (best < SHORTEST) { tokens[count].symbol = text[at++]; continue; }
        tokens[count].symbol = 256 + best - SHORTEST;
        for (at++; --best; at++) remember(at);
    }
    return count;
}

static void heap_add(u32 node) {
    u32 at = ++heap_size;
    for (; at > 1 && tree[heap[at / 2]].weight > tree[node].weight; at /= 2) heap[at] = heap[at / 2];
    heap[at] = node;
}

static u32 heap_take(void) {
    u32 least = heap[1], last = heap[heap_size--], at = 1;
    for (u32 child; (child = 2 * at) <= heap_size; at = child) {
        if (child < heap_size && tree[heap[child + 1]].weight < tree[heap[child]].weight) child++;
        if (tree[last].weight <= tree[heap[child]].weight) break;
        heap[at] = heap[child];
    }
    heap[at] = last;
    return least;
}

static void assign_codes(u32 node, u32 bits, u32 count) {
    if (node < SYMBOLS) { codes[node].bits = bits; codes[node].count = count; return; }
    assign_codes(tree[node].child[0], bits, count + 1);
    assign_codes(tree[node].child[1], bits | 1 << count, count + 1);
}

static u32 build_tree(u32 count) {
    for (u32 i = 0; i < SYMBOLS; i++) tree[i].weight = 0;
    for (u32 i = 0; i < count; i++) tree[tokens[i].symbol].weight++;
    for (u32 i = 0; i < SYMBOLS; i++) if (tree[i].weight) heap_add(i);
    for (u32 node = SYMBOLS; heap_size > 1; node++) {
        u32 left = tree[node].child[0] = heap_take(), right = tree[node].child[1] = heap_take();
        tree[node].weight = tree[left].weight + tree[right].weight;
        heap_add(node);
    }
    return heap_take();
}

static void put_bits(Stream *to, u32 bits, u32 count) {
    to->bits |= bits << to->count;
    for (to->count += count; to->count >= 8; to->count -= 8, to->bits >>= 8) *to->next++ = to->bits;
}

static u32 get_bits(Stream *from, u32 count) {
    for (; from->count < count; from->count += 8) from->bits |= *from->next++ << from->count;
    u32 bits = from->bits & ((1 << count) - 1);
    from->bits >>= count;
    from->count -= count;
    return bits;
}

static u32 pack(u32 count) {
    Stream to = {packed, 0, 0};
    for (u32 i = 0; i < count; i++) {
        put_bits(&to, codes[tokens[i].symbol].bits, codes[tokens[i].symbol].count);
        if (tokens[i].symbol >= 256) put_bits(&to, tokens[i].distance, DISTANCE_BITS);
    }
    put_bits(&to, 0, 7);
    return to.next - packed;
}

static void unpack(u32 root) {
    Stream from = {packed, 0, 0};
    for (u8 *to = unpacked; to < unpacked + LENGTH;) {
        u32 node = root;
        while (node >= SYMBOLS) node = tree[node].child[get_bits(&from, 1)];
        if (node < 256) { *to++ = node; continue; }
        const u8 *earlier = to - get_bits(&from, DISTANCE_BITS);
        for (u32 left = node - 256 + SHORTEST; left; left--) *to++ = *earlier++;
    }
}

u32 run(void) {
    for (u32 byte = 0; byte < 256; byte++) {
        u32 crc = byte;
        for (int bit = 0; bit < 8; bit++) crc = crc >> 1 ^ (crc & 1 ? 0xedb88320 : 0);
        crc_table[byte] = crc;
    }
    u32 sum = 0;
    for (u32 round = 0; round < SIZE; round++) {
        write_prose();
        u32 count = find_matches(), root = build_tree(count), crc = crc32(text);
        assign_codes(root, 0, 0);
        sum = mix(sum, pack(count) + crc);
        unpack(root);
        if (crc32(unpacked) != crc) sys(SYS_EXIT, 1, 0, 0);
    }
    return sum;
}
