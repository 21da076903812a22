/* The paper is a plane of light, fitted to a ring around the disc. Each pixel then counts by how far it is from the
 * paper's brightness towards the ink's, clipped so that neither the grain of each nor a sharpened edge's halo pulls. */
#include "photometric/centroid.h"

#include "geometry/affine.h"
#include "photometric/alignment.h"

enum { RIM_POINTS = 12, LEAST_RING_PIXELS = 12 };
static const double CORE = 0.6, RING_START = 1.3, RING_END = 1.65; /* radii */
static const double STEEPNESS = 1.5;
/* A small disc is mostly blur, which reaches so many pixels beyond it. It has no flat core to clip, so its pixels count
 * by a weight that falls smoothly towards the ring. */
static const double BLUR_REACH = 2.6, TAPER_START = 0.5;
static const double MOST_ROUGHNESS = 0.15;  /* of the ring and the core, over the ink's depth */
static const double MOST_SHIFT = 0.25;      /* radii */
static const double LEAST_DEVIATION = 0.01; /* pixels */

typedef struct {
    const bb_host_level *level;
    double centre[2], to_unit[4]; /* the latter takes the disc to a unit circle */
    bool is_small;
    int low[2], high[2];
    double paper[3], ink, roughness; /* by 1, x and y; a share of that; a variance in squared depths */
} window;

static double radius_at(const window *w, double x, double y) {
    return sqrt(bb_square(w->to_unit[0] * x + w->to_unit[1] * y) + bb_square(w->to_unit[2] * x + w->to_unit[3] * y));
}

static bool open_window(const double map[4], window *w) {
    const double determinant = map[0] * map[3] - map[1] * map[2], inverse[4] = {map[3], -map[1], -map[2], map[0]};
    for (int i = 0; i < 4; i++)
        w->to_unit[i] = inverse[i] / determinant;
    for (size_t axis = 0; axis < 2; axis++) {
        const double reach = hypot(map[2 * axis], map[2 * axis + 1]),
                     last = (axis ? w->level->height : w->level->width) - 1;
        if (!(w->centre[axis] >= RING_START * reach && w->centre[axis] + RING_START * reach <= last))
            return false;
        w->low[axis] = (int)fmax(w->centre[axis] - RING_END * reach, 0);
        w->high[axis] = (int)fmin(w->centre[axis] + RING_END * reach + 1, last);
    }
    return true;
}

static bool fit_light(double sign, window *w) {
    double normal[9] = {0}, sums[3] = {0}, squares = 0, core[3] = {0};
    for (int row = w->low[1]; row <= w->high[1]; row++) {
        for (int column = w->low[0]; column <= w->high[0]; column++) {
            const double terms[3] = {1, column - w->centre[0], row - w->centre[1]},
                         q = radius_at(w, terms[1], terms[2]);
            const double value = w->level->pixels[(size_t)row * w->level->width + column];
            if (q < (w->is_small ? CORE / 2 : CORE))
                core[0] += 1, core[1] += value, core[2] += value * value;
            if (q < RING_START || q > RING_END)
                continue;
            bb_add_outer(normal, 3, terms, 1);
            for (int k = 0; k < 3; k++)
                w->paper[k] = sums[k] += terms[k] * value;
            squares += value * value;
        }
    }
    const double count = normal[0];
    if (count < LEAST_RING_PIXELS || core[0] < 1 || !bb_cholesky(normal, 3))
        return false;
    bb_solve(normal, 3, w->paper);
    const double depth = w->paper[0] - core[1] / core[0];
    w->ink = core[1] / core[0];
    const double grain = w->is_small ? 0 : core[2] - core[1] * w->ink;
    w->roughness = fmax(squares - bb_dot(w->paper, sums) + grain, 0) / (count + core[0]) / (depth * depth);
    return sign * depth > 0 && w->roughness < bb_square(MOST_ROUGHNESS);
}

/* Returns the area. Light multiplies, so the darker of ink and paper takes only its share of the slope. */
static double find_centroid(const window *w, double offset[2]) {
    const double share = fmin(w->ink / w->paper[0], 1);
    double area = 1e-9;
    offset[0] = offset[1] = 0;
    for (int row = w->low[1]; row <= w->high[1]; row++) {
        for (int column = w->low[0]; column <= w->high[0]; column++) {
            const double x = column - w->centre[0], y = row - w->centre[1], slope = w->paper[1] * x + w->paper[2] * y;
            if (radius_at(w, x, y) > RING_START)
                continue;
            const double paper = w->paper[0] + slope, value = w->level->pixels[(size_t)row * w->level->width + column];
            const double weight =
                bb_clamp(((paper - value) / (paper - w->ink - share * slope) - 0.5) * STEEPNESS + 0.5, 0, 1);
            area += weight, offset[0] += weight * x, offset[1] += weight * y;
        }
    }
    offset[0] /= area, offset[1] /= area;
    return area;
}

