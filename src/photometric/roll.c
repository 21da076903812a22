#include "photometric/roll.h"

#include <string.h>

#include "geometry/centre_errors.h"

enum { LEAST_CENTRES = 24, FIRST_CENTRES = 32, DIRECTIONS = 4 };
static const double LEAST_BOW = 0.1, FIRST_BOW = 0.3; /* the latter is a 60 mm board's round a radius of 50 mm */

static double bow_of(const bb_placement *placement) {
    const double *b = placement->bow;
    return fabs(b[0] + b[2]) / 2 + hypot(b[0] - b[2], b[1]) / 2;
}

/* Head-on, a flat fit takes the foreshortening for a tilt, so each start faces the camera. */
static bb_placement rolled_start(const bb_placement *fitted, double angle) {
    const bb_placement mirrored = bb_placement_mirrored(fitted, (double[]){0, 0});
    double step[6];
    bb_placement start = *fitted;
    bb_pose_step(&fitted->pose, &mirrored.pose, step);
    for (int k = 0; k < 6; k++)
        step[k] /= 2;
    start.pose = bb_pose_moved(&fitted->pose, step);
    start.model = BB_MODEL_BOWED;
    const double c = cos(angle), s = sin(angle);
    memcpy(start.bow, (double[]){FIRST_BOW * c * c, FIRST_BOW * 2 * c * s, FIRST_BOW * s * s}, sizeof start.bow);
    return start;
}

bool bb_fit_roll(const bb_pair *centres, size_t count, bool suspected, bb_branches *branches) {
    const bb_placement *fitted = &branches->best.placement;
    if (count < LEAST_CENTRES || !(suspected || bow_of(fitted) > LEAST_BOW))
        return false;
    const bb_problem few = bb_pairs_problem(centres, BB_MIN(count, (size_t)FIRST_CENTRES)),
                     all = bb_pairs_problem(centres, count);
    bb_placement own = *fitted;
    own.model = BB_MODEL_BOWED;
    bb_solution best = bb_refine(&few, &own);
    for (int i = 0; i < DIRECTIONS && suspected; i++) {
        const bb_placement start = rolled_start(fitted, BB_PI * i / DIRECTIONS);
        const bb_solution tried = bb_refine(&few, &start);
        best = tried.cost < best.cost ? tried : best;
    }
    bb_branches rolled = {.best = bb_refine(&all, &best.placement)};
    const bb_placement mirrored = bb_placement_mirrored(&rolled.best.placement, (double[]){0, 0});
    rolled.rival = bb_refine(&all, &mirrored);
    const double cost = fmin(rolled.best.cost, rolled.rival.cost);
    rolled.variance = bb_centres_correlation(&rolled.best.placement, centres, count) *
                      fmax(cost / (double)(2 * count - BB_MODEL_BOWED), 1);
    rolled.margin = (rolled.rival.cost - rolled.best.cost) / rolled.variance;
    bb_branches_order(&rolled);
    if (!isfinite(cost) || bow_of(&rolled.best.placement) < LEAST_BOW ||
        (bow_of(fitted) < LEAST_BOW && 3 * cost > bb_cost(&all, fitted)))
        return false;
    *branches = rolled;
    return true;
}
