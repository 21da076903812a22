/* Rays leave the spot's middle, and its outline is where they pass half way to the paper's brightness. */
#include "photometric/spot.h"

#include "photometric/alignment.h"

enum { RAYS = 12, STEPS = 12, MOST_LOST_RAYS = 2 };
static const double MOST_RAGGEDNESS = 0.3; /* the deviation of an outline's radius, over the mean */
static const double COSINES[RAYS] = {1, 0.8660254, 0.5, 0, -0.5, -0.8660254, -1, -0.8660254, -0.5, 0, 0.5, 0.8660254};

typedef struct {
    const bb_host_level *level;
    const double *pixel, *map;
    double sign;
} frame;

static void direction_of(int ray, double direction[2]) {
    direction[0] = COSINES[ray], direction[1] = COSINES[(ray + 9) % RAYS];
}

/* At (x, y) mm from the site. NaN beyond the image. */
static double brightness(const frame *f, double x, double y) {
    const bb_host_level *level = f->level;
    const double u = bb_to_level(f->pixel[0] + f->map[0] * x + f->map[1] * y, level->shrink),
                 v = bb_to_level(f->pixel[1] + f->map[2] * x + f->map[3] * y, level->shrink);
    if (!(u >= 0 && v >= 0 && u < level->width - 1 && v < level->height - 1))
        return NAN;
    const uint16_t *p = level->pixels + (size_t)v * level->width + (size_t)u, *q = p + level->width;
    const double right = u - (int)u, down = v - (int)v;
    return f->sign * ((1 - down) * (p[0] + right * (p[1] - p[0])) + down * (q[0] + right * (q[1] - q[0])));
}

static double core_of(const frame *f, const double at[2], double radius) {
    double sum = 0, direction[2];
    for (int ray = 0; ray < RAYS; ray += 3) {
        direction_of(ray, direction);
        sum += brightness(f, at[0] + 0.3 * radius * direction[0], at[1] + 0.3 * radius * direction[1]);
    }
    return sum / 4;
}

/* The median of the rays' brightest samples. */
static double cast_rays(const frame *f, const double at[2], double step, double samples[RAYS][STEPS]) {
    double sorted[RAYS], direction[2];
    int count = 0;
    for (int ray = 0; ray < RAYS; ray++) {
        double brightest = -INFINITY;
        direction_of(ray, direction);
        for (int i = 0; i < STEPS; i++) {
            samples[ray][i] =
                brightness(f, at[0] + (i + 1) * step * direction[0], at[1] + (i + 1) * step * direction[1]);
            brightest = samples[ray][i] > brightest ? samples[ray][i] : brightest;
        }
        int place = count++;
        for (; place > 0 && sorted[place - 1] > brightest; place--)
            sorted[place] = sorted[place - 1];
        sorted[place] = brightest;
    }
    return sorted[RAYS / 2];
}

/* In steps. NaN if the ray never gets there. */
static double crossing_of(const double samples[STEPS], double core, double level) {
    for (int i = 0; i < STEPS; i++) {
        const double before = i ? samples[i - 1] : core;
        if (samples[i] >= level)
            return i + (level - before) / (samples[i] - before);
    }
    return NAN;
}

/* Measures it from where it is thought to be, and moves that to the outline's centre. */
static void trace_outline(const frame *f, double radius, double reach, bb_spot *spot) {
    double samples[RAYS][STEPS], lengths[RAYS], direction[2], squares = 0, mean = 0;
    const double core = core_of(f, spot->offset, radius), step = reach / STEPS;
    int count = 0;
    spot->paper = cast_rays(f, spot->offset, step, samples);
    spot->depth = spot->paper - core;
    for (int ray = 0; ray < RAYS; ray++) {
        lengths[ray] = step * crossing_of(samples[ray], core, core + spot->depth / 2);
        if (isfinite(lengths[ray]))
            mean += lengths[ray], squares += bb_square(lengths[ray]), count++;
    }
    spot->radius = mean /= count;
    spot->is_round = spot->depth > 0 && count >= RAYS - MOST_LOST_RAYS &&
                     squares / count - mean * mean < bb_square(MOST_RAGGEDNESS * mean);
    spot->moments[0] = spot->moments[1] = spot->moments[2] = 0;
    for (int ray = 0; ray < RAYS && count; ray++) {
        const double length = isfinite(lengths[ray]) ? lengths[ray] : mean;
        direction_of(ray, direction);
        for (int axis = 0; axis < 2; axis++)
            spot->offset[axis] += 2 * length * direction[axis] / RAYS;
        for (int k = 0; k < 3; k++)
            spot->moments[k] += pow(length / mean, 4) * direction[k / 2] * direction[(k + 1) / 2] / RAYS;
    }
}

bb_spot bb_measure_spot(const bb_host_level *level, double sign, const double pixel[2], const double map[4],
                        double radius, double reach) {
    const frame f = {level, pixel, map, sign};
    bb_spot spot = {0};
    double darkest = core_of(&f, spot.offset, radius);
    if (!(spot.is_in_image = isfinite(darkest)))
        return spot;
    trace_outline(&f, radius, reach, &spot);
    const bb_spot first = spot;
    if (!spot.is_round) { /* the prediction may have missed it */
        spot.offset[0] = spot.offset[1] = 0;
        for (int ray = 0; ray < RAYS; ray += 2) {
            double at[2];
            direction_of(ray, at);
            at[0] *= radius, at[1] *= radius;
            const double core = core_of(&f, at, radius);
            if (core < darkest)
                darkest = core, spot.offset[0] = at[0], spot.offset[1] = at[1];
        }
        trace_outline(&f, radius, reach, &spot);
    }
    trace_outline(&f, radius, reach, &spot);
    const bool is_whole = isfinite(core_of(&f, (double[]){0, 0}, 4 * radius));
    return spot.is_round
               ? spot
               : (bb_spot){.is_in_image = is_whole, .paper = first.paper, .depth = fmax(first.depth, spot.depth)};
}