/* One of Newton's steps towards the place about which the tapered darkness balances. */
static double find_balance(const window *w, double offset[2]) {
    double area = 1e-9, moment[2] = {0, 0}, slope[4] = {0};
    for (int row = w->low[1]; row <= w->high[1]; row++) {
        for (int column = w->low[0]; column <= w->high[0]; column++) {
            const double x[2] = {column - w->centre[0], row - w->centre[1]}, *m = w->to_unit;
            const double u = (m[0] * x[0] + m[1] * x[1]) / RING_START, v = (m[2] * x[0] + m[3] * x[1]) / RING_START;
            const double s = bb_clamp((1 - u * u - v * v) / (1 - bb_square(TAPER_START)), 0, 1);
            const double paper = w->paper[0] + w->paper[1] * x[0] + w->paper[2] * x[1];
            const double dark =
                (paper - w->level->pixels[(size_t)row * w->level->width + column]) / (w->paper[0] - w->ink);
            const double taper = s * s * (3 - 2 * s),
                         fall = 12 * s * (1 - s) / (1 - bb_square(TAPER_START)) / RING_START;
            area += dark * taper;
            for (int k = 0; k < 4; k++)
                slope[k] += dark * (taper * (k % 3 == 0) - fall * x[k / 2] * (u * m[k % 2] + v * m[2 + k % 2]));
            moment[0] += dark * taper * x[0], moment[1] += dark * taper * x[1];
        }
    }
    double step[4];
    bb_divide_2x2(slope, (double[]){moment[0], 0, moment[1], 0}, step);
    offset[0] = step[0], offset[1] = step[2];
    return area;
}

/* Lengthens each axis of a small disc's ellipse, so that the ring begins beyond its blur. */
static void allow_for_blur(double map[4]) {
    const double turn = atan2(map[2] - map[1], map[0] + map[3]), c = BLUR_REACH * cos(turn), s = BLUR_REACH * sin(turn);
    const double more[4] = {c, -s, s, c};
    for (int k = 0; k < 4; k++)
        map[k] = (map[k] + more[k]) / RING_START;
}

/* Perspective and the lens put the centroid of a disc's image beside the image of its centre. */
static bool find_bias(const bb_placement *placement, const double point[2], const double pixel[2], double radius,
                      double bias[2]) {
    double rim[RIM_POINTS][2], area = 0;
    for (int i = 0; i < RIM_POINTS; i++) {
        const double angle = 2 * BB_PI * i / RIM_POINTS;
        if (!bb_place(placement, (double[]){point[0] + radius * cos(angle), point[1] + radius * sin(angle)}, rim[i]))
            return false;
        rim[i][0] -= pixel[0], rim[i][1] -= pixel[1];
    }
    bias[0] = bias[1] = 0;
    for (int i = 0; i < RIM_POINTS; i++) {
        const double *a = rim[i], *b = rim[(i + 1) % RIM_POINTS], part = a[0] * b[1] - a[1] * b[0];
        area += part, bias[0] += part * (a[0] + b[0]) / 3, bias[1] += part * (a[1] + b[1]) / 3;
    }
    bias[0] /= area, bias[1] /= area;
    return true;
}

bool bb_measure_centroid(const bb_host_level *level, const bb_placement *placement, double sign, double radius,
                         bool is_small, bb_pair *pair) {
    window w = {.level = level, .is_small = is_small};
    double pixel[2], map[4], bias[2], offset[2], area = 0;
    if (!bb_place_locally(placement, pair->board, pixel, map) ||
        !find_bias(placement, pair->board, pixel, radius, bias))
        return false;
    for (int i = 0; i < 4; i++)
        map[i] *= radius / level->shrink,
            w.centre[i % 2] = bb_to_level(pair->pixel[i % 2] + bias[i % 2], level->shrink);
    if (is_small)
        allow_for_blur(map);
    for (int round = 0; round < 2; round++) {
        if (!open_window(map, &w) || !fit_light(sign, &w))
            return false;
        area = is_small ? find_balance(&w, offset) : find_centroid(&w, offset);
        if (!(radius_at(&w, offset[0], offset[1]) < MOST_SHIFT))
            return false;
        w.centre[0] += offset[0], w.centre[1] += offset[1];
        if (hypot(offset[0], offset[1]) < 0.3)
            break;
    }
    for (int axis = 0; axis < 2; axis++)
        pair->pixel[axis] = bb_from_level(w.centre[axis], level->shrink) - bias[axis];
    /* Only the edge's pixels count: about two for each of its length, at one radius from the centre. */
    const double variance = w.roughness * bb_square(STEEPNESS) * 2 / sqrt(BB_PI * area);
    pair->deviation = level->shrink * sqrt(variance + bb_square(LEAST_DEVIATION));
    return true;
}
