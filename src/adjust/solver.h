/* Sparse least squares by Levenberg and Marquardt's method, with Cauchy's loss. Each kind of residual has a file beside
 * this one. */
#pragma once

#include "adjust/priors.h"

enum { BB_MOST_ENDS = 13, BB_OWN_VALUES = 3 };

/* A run of terms that depend on the same variables. It is the first member of its kind's struct. */
typedef struct bb_residual {
    /* Writes the terms' rows, in standard deviations. Unless `slopes` is NULL, it fills those zeros in too. */
    void (*evaluate)(struct bb_residual *residual, double *values, double *slopes);
    bb_variable *ends[BB_MOST_ENDS]; /* some may be NULL */
    bb_variable **own;               /* NULL, or for each term one more variable or NULL */
    size_t terms;
    int rows;        /* of a term */
    double variance; /* of a row, over what it states */
    double robust;   /* the squared length of a term at which the loss bends */
    double share;    /* of its cost that counts, since repeats of one view share their errors */
    double penalty;  /* on the cost, which `evaluate` may set */

    int columns[BB_MOST_ENDS]; /* where each end's slopes begin in a row; -1 unless it is free */
    int width;                 /* after which come those by the term's own variable */
} bb_residual;

/* Where a row's slopes by one end go. NULL if they are not wanted. */
static inline double *bb_slopes_by(const bb_residual *residual, double *slopes, size_t row, int end) {
    return residual->columns[end] < 0
               ? NULL
               : slopes + row * (size_t)(residual->width + BB_OWN_VALUES) + residual->columns[end];
}

static inline double *bb_own_slopes(const bb_residual *residual, double *slopes, size_t row) {
    return slopes + row * (size_t)(residual->width + BB_OWN_VALUES) + residual->width;
}

typedef struct {
    bb_variable **free;
    size_t free_count, free_capacity;
    bb_residual **residuals;
    size_t count, capacity;
    bb_prior prior;
    bb_variable *nodes; /* which the prior numbers */

    bb_sparse matrix;
    double *steps, *values, *slopes, *normal;
    bb_value *before;
    double cost;
} bb_solver;

bb_status bb_solver_free_variable(bb_arena *arena, bb_solver *solver, bb_variable *variable);
bb_status bb_solver_add(bb_arena *arena, bb_solver *solver, bb_residual *residual);

/* Once all before `matrix` is filled in. Only one solver over some variables may be open. Close it even after a
 * failure. */
bb_status bb_solver_open(bb_arena *arena, bb_solver *solver);
void bb_solver_close(bb_solver *solver);

/* Moves the free variables to the nearest minimum, and sets the cost. It has converged once a step lowers that by less
 * than `negligible`. */
bool bb_solver_minimise(bb_solver *solver, double negligible, int most_steps);

double bb_solver_cost(const bb_solver *solver);
double bb_solver_prior_cost(const bb_solver *solver);

/* Sets the matrix to the information of the free variables, and `steps` to the downhill gradient. */
void bb_solver_linearise(bb_solver *solver);

/* Sets the matrix's blocks to the covariance's, and each free variable's `variances`. */
bb_status bb_solver_invert(bb_solver *solver, bool *is_determined);
