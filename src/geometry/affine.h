/* Affine maps of the plane. */
#pragma once

#include "base/numbers.h"

typedef struct {
    double linear[4], shift[2];
} bb_affine;

#define BB_IDENTITY_AFFINE ((bb_affine){.linear = {1, 0, 0, 1}})

static inline void bb_affine_apply(const bb_affine *map, double x, double y, double out[2]) {
    out[0] = map->linear[0] * x + map->linear[1] * y + map->shift[0];
    out[1] = map->linear[2] * x + map->linear[3] * y + map->shift[1];
}

/* Sets the shift that takes (x, y) to `to`. */
static inline void bb_affine_pin(bb_affine *map, double x, double y, const double to[2]) {
    map->shift[0] = to[0] - map->linear[0] * x - map->linear[1] * y;
    map->shift[1] = to[1] - map->linear[2] * x - map->linear[3] * y;
}

/* a^-1 b, for 2 x 2 matrices. */
static inline void bb_divide_2x2(const double a[4], const double b[4], double out[4]) {
    const double determinant = a[0] * a[3] - a[1] * a[2];
    for (int column = 0; column < 2; column++) {
        out[column] = (a[3] * b[column] - a[1] * b[2 + column]) / determinant;
        out[2 + column] = (a[0] * b[2 + column] - a[2] * b[column]) / determinant;
    }
}

/* A 2 x 2 matrix is a scaled rotation plus a shear. Its singular values are the sum and difference of their sizes. */
static inline double bb_rotation_scale(const double m[4]) { return hypot(m[0] + m[3], m[1] - m[2]) / 2; }
static inline double bb_shear(const double m[4]) { return hypot(m[0] - m[3], m[1] + m[2]) / 2; }

static inline bool bb_is_rotation(const double m[4]) { return bb_shear(m) < 0.01; }
