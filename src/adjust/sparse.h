/* A sparse symmetric matrix of blocks, and its Cholesky factor. */
#pragma once

#include <stdbool.h>

#include "base/arena.h"

enum { BB_MOST_VALUES = 24 }; /* of a variable */

typedef struct {
    size_t a, b;
} bb_link;

/* Variables are eliminated stage by stage. The last stage is for the few that are linked to nearly all others. */
typedef enum { BB_STAGE_FIRST, BB_STAGE_SECOND, BB_STAGE_LAST } bb_stage;

/* The lower triangle, by columns in the order of elimination. It has room for all that the factor fills in. */
typedef struct {
    size_t count;
    size_t *order, *place; /* the variable at each place, and the reverse */
    size_t *firsts;        /* where each place's values begin in a vector, and then that vector's length */
    size_t *starts, *rows; /* each column's rows are ascending places, from its own */
    double **blocks;       /* row-major. They adjoin, and one more pointer marks their end. */
} bb_sparse;

static inline int bb_sparse_size(const bb_sparse *m, size_t place) {
    return (int)(m->firsts[place + 1] - m->firsts[place]);
}

/* A variable's part of a vector. */
static inline double *bb_sparse_part(const bb_sparse *m, double *vector, size_t variable) {
    return vector + m->firsts[m->place[variable]];
}

/* A matrix of zeros that has a block for each variable and for each link. */
bb_status bb_sparse_open(bb_arena *arena, const bb_stage *stages, const int *sizes, size_t count, const bb_link *links,
                         size_t link_count, bb_sparse *matrix);
void bb_sparse_clear(bb_sparse *matrix);

/* Adds to the block in a's rows and b's columns, and so to its mirror image. The rows of `block` are `stride` apart. */
void bb_sparse_add(bb_sparse *matrix, size_t a, size_t b, const double *block, int stride);

bool bb_sparse_has(const bb_sparse *matrix, size_t a, size_t b);

/* One value of a block that exists. */
double bb_sparse_at(const bb_sparse *matrix, size_t a, int row, size_t b, int column);

/* Replaces the columns before place `end` with the factor's, and the rest with their Schur complement. False unless the
 * matrix is positive definite. */
bool bb_sparse_eliminate(bb_sparse *matrix, size_t end);

/* These take the whole factor. */
void bb_sparse_solve(const bb_sparse *m, double *x);

/* Replaces each block with the inverse's (Takahashi, Fagan and Chen, 1973). */
bb_status bb_sparse_invert(bb_sparse *m);

/* The rows and columns of the inverse that belong to these variables of six values, (6 count) squared values. */
bb_status bb_sparse_covariance(const bb_sparse *factor, const size_t *variables, size_t count, double *covariance);
