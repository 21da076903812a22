/* The seeds that the search has so far, by place and size. */
#pragma once

#include "features/seeds.h"
#include "search/finding.h"

enum { BB_SEED_LAYERS = 6, BB_FINEST_CELL = 16 }; /* the latter in pixels */

typedef struct {
    bb_ellipse ellipse;
    float scale; /* the geometric mean of its sigmas */
    float mass;  /* the root of its area times its depth, which blur does not change */
    float contrast;
    float logit; /* the screen's log-likelihood ratio that it is a board's */
    int next;    /* in its cell, counted from 1 */
    bool unresolved;
    bool described_alone;   /* with no found board beside it, to lend its plane */
    bool claimed, replaced; /* by a found board, and by a closer look */
} bb_mapped_seed;

/* Each layer holds seeds twice the size of the one before's, in cells twice as wide. */
typedef struct {
    bb_mapped_seed *items;
    size_t count, capacity;
    struct {
        int columns, rows, *firsts;
    } layers[BB_SEED_LAYERS];
} bb_seed_map;

/* The first ends at a scale of 2 pixels. */
static inline int bb_seed_layer(double scale) {
    return 31 - __builtin_clz((unsigned)bb_clamp(scale, 1, 1 << (BB_SEED_LAYERS - 1)));
}

static inline int bb_cell_along(float pixel, int layer, int cells) {
    return (int)bb_clamp(pixel * (1.0F / BB_FINEST_CELL), 0, (cells << layer) - 1) >> layer;
}

static inline int bb_seed_cell(const bb_seed_map *map, int layer, const bb_ellipse *e) {
    const int columns = map->layers[layer].columns;
    return bb_cell_along(e->y, layer, map->layers[layer].rows) * columns + bb_cell_along(e->x, layer, columns);
}

bb_status bb_seed_map_open(bb_arena *arena, int width, int height, bb_seed_map *map);
bb_status bb_seed_map_add(bb_arena *arena, bb_seed_map *map, bb_seeds seeds);

/* Visits the seeds, neither claimed nor replaced, in the cells that touch a box, of about the scales from `least` to
 * `most`. */
typedef struct {
    const bb_seed_map *map;
    float low[2], high[2];
    int first; /* earlier seeds are skipped */
    int layer, last_layer, left, right, bottom, column, row, next;
} bb_seed_walk;

bb_seed_walk bb_seeds_around(const bb_seed_map *map, double x, double y, double reach_x, double reach_y, double least,
                             double most);

/* False after the last cell. */
bool bb_seed_walk_to_next_cell(bb_seed_walk *walk);

/* NULL at the end. */
static inline bb_mapped_seed *bb_next_seed(bb_seed_walk *walk) {
    while (walk->next > walk->first || bb_seed_walk_to_next_cell(walk)) {
        bb_mapped_seed *seed = &walk->map->items[walk->next - 1];
        walk->next = seed->next;
        if (!seed->claimed && !seed->replaced)
            return seed;
    }
    return NULL;
}

/* Claims the seeds that a finding explains, from the `first` on. */
void bb_seed_map_claim(bb_seed_map *map, const bb_gallery *gallery, const bb_finding *finding, size_t first);
