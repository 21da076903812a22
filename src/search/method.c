#include "search/method.h"

#include "base/sort.h"
#include "search/search.h"

/* Strongest first. */
static bb_status find_unwarped_seeds(bb_arena *arena, const bb_pyramid *pyramid, bb_blob_kinds kinds,
                                     bb_ellipses *ellipses) {
    bb_areas areas;
    bb_seeds seeds;
    uint64_t *keys;
    BB_TRY(bb_list_areas(arena, pyramid, 0, 0, pyramid->height, 0, &areas));
    BB_TRY(bb_find_seeds(arena, pyramid, kinds, areas, &seeds));
    BB_NEW(arena, ellipses->items, seeds.count);
    BB_NEW(arena, keys, seeds.count);
    ellipses->count = seeds.count;
    for (size_t i = 0; i < seeds.count; i++) {
        ellipses->items[i] = bb_seed_ellipse(&seeds.items[i]);
        keys[i] = bb_descending_key(seeds.items[i].contrast);
    }
    return bb_sort_by_key(ellipses->items, seeds.count, sizeof *ellipses->items, keys);
}

const bb_method BB_DEFAULT_METHOD = {bb_search_whole,
                                     find_unwarped_seeds,
                                     BB_QUICK_FIT,
                                     1,
                                     true,
                                     {.fine_pixels = 18000,
                                      .tracked_pixels = 5000,
                                      .centres = 256,
                                      .direct_odds = INFINITY,
                                      .halving_side = INFINITY,
                                      .ease = 0.8F,
                                      .is_thorough = true}};
const bb_method BB_FAST_METHOD = {bb_search_whole,
                                  find_unwarped_seeds,
                                  BB_QUICK_FIT,
                                  1,
                                  true,
                                  {.fine_pixels = 2000,
                                   .tracked_pixels = 2000,
                                   .centres = 32,
                                   .direct_odds = 10,
                                   .halving_side = 52,
                                   .ease = 1.6F,
                                   .least_depth = 0.15F}};

bb_status bb_find_all_blobs(bb_arena *arena, const bb_method *method, const bb_pyramid *pyramid, bb_blob_kinds kinds,
                            bb_ellipses *seeds, bb_ellipses *blobs) {
    BB_TRY(method->find_seeds(arena, pyramid, kinds, seeds));
    BB_NEW(arena, blobs->items, seeds->count);
    bb_fit_blobs(pyramid, method->fit, *seeds, blobs->items);
    BB_TRY(bb_queue_wait(pyramid->queue));
    blobs->count = 0;
    for (size_t i = 0; i < seeds->count; i++) {
        if (bb_fit_is_valid(pyramid, &seeds->items[i], &blobs->items[i])) {
            seeds->items[blobs->count] = seeds->items[i];
            blobs->items[blobs->count++] = blobs->items[i];
        }
    }
    seeds->count = blobs->count;
    return BB_OK;
}
