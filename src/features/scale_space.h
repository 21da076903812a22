/* Seeds: rough ellipses at the extrema of the DoG scale space. */
#pragma once

#include "base/arena.h"
#include "features/ellipse.h"
#include "features/pyramid.h"

/* What the gallery's boards look like. */
typedef struct {
    bool dark, light;
    double cutoff;
} bb_blob_kinds;

/* The ratio of a truncated blob's DoG scale to its sigma: the paper's pedestal scale bias. */
double bb_pedestal_bias(double cutoff);

/* Where the search would overflow its buffer, as on pure noise, the thresholds double until it fits. The extrema are
 * in no fixed order. */
bb_status bb_find_extrema(bb_arena *arena, const bb_pyramid *pyramid, bb_extremum_search search, bb_extremum **extrema,
                          size_t *count);

/* A key that sorts the strongest first, and equals by position. */
uint64_t bb_seed_key(float strength, const bb_ellipse *seed);

/* The default preset's seeds, strongest first: one unwarped pass, with each shape read from the DoG's curvature. */
bb_status bb_find_seeds(bb_arena *arena, const bb_pyramid *pyramid, bb_blob_kinds kinds, bb_ellipses *seeds);
