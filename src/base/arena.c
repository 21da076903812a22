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
    block->older = __atomic_exchange_n(&arena->newest, block, __ATOMIC_RELAXED);
    return block->data;
}

void *bb_arena_enlarge(bb_arena *arena, const void *elements, size_t count, size_t more, size_t size,
                       size_t *capacity) {
    const size_t room = 2 * (count + more) + 16;
    void *larger = bb_arena_allocate(arena, room, size);
    *capacity = larger ? room : *capacity;
    return larger && count ? memcpy(larger, elements, count * size) : larger;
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
