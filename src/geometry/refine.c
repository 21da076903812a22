#include "geometry/refine.h"

#include <string.h>

#include "geometry/centre_errors.h"

enum { MOST_STEPS = 40 };
static const double LEAST_PROGRESS = 1e-4; /* of the cost */
static const double FIRST_DAMPING = 1e-6, MOST_DAMPING = 1e4;

static bool pair_residuals(const void *data, size_t term, const bb_placement *placement, double *values,
                           bb_slopes *slopes) {
    const bb_pair *pair = (const bb_pair *)data + term;
    if (!(slopes ? bb_place_with_slopes(placement, pair->board, values, slopes)
                 : bb_place(placement, pair->board, values)))
        return false;
    values[0] -= pair->pixel[0], values[1] -= pair->pixel[1];
    bb_pair_whiten(pair, &values[0], &values[1]);
    for (int k = 0; slopes && k < (int)placement->model; k++)
        bb_pair_whiten(pair, &slopes[0][k], &slopes[1][k]);
    return true;
}

bb_problem bb_pairs_problem(const bb_pair *pairs, size_t count) {
    return (bb_problem){pair_residuals, pairs, count, 2, 0};
}

double bb_cost(const bb_problem *problem, const bb_placement *placement) {
    double cost = 0, values[BB_MOST_RESIDUALS];
    for (size_t term = 0; term < problem->terms; term++) {
        if (!problem->residuals(problem->data, term, placement, values, NULL))
            return INFINITY;
        for (int k = 0; k < problem->size; k++)
            cost += values[k] * values[k];
    }
    return isnan(cost) ? INFINITY : cost;
}

/* Inlined for each `n`, so that the loops unroll. */
static inline bool sum_normal_equations(const bb_problem *problem, const int n, bb_solution *solution,
                                        double *descent) {
    double normal[BB_MOST_FREEDOMS * BB_MOST_FREEDOMS] = {0};
    for (size_t term = 0; term < problem->terms; term++) {
        double values[BB_MOST_RESIDUALS];
        bb_slopes slopes[BB_MOST_RESIDUALS];
        if (!problem->residuals(problem->data, term, &solution->placement, values, slopes))
            return false;
        for (int k = 0; k < problem->size; k++) {
            bb_add_outer(normal, n, slopes[k], 1);
            for (int i = 0; i < n; i++)
                descent[i] -= slopes[k][i] * values[k];
        }
    }
    memcpy(solution->information, normal, sizeof normal);
    return true;
}

__attribute__((flatten)) bool bb_linearise(const bb_problem *problem, bb_solution *solution, double *descent) {
    switch (solution->placement.model) {
    case BB_MODEL_FLAT: return sum_normal_equations(problem, BB_MODEL_FLAT, solution, descent);
    case BB_MODEL_BOWED: return sum_normal_equations(problem, BB_MODEL_BOWED, solution, descent);
    default: return sum_normal_equations(problem, BB_MODEL_HOMOGRAPHY, solution, descent);
    }
}

/* Raises the damping until a step lowers the cost. Returns by how much it did. */
static double descend(const bb_problem *problem, const double *descent, double *damping, bb_solution *solution) {
    const int n = (int)solution->placement.model;
    for (; *damping < MOST_DAMPING; *damping *= 10) {
        double normal[BB_MOST_FREEDOMS * BB_MOST_FREEDOMS], step[BB_MOST_FREEDOMS];
        memcpy(normal, solution->information, sizeof normal);
        memcpy(step, descent, sizeof step);
        for (int i = 0; i < n; i++)
            normal[i * n + i] *= 1 + *damping;
        if (!bb_cholesky(normal, n))
            continue;
        bb_solve(normal, n, step);
        double expected = 0;
        for (int i = 0; i < n; i++)
            expected += step[i] * descent[i];
        if (expected < problem->negligible)
            return 0;
        const bb_placement moved = bb_placement_moved(&solution->placement, step);
        const double cost = bb_cost(problem, &moved), progress = solution->cost - cost;
        if (progress >= 0) {
            solution->placement = moved;
            solution->cost = cost;
            *damping /= 10;
            return progress;
        }
    }
    return 0;
}

bb_solution bb_refine(const bb_problem *problem, const bb_placement *start) {
    bb_solution solution = {.placement = *start, .cost = bb_cost(problem, start)};
    double damping = FIRST_DAMPING;
    for (int step = 0; step < MOST_STEPS && isfinite(solution.cost); step++) {
        double descent[BB_MOST_FREEDOMS] = {0};
        if (!bb_linearise(problem, &solution, descent))
            solution.cost = INFINITY;
        else if (descend(problem, descent, &damping, &solution) <= LEAST_PROGRESS * (solution.cost + 1e-6))
            break;
    }
    return solution;
}
