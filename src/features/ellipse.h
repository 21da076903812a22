/* Arithmetic on a blob's ellipse. */
#pragma once

#include "base/numbers.h"
#include "blobboards.h"

typedef struct {
    bb_ellipse *items;
    size_t count;
} bb_ellipses;

/* The geometric mean of the two sigmas. */
static inline double bb_ellipse_scale(const bb_ellipse *e) {
    return sqrt(sqrt(fmax((double)e->xx * e->yy - (double)e->xy * e->xy, 0)));
}

/* The sigma along the long axis. */
static inline double bb_ellipse_major(const bb_ellipse *e) {
    return sqrt((e->xx + e->yy) / 2 + sqrt(bb_square((e->xx - e->yy) / 2) + bb_square(e->xy)));
}

/* Radians from the x axis to the long one. */
static inline double bb_ellipse_angle(const bb_ellipse *e) { return atan2(2.0 * e->xy, e->xx - e->yy) / 2; }

/* Sets the shape to that of a unit circle under the 2 x 2 matrix `map` times `sigma`. */
static inline void bb_ellipse_set_shape(bb_ellipse *e, const double map[4], double sigma) {
    e->xx = (float)(sigma * sigma * (map[0] * map[0] + map[1] * map[1]));
    e->xy = (float)(sigma * sigma * (map[0] * map[2] + map[1] * map[3]));
    e->yy = (float)(sigma * sigma * (map[2] * map[2] + map[3] * map[3]));
}

static inline void bb_ellipse_enlarge(bb_ellipse *e, double factor) {
    e->xx *= (float)(factor * factor);
    e->xy *= (float)(factor * factor);
    e->yy *= (float)(factor * factor);
}

/* The symmetric square root of the shape, which maps a patch's axes to the image. */
static inline void bb_ellipse_root(const bb_ellipse *e, double root[4]) {
    const double s = bb_square(bb_ellipse_scale(e)), t = sqrt(e->xx + e->yy + 2 * s);
    root[0] = (e->xx + s) / t;
    root[1] = root[2] = e->xy / t;
    root[3] = (e->yy + s) / t;
}
