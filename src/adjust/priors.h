/* Gaussian priors: on a variable's values one by one, and between variables. */
#pragma once

#include "adjust/variable.h"

/* Between two nodes of six values. Of a block and its mirror image, one is listed. */
typedef struct {
    size_t a, b;
    double values[36];
} bb_information;

typedef struct {
    bb_information *items;
    size_t count, capacity;
} bb_prior;

bb_status bb_prior_add(bb_arena *arena, bb_prior *prior, size_t a, size_t b, const double values[36]);

/* These return the cost. Unless `matrix` is NULL they add to it, and to the downhill gradient. */
double bb_weigh_deviations(const bb_variable *variable, bb_sparse *matrix, double *descent);
double bb_weigh_information(const bb_information *block, const bb_variable *nodes, bb_sparse *matrix, double *descent);
