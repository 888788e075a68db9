#include <stdio.h>
#include <stdlib.h>

typedef struct Node { struct Node *left, *right; } Node;

static Node *build(int depth) {
    Node *node = malloc(sizeof *node);
    node->left = depth ? build(depth - 1) : NULL;
    node->right = depth ? build(depth - 1) : NULL;
    return node;
}

static int count(const Node *node) {
    return node->left ? 1 + count(node->left) + count(node->right) : 1;
}

static void release(Node *node) {
    if (node->left) {
        release(node->left);
        release(node->right);
    }
    free(node);
}

int main(void) {
    Node *previous = build(0);
    int total = 0;
    for (int round = 0; round < SIZE; round++) {
        Node *tree = build(round % 17);
        total += count(previous);
        release(previous);
        previous = tree;
    }
    printf("%d\n", total + count(previous));
}
