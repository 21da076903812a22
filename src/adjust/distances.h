/* The residual of a distance that was measured between two poses' origins. */
#pragma once

#include "adjust/solver.h"

typedef struct {
    bb_residual residual;
    double mm, deviation;
} bb_distance;

bb_distance bb_distance_between(bb_variable *a, bb_variable *b, double mm, double deviation);

/* As the poses are now. */
double bb_distance_now(const bb_distance *distance);
