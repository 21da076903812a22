/* Clutter has the odd board-like seed, and a board many. This counts those around a seed. */
#pragma once

#include "search/keypoints/seed_map.h"

/* The board-like seeds alone, in the map's layers and cells. A row of cells is one run of each array. */
typedef struct {
    const bb_seed_map *map;
    int *starts[BB_SEED_LAYERS]; /* of each cell */
    float *x, *y, *scale, *mass, *weight;
} bb_supporters;

bb_status bb_list_supporters(bb_arena *arena, const bb_seed_map *map, bb_supporters *supporters);

/* Each is at least 1. */
typedef struct {
    float support; /* the summed logits of the seeds around, of about its size or larger */
    float larger;  /* and by how much their masses exceed its own: the largest are the likeliest to be recognised */
} bb_support;

bb_support bb_support_of(const bb_supporters *supporters, const bb_mapped_seed *seed);
