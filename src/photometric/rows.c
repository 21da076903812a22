#include "photometric/rows.h"

#include <string.h>

#include "geometry/centre_errors.h"

enum { WAVY = 4, MOST_UNKNOWNS = BB_MOST_FREEDOMS + 2 * WAVY, LEAST_CENTRES = 16, MOST_CENTRES = 64, STEPS = 5 };
/* Priors, as wide as the faults can be: on each degree's shift, as a share of the board's height, and on a bow. */
static const double SHIFT = 0.02, BOW = 0.1;
static const double DECISIVE = 20;    /* by which a vibration must beat every other explanation, in chi-square */
static const double LEAST_WAVE = 0.1; /* in pixels: the centres of a very sharp board show smaller flaws of any kind */

/* A pose, perhaps a bow, and a polynomial in the row along each axis. */
typedef struct {
    bb_placement placement;
    int degree;
    double shifts[2 * WAVY], factor[MOST_UNKNOWNS * MOST_UNKNOWNS];
    double cost, penalty; /* the latter is Occam's factor */
} explanation;

typedef struct {
    const bb_pair *centres;
    size_t count;
    double middle, half; /* of their rows */
    double unshifted;    /* the row whose time the pose is for */
} view;

static bool add_centre(const view *v, const bb_pair *centre, explanation *e, double *descent) {
    const int freedoms = (int)e->placement.model, n = freedoms + 2 * e->degree;
    double miss[2], slopes[2][BB_MOST_FREEDOMS], rows[2][MOST_UNKNOWNS] = {{0}}, polynomials[BB_POLYNOMIALS];
    if (!bb_place_with_slopes(&e->placement, centre->board, miss, slopes))
        return false;
    bb_legendre((centre->pixel[1] - v->middle) / v->half, 0, WAVY, polynomials);
    polynomials[1] = (centre->pixel[1] - v->unshifted) / v->half;
    for (int axis = 0; axis < 2; axis++) {
        memcpy(rows[axis], slopes[axis], (size_t)freedoms * sizeof(double));
        miss[axis] -= centre->pixel[axis];
        for (int k = 0; k < e->degree; k++) {
            rows[axis][freedoms + 2 * k + axis] = polynomials[(k + 1) * (k + 2) / 2];
            miss[axis] += rows[axis][freedoms + 2 * k + axis] * e->shifts[2 * k + axis];
        }
        const double weight = 1 / bb_square(centre->deviation);
        bb_add_outer(e->factor, n, rows[axis], weight);
        for (int k = 0; k < n; k++)
            descent[k] -= weight * rows[axis][k] * miss[axis];
        e->cost += weight * bb_square(miss[axis]);
    }
    return true;
}

/* By Gauss and Newton's method. The cost is infinite after a failure. */
static explanation explain(const view *v, bb_placement start, bb_model model, int degree) {
    explanation e = {start, degree, .cost = INFINITY};
    const int n = (int)model + 2 * degree;
    e.placement.model = model;
    for (int step = 0; step < STEPS; step++) {
        double descent[MOST_UNKNOWNS] = {0}, deviations[MOST_UNKNOWNS];
        bool is_valid = true;
        memset(e.factor, 0, sizeof e.factor);
        e.cost = e.penalty = 0;
        for (size_t i = 0; i < v->count; i++)
            is_valid &= add_centre(v, &v->centres[i], &e, descent);
        for (int k = BB_MODEL_FLAT; k < n; k++) {
            deviations[k] = k < (int)model ? BOW : SHIFT * v->half;
            e.factor[k * n + k] += 1 / bb_square(deviations[k]);
            descent[k] -= (k < (int)model ? e.placement.bow[k - BB_MODEL_FLAT] : e.shifts[k - (int)model]) /
                          bb_square(deviations[k]);
        }
        if (!is_valid || !bb_cholesky(e.factor, n))
            return (explanation){.cost = INFINITY};
        for (int k = BB_MODEL_FLAT; k < n; k++)
            e.penalty += 2 * log(e.factor[k * n + k] * deviations[k]);
        if (step == STEPS - 1)
            break;
        bb_solve(e.factor, n, descent);
        e.placement = bb_placement_moved(&e.placement, descent);
        for (int k = 0; k < 2 * degree; k++)
            e.shifts[k] += descent[(int)model + k];
    }
    return e;
}

/* Its pose's own uncertainty, and how far that pose is from the other. */
static void add_doubt(const explanation *e, const bb_pose *pose, double chance, double variance,
                      double covariance[36]) {
    const int n = (int)e->placement.model + 2 * e->degree;
    double gap[6];
    bb_pose_step(pose, &e->placement.pose, gap);
    bb_add_outer(covariance, 6, gap, chance);
    for (int k = 0; k < n; k++) {
        double column[MOST_UNKNOWNS] = {0};
        for (int i = k; i < n; i++)
            column[i] = e->factor[i * n + k];
        bb_solve(e->factor, n, column);
        bb_add_outer(covariance, 6, column, chance * variance);
    }
}

bool bb_allow_for_shifted_rows(const bb_placement *placement, const bb_pair *centres, size_t count,
                               double covariance[36]) {
    view v = {centres, BB_MIN(count, (size_t)MOST_CENTRES), 0, 0, placement->camera->cy};
    if (count < LEAST_CENTRES)
        return false;
    double top = INFINITY, bottom = -INFINITY, least = INFINITY, scores[5], total = 0;
    for (size_t i = 0; i < v.count; i++)
        top = fmin(top, centres[i].pixel[1]), bottom = fmax(bottom, centres[i].pixel[1]);
    v.middle = (top + bottom) / 2, v.half = (bottom - top) / 2 + 1;
    const bb_placement mirrored = bb_placement_mirrored(placement, (double[]){0, 0});
    const explanation all[] = {explain(&v, *placement, placement->model, 0), explain(&v, *placement, BB_MODEL_FLAT, 1),
                               explain(&v, *placement, BB_MODEL_BOWED, 1), explain(&v, *placement, BB_MODEL_FLAT, WAVY),
                               explain(&v, mirrored, BB_MODEL_FLAT, WAVY)};
    for (size_t i = 0; i < BB_LENGTH(all); i++)
        least = fmin(least, all[i].cost);
    const double variance = BB_LEAST_CORRELATION * fmax(least / (2 * (double)v.count - MOST_UNKNOWNS), 0.5);
    for (size_t i = 0; i < BB_LENGTH(all); i++)
        scores[i] = all[i].cost / variance + all[i].penalty - 2 * all[i].degree * log(variance);
    const double steady = fmin(scores[0], fmin(scores[1], scores[2])), wavy = fmin(scores[3], scores[4]);
    for (size_t i = 0; i < BB_LENGTH(all); i++)
        total += scores[i] = exp((fmin(steady, wavy) - scores[i]) / 2);
    for (size_t i = 1; i < BB_LENGTH(all); i++)
        if (scores[i] / total > 1e-3)
            add_doubt(&all[i], &placement->pose, scores[i] / total, variance, covariance);
    double wave = 0;
    for (int k = 2; k < 2 * WAVY; k++)
        wave = hypot(wave, all[3].shifts[k]);
    return steady - wavy > DECISIVE && wave > LEAST_WAVE;
}
