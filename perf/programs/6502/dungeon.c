/* A game's turn: a flood fill from the hero, monsters that act through a table of pointers, and a
   screen that is drawn and summed. */
#include <stdio.h>
#include <string.h>
#define WIDTH 16
#define CELLS 192
#define MONSTERS 8
#define FAR 255

typedef unsigned char byte;
typedef struct { byte cell, kind; signed char health; } Monster;

static const signed char STEPS[] = {1, WIDTH, -1, -WIDTH};
static byte walls[CELLS], distance[CELLS], queue[CELLS], screen[CELLS], hero;
static Monster monsters[MONSTERS];
static unsigned seed = 7, wounds, sum;
static unsigned long score;

static byte random8(void) {
    seed = seed * 25173 + 13849;
    return seed >> 8;
}

static byte free_cell(void) {
    byte cell;
    do cell = random8(); while (cell >= CELLS || walls[cell]);
    return cell;
}

static void spawn(Monster *monster) {
    monster->cell = free_cell();
    monster->kind = random8() & 3;
    monster->health = 5 + random8() % 10;
}

static void new_level(void) {
    byte cell, column;
    for (cell = 0; cell < CELLS; ++cell) {
        column = cell % WIDTH;
        walls[cell] = cell < WIDTH || cell >= CELLS - WIDTH || !column || random8() < 40;
    }
    hero = free_cell();
    for (cell = 0; cell < MONSTERS; ++cell) spawn(monsters + cell);
}

static void flood(void) {
    byte head = 0, tail = 1, way, cell, next;
    memset(distance, FAR, CELLS);
    distance[queue[0] = hero] = 0;
    while (head < tail) {
        cell = queue[head++];
        for (way = 0; way < 4; ++way) {
            next = cell + STEPS[way];
            if (walls[next] || distance[next] != FAR) continue;
            distance[next] = distance[cell] + 1;
            queue[tail++] = next;
        }
    }
}

static byte stumble(byte cell) {
    byte next = cell + STEPS[random8() & 3];
    return walls[next] ? cell : next;
}

static void step(Monster *monster, signed char change) {
    byte way, next;
    for (way = 0; way < 4; ++way) {
        next = monster->cell + STEPS[way];
        if (!walls[next] && distance[next] == distance[monster->cell] + change) {
            monster->cell = next;
            return;
        }
    }
}

static void wander(Monster *monster) { monster->cell = stumble(monster->cell); }
static void chase(Monster *monster) { step(monster, -1); }
static void flee(Monster *monster) { step(monster, monster->health < 8 ? 1 : -1); }
static void lurk(Monster *monster) { if (distance[monster->cell] < 4) chase(monster); }

static void (*const BEHAVIOURS[])(Monster *) = {wander, chase, flee, lurk};

static void fight(Monster *monster) {
    switch (random8() % 5) {
    case 0: wounds += monster->kind; break;
    case 1: monster->health -= 4; break;
    case 2: monster->cell = stumble(monster->cell); break;
    default: --monster->health;
    }
    if (monster->health > 0) return;
    score += 250L * (monster->kind + 1);
    spawn(monster);
}

static void draw(void) {
    byte i;
    for (i = 0; i < CELLS; ++i) screen[i] = walls[i] ? '#' : distance[i] < 6 ? '.' : ' ';
    for (i = 0; i < MONSTERS; ++i) screen[monsters[i].cell] = "wcfl"[monsters[i].kind];
    screen[hero] = '@';
    for (i = 0; i < CELLS; ++i) sum = (sum << 1 | sum >> 15) + screen[i];
}

int main(void) {
    unsigned turn;
    Monster *monster;
    for (turn = 0; turn < SIZE; ++turn) {
        if (turn % 50 == 0) new_level();
        hero = stumble(hero);
        flood();
        for (monster = monsters; monster < monsters + MONSTERS; ++monster) {
            BEHAVIOURS[monster->kind](monster);
            if (distance[monster->cell] <= 1) fight(monster);
        }
        draw();
    }
    printf("score %lu, wounds %u, screen %04x\n", score, wounds, sum);
    return 0;
}
