#include "search/keypoints/seed_map.h"

#include "search/keypoints/constants.h"
#include "search/scores.h"

/* A seed is a found board's own blob if it lies this near and has about that size. */
static const double OWN_SIGMAS = 0.7, OWN_PIXELS = 0.5, OWN_RATIO = 2;
static const double SEED_BLUR = 1; /* pixels */
static const double ALL_SEEN = 0.98;
enum { MOST_OWN_BLOBS = 128 };

bb_status bb_seed_map_open(bb_arena *arena, int width, int height, bb_seed_map *map) {
    *map = (bb_seed_map){0};
    for (int k = 0; k < BB_SEED_LAYERS; k++) {
        map->layers[k].columns = width / (BB_FINEST_CELL << k) + 1;
        map->layers[k].rows = height / (BB_FINEST_CELL << k) + 1;
        BB_NEW(arena, map->layers[k].firsts, (size_t)map->layers[k].columns * map->layers[k].rows);
    }
    return BB_OK;
}

bb_status bb_seed_map_add(bb_arena *arena, bb_seed_map *map, bb_seeds seeds) {
    BB_RESERVE(arena, map->items, map->count, map->capacity, seeds.count);
    for (const bb_seed *seed = seeds.items; seed != seeds.items + seeds.count; seed++) {
        const bb_ellipse e = bb_seed_ellipse(seed);
        const float scale = sqrtf(sqrtf(e.xx * e.yy - e.xy * e.xy));
        const int k = bb_seed_layer(scale);
        int *first = &map->layers[k].firsts[bb_seed_cell(map, k, &e)];
        map->items[map->count] = (bb_mapped_seed){e,
                                                  scale,
                                                  scale * sqrtf(seed->depth),
                                                  seed->contrast,
                                                  UNSCREENED_LOGIT,
                                                  *first,
                                                  .unresolved = seed->unresolved};
        *first = (int)++map->count;
    }
    return BB_OK;
}

bb_seed_walk bb_seeds_around(const bb_seed_map *map, double x, double y, double reach_x, double reach_y, double least,
                             double most) {
    return (bb_seed_walk){.map = map,
                          .low = {(float)(x - reach_x), (float)(y - reach_y)},
                          .high = {(float)(x + reach_x), (float)(y + reach_y)},
                          .layer = bb_seed_layer(least) - 1,
                          .last_layer = bb_seed_layer(most)};
}

bool bb_seed_walk_to_next_cell(bb_seed_walk *walk) {
    do {
        if (walk->column < walk->right) {
            walk->column++;
        } else if (walk->row < walk->bottom) {
            walk->column = walk->left;
            walk->row++;
        } else if (walk->layer < walk->last_layer) {
            const int k = ++walk->layer, columns = walk->map->layers[k].columns, rows = walk->map->layers[k].rows;
            walk->column = walk->left = bb_cell_along(walk->low[0], k, columns);
            walk->right = bb_cell_along(walk->high[0], k, columns);
            walk->row = bb_cell_along(walk->low[1], k, rows);
            walk->bottom = bb_cell_along(walk->high[1], k, rows);
        } else {
            return false;
        }
        walk->next =
            walk->map->layers[walk->layer].firsts[walk->row * walk->map->layers[walk->layer].columns + walk->column];
    } while (walk->next <= walk->first);
    return true;
}

/* Under glare or shadow, and inside a disc, the pixels' model sees nothing of blobs that still have seeds, which would
 * find the board anew. A doubtful finding leaves them, since it may yet be bettered. */
static void claim_own_blobs(bb_seed_map *map, const bb_board *board, const bb_placement *placement) {
    for (size_t rank = 0; rank < BB_MIN(board->info.blob_count, (size_t)MOST_OWN_BLOBS); rank++) {
        const bb_blob *blob = bb_board_ranked(board, rank);
        double pixel[2], derivative[4];
        if (!bb_place_locally(placement, (double[]){blob->x, blob->y}, pixel, derivative))
            continue;
        bb_ellipse own;
        bb_ellipse_set_shape(&own, derivative, blob->sigma);
        if (bb_ellipse_major(&own) < SEED_BLUR / 2)
            break;
        const double scale = bb_ellipse_scale(&own), reach = OWN_SIGMAS * scale + OWN_PIXELS;
        const double least = scale / OWN_RATIO, most = scale * OWN_RATIO + SEED_BLUR;
        bb_seed_walk walk = bb_seeds_around(map, pixel[0], pixel[1], reach, reach, least, most);
        for (bb_mapped_seed *seed; (seed = bb_next_seed(&walk));)
            seed->claimed =
                seed->scale > least && seed->scale < most &&
                bb_square(seed->ellipse.x - pixel[0]) + bb_square(seed->ellipse.y - pixel[1]) < reach * reach;
    }
}

void bb_seed_map_claim(bb_seed_map *map, const bb_gallery *gallery, const bb_finding *finding, size_t first) {
    const bb_visibility *seen = &finding->map;
    const double x = seen->columns * CELL_SIDE / 2.0, y = seen->rows * CELL_SIDE / 2.0, shrink = seen->shrink;
    bb_seed_walk walk = seen->seen ? bb_seeds_around(map, (seen->left + x) * shrink, (seen->top + y) * shrink,
                                                     x * shrink, y * shrink, 0, INFINITY)
                                   : bb_seeds_around(map, 0, 0, INFINITY, INFINITY, 0, INFINITY);
    walk.first = (int)first;
    bool left = false;
    for (bb_mapped_seed *seed; (seed = bb_next_seed(&walk));) {
        seed->claimed = bb_finding_claims(gallery, finding, (double[]){seed->ellipse.x, seed->ellipse.y});
        left |= !seed->claimed;
    }
    if (left && finding->score >= PLAIN &&
        (finding->visible < ALL_SEEN || bb_board_has_discs(gallery->boards[finding->board])))
        claim_own_blobs(map, gallery->boards[finding->board], bb_finding_placement(finding));
}
