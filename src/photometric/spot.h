/* Measures whether there is a blob at one place, on the host's copy of a pyramid level. */
#pragma once

#include "features/host_levels.h"

typedef struct {
    bool is_round, is_in_image;
    double offset[2];    /* of its centre, in mm */
    double radius;       /* to half its depth, in mm */
    double moments[3];   /* of its outline over that radius: xx, xy, yy */
    double paper, depth; /* grey levels; the former is negated for light blobs */
} bb_spot;

/* `sign` is 1 for dark blobs. `map` is the pixel's derivative by the board's point. `radius` is the expected one, and
 * paper must show in `reach`.
 */
bb_spot bb_measure_spot(const bb_host_level *level, double sign, const double pixel[2], const double map[4],
                        double radius, double reach);
