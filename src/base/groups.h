/* Disjoint sets of the numbers below a count. */
#pragma once

#include "base/arena.h"

/* Each starts in a group of its own. */
static inline bb_status bb_groups_open(bb_arena *arena, size_t count, size_t **parents) {
    BB_NEW(arena, *parents, count);
    for (size_t i = 0; i < count; i++)
        (*parents)[i] = i;
    return BB_OK;
}

/* The group's lowest member. */
static inline size_t bb_group_of(size_t *parents, size_t member) {
    while (parents[member] != member)
        member = parents[member] = parents[parents[member]];
    return member;
}

static inline void bb_join_groups(size_t *parents, size_t a, size_t b) {
    a = bb_group_of(parents, a), b = bb_group_of(parents, b);
    parents[a > b ? a : b] = a > b ? b : a;
}
