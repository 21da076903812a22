/* Seeds: rough ellipses at those extrema of the scale space that stand clear of their surroundings. */
#pragma once

#include "features/scale_space.h"

typedef struct {
    bb_seed *items;
    size_t count;
} bb_seeds;

static inline bb_ellipse bb_seed_ellipse(const bb_seed *seed) {
    const bb_frame *f = &seed->frame;
    return (bb_ellipse){f->x, f->y, f->xx, f->xy, f->yy, f->polarity};
}

/* Every seed of these areas, in an order that depends on them alone. */
bb_status bb_find_seeds(bb_arena *arena, const bb_pyramid *pyramid, bb_blob_kinds kinds, bb_areas areas,
                        bb_seeds *seeds);

/* The same in two halves, so that other work can share its wait. That work must not seek seeds or neighbours. */
typedef struct bb_seed_request bb_seed_request;
bb_status bb_request_seeds(bb_arena *arena, const bb_pyramid *pyramid, bb_blob_kinds kinds, bb_areas areas,
                           bb_seed_request **request);
bb_status bb_collect_seeds(bb_arena *arena, const bb_pyramid *pyramid, bb_seed_request *request, bb_seeds *seeds);
