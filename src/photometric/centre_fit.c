#include "photometric/centre_fit.h"

#include <string.h>

#include "geometry/centre_errors.h"
#include "photometric/bend.h"

static const double LEAST_VARIANCE = 0.25;
static const double OUTLIER = 5; /* times the RMS of the rest */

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
            const bb_problem one = bb_pairs_problem(&pairs[i], 1);
            const double square = bb_cost(&one, &fitted.placement);
            if (square > most)
                most = square, worst = i;
        }
        if (*count <= BB_LEAST_FITTED_CENTRES || !(most > bb_square(OUTLIER) * fmax(fitted.cost - most, spare) / spare))
            return fmax(fitted.cost / spare, LEAST_VARIANCE) * bb_centres_correlation(&fitted.placement, pairs, *count);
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
