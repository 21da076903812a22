#include "photometric/bend.h"

#include <string.h>

enum { POSE = BB_MODEL_FLAT, ALL = BB_MODEL_BOWED, BOW = ALL - POSE };

/* The prior on the bow is a mixture. A deviation is of the edge's depth over the reach: a 60 mm board has 0.04 when it
 * is curled to a radius of 400 mm, and 0.3 round a can. The odds are against a flat sheet. */
static const struct { double deviation, odds; } BENDS[] = {{0.01, 0.15}, {0.04, 0.15}, {0.2, 0.01}};
static const double DECISIVE_ODDS = 20; /* most boards are mounted flat, and a bent fit is less exact */

typedef struct {
    const bb_problem *plain;
    double deviation; /* of each term's share of the prior */
} bent_problem;

static bool bent_residuals(const void *data, size_t term, const bb_placement *placement, double *values,
                           bb_slopes *slopes) {
    const bent_problem *problem = data;
    for (int k = 0; k < BOW; k++) {
        values[problem->plain->size + k] = placement->bow[k] / problem->deviation;
        for (int i = 0; slopes && i < ALL; i++)
            slopes[problem->plain->size + k][i] = (i == POSE + k) / problem->deviation;
    }
    return problem->plain->residuals(problem->plain->data, term, placement, values, slopes);
}

/* One of the bends, to first order about the flat solution. */
typedef struct {
    double factor[ALL * ALL], step[ALL];
    double penalty, gain; /* on the cost: Occam's factor with the prior odds, and what the bow explains */
} outlook;

static bool look_at(const bb_solution *linear, const double *descent, size_t bend, outlook *o) {
    memcpy(o->factor, linear->information, sizeof o->factor);
    memcpy(o->step, descent, sizeof o->step);
    for (int k = POSE; k < ALL; k++)
        o->factor[k * ALL + k] += 1 / bb_square(BENDS[bend].deviation);
    if (!bb_cholesky(o->factor, ALL))
        return false;
    bb_solve(o->factor, ALL, o->step);
    double narrowing = 1;
    o->gain = 0;
    for (int k = 0; k < ALL; k++) {
        o->gain += o->step[k] * descent[k];
        narrowing *= k < POSE ? 1 : o->factor[k * ALL + k] * BENDS[bend].deviation;
    }
    o->penalty = 2 * log(narrowing / BENDS[bend].odds);
    return true;
}

/* The last columns of L^-T are the bow's share of the covariance. */
static void add_doubt(const outlook *o, double chance, double doubt[36]) {
    bb_add_outer(doubt, POSE, o->step, chance);
    for (int k = POSE; k < ALL; k++) {
        double column[ALL] = {0};
        for (int i = k; i < ALL; i++)
            column[i] = o->factor[i * ALL + k];
        bb_solve(o->factor, ALL, column);
        bb_add_outer(doubt, POSE, column, chance);
    }
}

bb_solution bb_weigh_bends(const bb_problem *problem, const bb_solution *flat, double scepticism, double hopeless,
                           double doubt[36]) {
    bb_solution linear = *flat;
    double descent[ALL] = {0}, total = 1;
    outlook outlooks[BB_LENGTH(BENDS)];
    linear.placement.model = BB_MODEL_BOWED;
    if (!isfinite(flat->cost) || !bb_linearise(problem, &linear, descent))
        return *flat;
    size_t best = 0;
    double odds[BB_LENGTH(BENDS)];
    for (size_t b = 0; b < BB_LENGTH(BENDS); b++) {
        if (!look_at(&linear, descent, b, &outlooks[b]))
            return *flat;
        outlooks[b].penalty *= scepticism;
        total += odds[b] = exp(fmin((outlooks[b].gain - outlooks[b].penalty) / (2 * scepticism), 600));
        best = outlooks[b].gain - outlooks[b].penalty > outlooks[best].gain - outlooks[best].penalty ? b : best;
    }
    const double price = fmin(flat->cost - outlooks[best].gain + outlooks[best].penalty, flat->cost);
    if (price > hopeless) {
        linear = *flat;
        linear.cost = price;
        return linear;
    }
    if (total > DECISIVE_ODDS) {
        const bent_problem data = {problem, BENDS[best].deviation * sqrt((double)problem->terms)};
        bb_solution bent =
            bb_refine(&(bb_problem){bent_residuals, &data, problem->terms, problem->size + BOW, problem->negligible},
                      &linear.placement);
        bent.cost += outlooks[best].penalty;
        if (bent.cost < flat->cost)
            return bent;
    }
    for (size_t b = 0; b < BB_LENGTH(BENDS) && doubt; b++)
        add_doubt(&outlooks[b], odds[b] / total, doubt);
    return *flat;
}
