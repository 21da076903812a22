#include "rig/votes.h"

#include <stdlib.h>

#include "base/groups.h"
#include "base/numbers.h"

static const double MOST_AGAINST = 0.2; /* of the votes; fewer are outliers, which a fit shrugs off */

bool bb_disagrees(const bb_ballot *ballot) { return ballot->against > MOST_AGAINST * ballot->votes; }

static int by_doubt(const void *first, const void *second) {
    const bb_ballot *x = first, *y = second;
    if (bb_disagrees(x) != bb_disagrees(y))
        return bb_disagrees(x) - bb_disagrees(y);
    return x->doubt != y->doubt ? BB_COMPARE(x->doubt, y->doubt)
           : x->a != y->a       ? BB_COMPARE(x->a, y->a)
                                : BB_COMPARE(x->b, y->b);
}

/* Pairs that agree join their groups, unless any pair between those disagrees. */
static void join(const bb_ballot *ballots, size_t count, size_t *parents) {
    size_t agreeing = 0;
    while (agreeing < count && !bb_disagrees(&ballots[agreeing]))
        agreeing++;
    for (size_t i = 0; i < agreeing; i++) {
        const size_t a = bb_group_of(parents, ballots[i].a), b = bb_group_of(parents, ballots[i].b);
        bool is_refused = a == b;
        for (size_t k = agreeing; k < count && !is_refused; k++) {
            const size_t c = bb_group_of(parents, ballots[k].a), d = bb_group_of(parents, ballots[k].b);
            is_refused = (a == c && b == d) || (a == d && b == c);
        }
        if (!is_refused)
            bb_join_groups(parents, a, b);
    }
}

/* NULL within a group. */
static bb_voter *weaker_of(const bb_ballot *ballot, bb_voter *voters) {
    bb_voter *a = &voters[ballot->a], *b = &voters[ballot->b];
    const bool is_a = a->group_weight != b->group_weight ? a->group_weight < b->group_weight : a->group > b->group;
    return a->group == b->group ? NULL : is_a ? a : b;
}

bb_status bb_count_votes(bb_arena *arena, bb_ballot *ballots, size_t count, bb_voter *voters, size_t voter_count) {
    size_t *parents;
    double *weights;
    bb_ballot *totals; /* of each group, against stronger ones */
    BB_TRY(bb_groups_open(arena, voter_count, &parents));
    BB_NEW(arena, weights, voter_count);
    BB_NEW(arena, totals, voter_count);
    if (count)
        qsort(ballots, count, sizeof *ballots, by_doubt);
    join(ballots, count, parents);
    for (size_t v = 0; v < voter_count; v++)
        weights[voters[v].group = bb_group_of(parents, v)] += voters[v].weight;
    for (size_t v = 0; v < voter_count; v++)
        voters[v].group_weight = weights[voters[v].group], voters[v].lost = NULL;
    for (size_t i = 0; i < count; i++) {
        const bb_voter *weaker = weaker_of(&ballots[i], voters);
        if (weaker)
            totals[weaker->group].votes += ballots[i].votes, totals[weaker->group].against += ballots[i].against;
    }
    for (size_t i = 0; i < count; i++) {
        bb_voter *weaker = weaker_of(&ballots[i], voters);
        if (weaker && bb_disagrees(&ballots[i]) && bb_disagrees(&totals[weaker->group]))
            weaker->lost = &ballots[i];
    }
    return BB_OK;
}
