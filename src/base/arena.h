/* Memory that is freed all at once, so that a step can return at any failure without leaking. */
#pragma once

#include "base/error.h"

typedef struct {
    struct bb_arena_block *newest;
    struct bb_arena_store *store; /* which it draws on first; may be NULL */
} bb_arena;

/* Memory that is kept from one frame's arenas to the next's. The system would fault in every page of it anew. */
typedef struct bb_arena_store {
    char *memory;
    size_t size, wanted;
} bb_arena_store;

/* Takes all of it back, once its arenas are freed, and grows it towards what they wanted. */
void bb_arena_store_reset(bb_arena_store *store);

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
