#include "geometry/print_errors.h"

#include <string.h>

#include "geometry/estimate.h"

enum { MOST_ENTRIES = BB_MOST_FREEDOMS * BB_MOST_FREEDOMS };

/* With A the information, B the pulls and C the terms' covariance, the steps are A^-1 B, and what remains of the
 * covariance is A^-1 (A - B C B^T) A^-1. */
void bb_separate_print_errors(double pulls[BB_SHAPE_TERMS][BB_MOST_FREEDOMS], bb_solution *solution) {
    const int n = (int)solution->placement.model;
    double whole[MOST_ENTRIES], factor[MOST_ENTRIES], rest[MOST_ENTRIES];
    memcpy(whole, solution->information, sizeof whole);
    bb_bound_tilt(whole, n, 1);
    memcpy(factor, whole, sizeof whole), memcpy(rest, whole, sizeof whole);
    for (int k = 0; k < BB_SHAPE_TERMS * BB_SHAPE_TERMS; k++)
        for (int i = 0; i < n * n && solution->placement.shape->covariance[k] != 0; i++)
            rest[i] -= pulls[k / BB_SHAPE_TERMS][i / n] * solution->placement.shape->covariance[k] *
                       pulls[k % BB_SHAPE_TERMS][i % n];
    if (!bb_cholesky(factor, n) || !bb_cholesky(rest, n))
        return;
    for (int k = 0; k < BB_SHAPE_TERMS; k++) {
        bb_solve(factor, n, pulls[k]);
        memcpy(solution->print_steps[k], pulls[k], sizeof solution->print_steps[k]);
    }
    for (size_t row = 0; row < (size_t)n; row++)
        bb_whiten(rest, n, whole + row * n);
    bb_transpose(whole, n, n, factor);
    bb_multiply(whole, factor, n, n, n, solution->information);
    bb_bound_tilt(solution->information, n, -1);
    solution->has_print_steps = true;
}

/* A survey leaves only the scale for prints to share. */
void bb_add_print_errors(const bb_solution *solution, const bb_influence *influence, double covariance[36],
                         bb_print_errors *errors) {
    const bb_shape *shape = solution->placement.shape;
    double factor[BB_SHAPE_TERMS * BB_SHAPE_TERMS], shared[BB_SHAPE_TERMS], own[BB_SHAPE_TERMS];
    if (!shape)
        return;
    memcpy(errors->assumed, shape->terms, sizeof errors->assumed);
    memcpy(errors->steps, solution->print_steps, sizeof errors->steps);
    for (int k = 0; k < BB_SHAPE_TERMS && !solution->has_print_steps; k++)
        bb_influence_of(influence, influence->by_terms[k], errors->steps[k]);
    memcpy(factor, shape->covariance, sizeof factor);
    bb_print_deviations(1, shared, own);
    for (int k = 0, is_valid = bb_cholesky(factor, BB_SHAPE_TERMS); k < BB_SHAPE_TERMS && is_valid; k++) {
        double step[6] = {0};
        for (int i = 0; i < 6 * BB_SHAPE_TERMS; i++)
            step[i % 6] += factor[i / 6 * BB_SHAPE_TERMS + k] * errors->steps[i / 6][i % 6];
        bb_add_outer(errors->covariance, 6, step, 1);
        for (int i = 0; i < 6 && k < (shape->is_surveyed ? 1 : BB_SHARED_TERMS); i++)
            errors->shared[k][i] = step[i] * shared[k] / hypot(shared[k], own[k]);
    }
    for (int i = 0; i < 36; i++)
        covariance[i] += errors->covariance[i];
}
