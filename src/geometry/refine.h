/* Least squares over a placement's parameters, by Levenberg and Marquardt's method. */
#pragma once

#include "geometry/placement.h"

enum { BB_MOST_RESIDUALS = 16 }; /* of one term */

typedef double bb_slopes[BB_MOST_FREEDOMS]; /* of one residual, by each value of a step */

/* A sum of terms. `residuals` writes one term's, in standard deviations, and returns false if it has none there. Unless
 * `slopes` is NULL it writes those too. */
typedef struct {
    bool (*residuals)(const void *data, size_t term, const bb_placement *placement, double *values, bb_slopes *slopes);
    const void *data;
    size_t terms;
    int size;          /* residuals a term */
    double negligible; /* a fall of the cost that is not worth a step; may be 0 */
} bb_problem;

typedef struct {
    bb_placement placement;
    double cost;                                             /* the sum of squares; infinite after a failure */
    double information[BB_MOST_FREEDOMS * BB_MOST_FREEDOMS]; /* J^T J, with the model's number of columns */
    /* Only if the fit has allowed for the print's errors: the step of the pose for a unit of each of its terms. */
    bool has_print_steps;
    double print_steps[BB_SHAPE_TERMS][6];
    double misprint[BB_SHAPE_TERMS]; /* and by how much this one view would have each term larger */
} bb_solution;

/* The reprojection errors of pairs. */
bb_problem bb_pairs_problem(const bb_pair *pairs, size_t count);

double bb_cost(const bb_problem *problem, const bb_placement *placement);
bb_solution bb_refine(const bb_problem *problem, const bb_placement *start);

/* Fills in the solution's information, and adds the downhill gradient to `descent`. */
bool bb_linearise(const bb_problem *problem, bb_solution *solution, double *descent);
