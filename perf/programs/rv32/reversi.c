/* Reversi against itself, by alpha-beta search with a transposition table: deep recursion,
   branches that are hard to predict, and 64-bit keys. Each round is one move. */
#include "rt.h"
enum { EMPTY = 0, BLACK = 1, WHITE = -1, EDGE = 2, CELLS = 100, DEPTH = 3, ENTRIES = 4096 };
enum { UNBEATABLE = 100000 };
typedef unsigned long long u64;

static const i32 STEPS[] = {-11, -10, -9, -1, 1, 9, 10, 11};
static const signed char CORNER[4][4] = {
    {120, -20, 20, 5}, {-20, -40, -5, -5}, {20, -5, 15, 3}, {5, -5, 3, 3},
};
static signed char board[CELLS], worth[CELLS];
static u64 keys[CELLS][2], key;
static u8 flipped[512], *undo = flipped;
static struct { u64 key; u8 move; } table[ENTRIES];
static u32 visited;

static void new_game(void) {
    for (i32 cell = 0; cell < CELLS; cell++) {
        i32 row = cell / 10, column = cell % 10;
        board[cell] = row % 9 && column % 9 ? EMPTY : EDGE;
        if (board[cell] == EDGE) continue;
        worth[cell] = CORNER[row < 5 ? row - 1 : 8 - row][column < 5 ? column - 1 : 8 - column];
        worth[cell] += random32() % 5;
        for (i32 side = 0; side < 2; side++) {
            u64 high = random32();
            keys[cell][side] = high << 32 | random32();
        }
    }
    board[44] = board[55] = WHITE;
    board[45] = board[54] = BLACK;
}

static i32 bracketed(i32 cell, i32 step, i32 player) {
    i32 count = 0;
    for (cell += step; board[cell] == -player; cell += step) count++;
    return board[cell] == player ? count : 0;
}

static void flip(i32 cell) {
    board[cell] = -board[cell];
    key ^= keys[cell][0] ^ keys[cell][1];
}

/* Returns how many discs turned. If none did, the move is illegal and nothing has changed. */
static i32 play(i32 cell, i32 player) {
    u8 *before = undo;
    for (i32 way = 0; way < 8; way++)
        for (i32 n = bracketed(cell, STEPS[way], player); n; n--) flip(*undo++ = cell + n * STEPS[way]);
    if (undo == before) return 0;
    board[cell] = player;
    key ^= keys[cell][player > 0];
    return undo - before;
}

static void take_back(i32 cell, i32 turned) {
    key ^= keys[cell][board[cell] > 0];
    board[cell] = EMPTY;
    while (turned--) flip(*--undo);
}

static i32 evaluate(i32 player) {
    i32 score = 0;
    for (i32 cell = 11; cell < 89; cell++)
        if (board[cell] != EDGE) score += board[cell] * worth[cell];
    return score * player;
}

static i32 search(i32 player, i32 depth, i32 alpha, i32 beta, i32 *best) {
    visited++;
    *best = 0;
    if (!depth) return evaluate(player);
    u32 slot = key % ENTRIES;
    i32 hint = table[slot].key == key ? table[slot].move : 0, reply;
    for (i32 turn = 10; turn < 89 && alpha < beta; turn++) {
        i32 cell = turn == 10 ? hint : turn, turned;
        if (turn == hint || board[cell] != EMPTY || !(turned = play(cell, player))) continue;
        i32 score = -search(-player, depth - 1, -beta, -alpha, &reply);
        take_back(cell, turned);
        if (score > alpha || !*best) *best = cell;
        if (score > alpha) alpha = score;
    }
    if (!*best) return -search(-player, depth - 1, -beta, -alpha, &reply);
    table[slot].key = key;
    table[slot].move = *best;
    return alpha;
}

u32 run(void) {
    u32 sum = 0;
    i32 player = BLACK, passes = 2, move;
    for (u32 round = 0; round < SIZE; round++, player = -player) {
        if (passes == 2) { new_game(); passes = 0; }
        for (i32 depth = 1; depth <= DEPTH; depth++)
            sum = mix(sum, search(player, depth, -UNBEATABLE, UNBEATABLE, &move));
        if (move) play(move, player);
        passes = move ? 0 : passes + 1;
        undo = flipped;
    }
    return mix(sum, visited);
}
