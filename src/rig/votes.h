/* Which boards are wrong, when some pairs of them disagree: those of a group that a larger group contradicts. */
#pragma once

#include <stdbool.h>

#include "base/arena.h"

typedef struct {
    size_t a, b;
    double votes, against;
    double doubt; /* pairs with less are joined first */
} bb_ballot;

typedef struct {
    double weight; /* the caller's: about 1, and a little more for one that should win a tie */
    size_t group;
    double group_weight;
    const bb_ballot *lost; /* NULL unless its group is outvoted and it is on a pair that disagrees */
} bb_voter;

bool bb_disagrees(const bb_ballot *ballot);

/* It reorders the ballots. */
bb_status bb_count_votes(bb_arena *arena, bb_ballot *ballots, size_t count, bb_voter *voters, size_t voter_count);
