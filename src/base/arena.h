/* Memory that is freed all at once, so that a step can return at any failure without leaking. */
#pragma once

#include "base/error.h"

typedef struct {
    struct bb_arena_block *newest;
} bb_arena;

/* Zeroed memory, or NULL. A count of 0 is valid. */
void *bb_arena_allocate(bb_arena *arena, size_t count, size_t size);
char *bb_arena_copy_text(bb_arena *arena, const char *text);
void bb_arena_free(bb_arena *arena);

/* Points `pointer` at `count` zeroed elements, or returns BB_ERROR_MEMORY from the calling function. */
#define BB_NEW(arena, pointer, count) \
    do { \
        (pointer) = bb_arena_allocate((arena), (count), sizeof(__typeof__(*(pointer)))); \
        if (!(pointer)) \
            return BB_OUT_OF_MEMORY(); \
    } while (0)
