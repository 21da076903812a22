/* Numbers names in the order in which they come. */
#pragma once

#include "base/arena.h"

typedef struct {
    const char **items; /* which are the caller's */
    size_t count;
    size_t *slots, slot_count; /* a hash table of indices, counted from 1 */
} bb_names;

/* With room for `most`. */
bb_status bb_names_open(bb_arena *arena, size_t most, bb_names *names);

/* Its index, or `count` if it is not there. */
size_t bb_names_find(const bb_names *names, const char *name);

/* Its index, which is a new one if it was not there. */
size_t bb_names_add(bb_names *names, const char *name);

/* A new index, which bb_names_find never gives. */
static inline size_t bb_names_add_hidden(bb_names *names, const char *name) {
    names->items[names->count] = name;
    return names->count++;
}
