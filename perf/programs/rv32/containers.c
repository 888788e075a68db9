/* Quicksort, merge sort of a list, a hash table and an AVL tree: recursion and pointer chasing. */
#include "rt.h"
enum { COUNT = 4000, SLOTS = 8192 };

typedef struct Node { struct Node *left, *right; u32 key; i32 height; } Node;
static Node nodes[COUNT], *unused;
static u32 numbers[COUNT];
static struct { u32 key, count; } table[SLOTS];

static void quicksort(u32 *a, i32 low, i32 high) {
    if (low >= high) return;
    u32 pivot = a[(low + high) / 2];
    i32 i = low, j = high;
    while (i <= j) {
        while (a[i] < pivot) i++;
        while (a[j] > pivot) j--;
        if (i <= j) { u32 kept = a[i]; a[i++] = a[j]; a[j--] = kept; }
    }
    quicksort(a, low, j);
    quicksort(a, i, high);
}

static Node *merge_sort(Node *first, u32 count) {
    if (count == 1) { first->right = 0; return first; }
    Node *a = merge_sort(first, count / 2), *b = merge_sort(first + count / 2, count - count / 2);
    Node *head, **tail = &head;
    while (a && b) {
        if (a->key <= b->key) { *tail = a; a = a->right; } else { *tail = b; b = b->right; }
        tail = &(*tail)->right;
    }
    *tail = a ? a : b;
    return head;
}

static u32 tally(u32 key) {
    u32 at = key * 2654435761u >> 19;
    while (table[at].count && table[at].key != key) at = (at + 1) % SLOTS;
    table[at].key = key;
    return ++table[at].count;
}

static i32 height(Node *node) { return node ? node->height : 0; }

static Node *measured(Node *node) {
    i32 left = height(node->left), right = height(node->right);
    node->height = 1 + (left > right ? left : right);
    return node;
}

static Node *turn_right(Node *node) {
    Node *top = node->left;
    node->left = top->right;
    top->right = measured(node);
    return measured(top);
}

static Node *turn_left(Node *node) {
    Node *top = node->right;
    node->right = top->left;
    top->left = measured(node);
    return measured(top);
}

static Node *insert(Node *node, u32 key) {
    if (!node) { *unused = (Node){0, 0, key, 1}; return unused++; }
    if (key == node->key) return node;
    if (key < node->key) node->left = insert(node->left, key);
    else node->right = insert(node->right, key);
    i32 lean = height(node->left) - height(node->right);
    if (lean > 1) {
        if (key > node->left->key) node->left = turn_left(node->left);
        return turn_right(node);
    }
    if (lean < -1) {
        if (key < node->right->key) node->right = turn_right(node->right);
        return turn_left(node);
    }
    return measured(node);
}

static u32 walk(Node *node, u32 sum) {
    return node ? mix(walk(node->right, mix(walk(node->left, sum), node->key)), node->height) : sum;
}

u32 run(void) {
    u32 sum = 0;
    for (u32 round = 0; round < SIZE; round++) {
        for (u32 i = 0; i < COUNT; i++) nodes[i].key = numbers[i] = random32() % 20000;
        for (Node *node = merge_sort(nodes, COUNT); node; node = node->right) sum = mix(sum, node->key);
        Node *root = 0;
        unused = nodes;
        for (u32 i = 0; i < COUNT; i++) root = insert(root, numbers[i]);
        sum = walk(root, sum);
        for (u32 i = 0; i < SLOTS; i++) table[i].count = 0;
        for (u32 i = 0; i < COUNT; i++) sum += tally(numbers[i]);
        quicksort(numbers, 0, COUNT - 1);
        for (u32 i = 0; i < COUNT; i += 7) sum = mix(sum, numbers[i]);
    }
    return sum;
}
