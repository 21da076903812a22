/* Memory that is freed all at once, so that a step can return at any failure without leaking. */
#pragma once

#include "base/error.h"

typedef struct {
    struct bb_arena_block *newest;
} bb_arena;

/* Zeroed memory, or NULL. A count of 0 is valid. Threads may share an arena. */
void *bb_arena_allocate(bb_arena *arena, size_t count, size_t size);
char *bb_arena_copy_text(bb_arena *arena, const char *text);
void bb_arena_free(bb_arena *arena);

/* A larger copy of `count` elements, with room for `more`, or NULL. Sets `capacity`. */
void *bb_arena_enlarge(bb_arena *arena, const void *elements, size_t count, size_t more, size_t size, size_t *capacity);

/* Makes room for `more` elements after the `count` at `pointer`, or returns BB_ERROR_MEMORY. They may move. */
#define BB_RESERVE(arena, pointer, count, capacity, more) \
    do { \
        if ((count) + (more) > (capacity)) { \
            void *larger = \
                bb_arena_enlarge((arena), (pointer), (count), (more), sizeof(__typeof__(*(pointer))), &(capacity)); \
            if (!larger) \
                return BB_OUT_OF_MEMORY(); \
            (pointer) = larger; \
        } \
    } while (0)

/* Points `pointer` at `count` zeroed elements, or returns BB_ERROR_MEMORY from the calling function. */
#define BB_NEW(arena, pointer, count) \
    do { \
        (pointer) = bb_arena_allocate((arena), (count), sizeof(__typeof__(*(pointer)))); \
        if (!(pointer)) \
            return BB_OUT_OF_MEMORY(); \
    } while (0)
