#include "photometric/centre_fit.h"

#include <string.h>

#include "geometry/centre_errors.h"
#include "geometry/minimal.h"
#include "photometric/bend.h"

static const double LEAST_VARIANCE = 0.25;
static const double OUTLIER = 5;  /* times the RMS of the rest */
static const double ISOLATED = 3; /* times the usual gap between centres */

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

/* To the third nearest other, since a cover's pattern may mimic two or three blobs side by side. */
static double gap_around(const bb_pair *centre, const bb_pair *centres, size_t count) {
    double least[4] = {INFINITY, INFINITY, INFINITY, INFINITY}; /* the first will be its own */
    for (const bb_pair *other = centres; other != centres + count; other++) {
        double square = bb_square(other->board[0] - centre->board[0]) + bb_square(other->board[1] - centre->board[1]);
        for (int k = 0; k < 4 && square < least[3]; k++) {
            const double larger = BB_MAX(square, least[k]);
            least[k] = BB_MIN(square, least[k]), square = larger;
        }
    }
    return sqrt(least[3]);
}

bb_status bb_drop_isolated(bb_arena *arena, bb_pair *centres, size_t *count) {
    double *gaps, logs = 0;
    size_t kept = 0;
    BB_NEW(arena, gaps, *count);
    for (size_t i = 0; i < *count; i++) {
        gaps[i] = gap_around(&centres[i], centres, *count);
        logs += log(gaps[i] + 1e-9) / (double)*count;
    }
    for (size_t i = 0; i < *count; i++)
        if (gaps[i] < ISOLATED * exp(logs) || kept + *count - i <= BB_LEAST_FITTED_CENTRES)
            centres[kept++] = centres[i];
    *count = kept;
    return BB_OK;
}

static bb_solution fit_flat(const bb_problem *problem, bb_placement start) {
    start.model = start.camera ? BB_MODEL_FLAT : start.model;
    memset(start.bow, 0, sizeof start.bow);
    return bb_refine(problem, &start);
}

/* A start that was far off may be stuck facing the camera, so the poses through the outermost centres are tried too. */
static bb_solution best_flat(const bb_pair *centres, size_t count, const bb_placement *start) {
    const bb_problem problem = bb_pairs_problem(centres, count);
    bb_solution best = fit_flat(&problem, *start);
    if (!start->camera || best.cost < 2 * (double)count)
        return best;
    bb_pair outermost[4] = {centres[0], centres[0], centres[0], centres[0]};
    for (size_t i = 0; i < count; i++)
        for (int k = 0; k < 4; k++)
            if ((k < 2 ? 1 : -1) * (centres[i].board[k % 2] - outermost[k].board[k % 2]) > 0)
                outermost[k] = centres[i];
    bb_placement starts[BB_MOST_SOLUTIONS];
    for (int i = bb_solve_minimal(&best.placement, outermost, starts); i-- > 0;) {
        const bb_solution other = fit_flat(&problem, starts[i]);
        best = other.cost < best.cost ? other : best;
    }
    return best;
}

bb_status bb_fit_to_centres(bb_arena *arena, bb_pair *centres, size_t *count, bb_branches *branches) {
    const double variance = trim(branches->best.placement, centres, count);
    bb_pair *widened;
    BB_NEW(arena, widened, *count);
    for (size_t i = 0; i < *count; i++)
        widened[i] = centres[i], widened[i].deviation *= sqrt(variance);
    const bb_problem problem = bb_pairs_problem(widened, *count);
    bb_branches own = *branches;
    own.best = best_flat(widened, *count, &branches->best.placement);
    own.variance = 1;
    if (own.best.placement.camera) {
        double middle[2], half[2], doubts[2][36] = {{0}};
        bb_bounds_of_pairs(centres, *count, middle, half);
        own.rival = fit_flat(&problem, bb_placement_mirrored(&own.best.placement, middle));
        own.best = bb_weigh_bends(&problem, &own.best, 1, INFINITY, doubts[0]);
        own.rival = bb_weigh_bends(&problem, &own.rival, 1, INFINITY, doubts[1]);
        memcpy(own.doubt, doubts[own.rival.cost < own.best.cost], sizeof own.doubt);
        own.margin = own.rival.cost - own.best.cost;
        bb_branches_order(&own);
    }
    if (isfinite(own.best.cost) && isfinite(variance))
        *branches = own;
    return BB_OK;
}
