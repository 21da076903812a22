#include "geometry/refine.h"

#include <string.h>

enum { MOST_STEPS = 40 };
static const double NUDGE = 1e-7;          /* of each parameter, for its derivative */
static const double LEAST_PROGRESS = 1e-4; /* of the cost */
static const double FIRST_DAMPING = 1e-6, MOST_DAMPING = 1e4;

static bool pair_residuals(const void *data, size_t term, const bb_placement *placement, double *values) {
    const bb_pair *pair = (const bb_pair *)data + term;
    if (!bb_place(placement, pair->board, values))
        return false;
    for (int axis = 0; axis < 2; axis++)
        values[axis] = (values[axis] - pair->pixel[axis]) / pair->deviation;
    return true;
}

bb_problem bb_pairs_problem(const bb_pair *pairs, size_t count) {
    return (bb_problem){pair_residuals, pairs, count, 2};
}

double bb_cost(const bb_problem *problem, const bb_placement *placement) {
    double cost = 0, values[BB_MOST_RESIDUALS];
    for (size_t term = 0; term < problem->terms; term++) {
        if (!problem->residuals(problem->data, term, placement, values))
            return INFINITY;
        for (int k = 0; k < problem->size; k++)
            cost += values[k] * values[k];
    }
    return isnan(cost) ? INFINITY : cost;
}

bool bb_linearise(const bb_problem *problem, bb_solution *solution, double *descent) {
    const int n = (int)solution->placement.model;
    bb_placement nudged[BB_MOST_FREEDOMS];
    double nudges[BB_MOST_FREEDOMS];
    for (int i = 0; i < n; i++) {
        double step[BB_MOST_FREEDOMS] = {0};
        step[i] = nudges[i] = NUDGE * (i < 3 && n != BB_MODEL_HOMOGRAPHY ? 1 + bb_norm(solution->placement.pose.t) : 1);
        nudged[i] = bb_placement_moved(&solution->placement, step);
    }
    memset(solution->information, 0, sizeof solution->information);
    for (size_t term = 0; term < problem->terms; term++) {
        double values[BB_MOST_RESIDUALS], slopes[BB_MOST_FREEDOMS][BB_MOST_RESIDUALS];
        if (!problem->residuals(problem->data, term, &solution->placement, values))
            return false;
        for (int i = 0; i < n; i++) {
            if (!problem->residuals(problem->data, term, &nudged[i], slopes[i]))
                return false;
            for (int k = 0; k < problem->size; k++) {
                slopes[i][k] = (slopes[i][k] - values[k]) / nudges[i];
                descent[i] -= slopes[i][k] * values[k];
                for (int j = 0; j <= i; j++)
                    solution->information[j * n + i] = solution->information[i * n + j] += slopes[i][k] * slopes[j][k];
            }
        }
    }
    return true;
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
