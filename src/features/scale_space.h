/* Extrema of the DoG scale space. */
#pragma once

#include "base/arena.h"
#include "features/ellipse.h"
#include "features/pyramid.h"

/* What the gallery's boards look like. */
typedef struct {
    bool dark, light;
    double cutoff;
    float least_depth; /* share of the paper's brightness; 0 for the faintest that can be used */
} bb_blob_kinds;

/* The ratio of a truncated blob's DoG scale to its sigma: the paper's pedestal scale bias. */
double bb_pedestal_bias(double cutoff);

typedef struct {
    bb_area *items;
    size_t count;
} bb_areas;

/* The areas of every octave from `finest` on that hold a part of the image's rows from `top` to `bottom`, or lie within
 * `margin` of their own pixels of those. */
bb_status bb_list_areas(bb_arena *arena, const bb_pyramid *pyramid, int finest, int top, int bottom, int margin,
                        bb_areas *areas);

/* Queues the search. It leaves the extrema in BB_BUFFER_EXTREMA, in no fixed order, and their number, which may exceed
 * the capacity, in the first of two counts in BB_BUFFER_COUNT. The second is 0. */
void bb_launch_scale_space(const bb_pyramid *pyramid, bb_areas areas, bb_extremum_search search);

/* The extrema of the whole scale space. Where they would overflow their buffer, the thresholds double until they fit.
 */
bb_status bb_find_extrema(bb_arena *arena, const bb_pyramid *pyramid, bb_extremum_search search, bb_extremum **extrema,
                          size_t *count);

/* A key that sorts the strongest first, and equals by position. */
uint64_t bb_seed_key(float strength, float x, float y);
