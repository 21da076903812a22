#include "photometric/centre_fit.h"

#include <string.h>

#include "photometric/bend.h"

enum { SMOOTH_TERMS = 5 };
static const double LEAST_CORRELATION = 3, LEAST_VARIANCE = 0.25;
static const double OUTLIER = 5; /* times the RMS of the rest */

const bb_pair *bb_nearest_pair(const bb_pair *pair, const bb_pair *pairs, size_t count) {
    const bb_pair *nearest = pairs;
    double least = INFINITY;
    for (const bb_pair *other = pairs; other != pairs + count; other++) {
        const double gap = bb_square(other->board[0] - pair->board[0]) + bb_square(other->board[1] - pair->board[1]);
        if (other != pair && gap < least)
            least = gap, nearest = other;
    }
    return nearest;
}

/* How many times a pose's variance exceeds that from independent errors. What a lens model or a print gets wrong is
 * shared by neighbours, and lies in so few smooth terms that more blobs do not average it out. */
static double correlation_of(const bb_placement *placement, const bb_pair *pairs, size_t count) {
    double shared = 0, squares = 1e-30;
    for (const bb_pair *pair = pairs; pair != pairs + count; pair++) {
        const bb_pair *other = bb_nearest_pair(pair, pairs, count);
        double here[2], there[2];
        if (!bb_place(placement, pair->board, here) || !bb_place(placement, other->board, there))
            continue;
        for (int axis = 0; axis < 2; axis++) {
            const double miss = pair->pixel[axis] - here[axis];
            shared += miss * (other->pixel[axis] - there[axis]), squares += miss * miss;
        }
    }
    return LEAST_CORRELATION + bb_clamp(shared / squares, 0, 1) * 2 * (double)count / SMOOTH_TERMS;
}

/* Drops the centres that an occluder or a speck has moved. Returns the variance that the rest count with, over their
 * own.
 */
static double trim(bb_placement placement, bb_pair *pairs, size_t *count) {
    placement.model = placement.camera ? BB_MODEL_BOWED : placement.model;
    for (;;) {
        const bb_problem problem = bb_pairs_problem(pairs, *count);
        const bb_solution fitted = bb_refine(&problem, &placement);
        const double spare = 2 * (double)*count - fitted.placement.model;
        size_t worst = 0;
        double most = 0;
        for (size_t i = 0; i < *count; i++) {
            const double square = bb_squared_error(&fitted.placement, &pairs[i]) / bb_square(pairs[i].deviation);
            if (square > most)
                most = square, worst = i;
        }
        if (*count <= BB_LEAST_FITTED_CENTRES || !(most > bb_square(OUTLIER) * fmax(fitted.cost - most, spare) / spare))
            return fmax(fitted.cost / spare, LEAST_VARIANCE) * correlation_of(&fitted.placement, pairs, *count);
        memmove(pairs + worst, pairs + worst + 1, (--*count - worst) * sizeof *pairs);
        placement = fitted.placement;
    }
}

static bb_solution settle(const bb_problem *problem, bb_placement start, double *doubt) {
    if (!start.camera)
        return bb_refine(problem, &start);
    start.model = BB_MODEL_FLAT;
    memset(start.bow, 0, sizeof start.bow);
    const bb_solution flat = bb_refine(problem, &start);
    return bb_weigh_bends(problem, &flat, INFINITY, doubt);
}

bb_status bb_fit_to_centres(bb_arena *arena, bb_pair *centres, size_t *count, bb_branches *branches) {
    const double variance = trim(branches->best.placement, centres, count);
    bb_pair *widened;
    BB_NEW(arena, widened, *count);
    for (size_t i = 0; i < *count; i++)
        widened[i] = centres[i], widened[i].deviation *= sqrt(variance);
    const bb_problem problem = bb_pairs_problem(widened, *count);
    bb_branches own = *branches;
    own.best = settle(&problem, branches->best.placement, own.doubt);
    own.variance = 1;
    if (own.best.placement.camera) {
        double middle[2], half[2];
        bb_bounds_of_pairs(centres, *count, middle, half);
        own.rival = settle(&problem, bb_placement_mirrored(&own.best.placement, middle), NULL);
        own.margin = own.rival.cost - own.best.cost;
        bb_branches_order(&own);
    }
    if (isfinite(own.best.cost) && isfinite(variance))
        *branches = own;
    return BB_OK;
}
