/* What a detection hands to an adjustment, beside its pose. The Python package declares these too. */
#pragma once

#include "geometry/print_errors.h"
#include "geometry/symmetry.h"

typedef struct {
    float pixel[2], covariance[3];
    uint32_t blob;
} bb_measured_centre;

struct bb_measurement {
    const bb_board *board;
    const bb_camera *camera; /* may be NULL */
    const bb_measured_centre *centres;
    size_t count;
    bb_symmetry symmetry;
    bb_print_errors print;
};
