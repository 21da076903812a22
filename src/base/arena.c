#include "base/arena.h"

#include <stdlib.h>
#include <string.h>

struct bb_arena_block {
    struct bb_arena_block *older;
    max_align_t data[];
};

void *bb_arena_allocate(bb_arena *arena, size_t count, size_t size) {
    if (size && count > SIZE_MAX / 2 / size)
        return NULL;
    struct bb_arena_block *block = calloc(1, sizeof *block + count * size);
    if (!block)
        return NULL;
    block->older = arena->newest;
    arena->newest = block;
    return block->data;
}

char *bb_arena_copy_text(bb_arena *arena, const char *text) {
    size_t size = strlen(text) + 1;
    char *copy = bb_arena_allocate(arena, size, 1);
    return copy ? memcpy(copy, text, size) : NULL;
}

void bb_arena_free(bb_arena *arena) {
    struct bb_arena_block *block = arena->newest;
    arena->newest = NULL; /* first, since the arena may live in one of its own blocks */
    while (block) {
        struct bb_arena_block *older = block->older;
        free(block);
        block = older;
    }
}
