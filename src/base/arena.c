#include "base/arena.h"

#include <stdlib.h>
#include <string.h>

#include "base/numbers.h"

#ifdef __SANITIZE_ADDRESS__
enum { MOST_STORED = 0 }; /* so that each allocation has its own bounds */
#else
enum { MOST_STORED = 16 << 20 };
#endif

struct bb_arena_block {
    struct bb_arena_block *older;
    max_align_t data[];
};

void *bb_arena_allocate(bb_arena *arena, size_t count, size_t size) {
    if (size && count > SIZE_MAX / 2 / size)
        return NULL;
    if (arena->store && 8 * (double)(count * size) < MOST_STORED) {
        const size_t bytes = (count * size / sizeof(max_align_t) + 1) * sizeof(max_align_t);
        const size_t start = __atomic_fetch_add(&arena->store->wanted, bytes, __ATOMIC_RELAXED);
        if (start + bytes <= arena->store->size)
            return memset(arena->store->memory + start, 0, bytes);
    }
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

void bb_arena_store_reset(bb_arena_store *store) {
    if (store->wanted > store->size && store->size != MOST_STORED) {
        const size_t size = BB_MIN((size_t)MOST_STORED, 2 * store->wanted);
        store->size = 0; /* first, since a fork may copy us at any moment */
        free(__atomic_exchange_n(&store->memory, NULL, __ATOMIC_SEQ_CST));
        store->memory = malloc(size);
        store->size = store->memory ? size : 0;
    }
    store->wanted = 0;
}
