#include "search/candidates.h"

static const float GRID_CELL = 16;   /* pixels */
static const double SURE_SCORE = 15; /* nats; a weaker finding may yet be bettered from its other blobs */
static const double ALL_SEEN = 0.99;

/* A seed is a found board's own blob if it lies this near and has about that size. */
static const double OWN_SIGMAS = 0.7, OWN_PIXELS = 0.5, OWN_VARIANCE_RATIO = 4;
static const double SEED_BLUR = 1; /* square pixels, over both axes */
enum { MOST_OWN_BLOBS = 256 };

bb_status bb_candidates_of(const bb_search *search, bb_ellipses seeds, bb_ellipse *shapes, bb_candidates *candidates) {
    *candidates = (bb_candidates){.seeds = seeds, .fitted = shapes, .enlargement = 1, .shaped = shapes != NULL};
    BB_TRY(bb_grid_build(search->arena, candidates->seeds, search->pyramid->width, search->pyramid->height, GRID_CELL,
                         &candidates->grid));
    if (!shapes)
        BB_NEW(search->arena, candidates->fitted, candidates->seeds.count);
    BB_NEW(search->arena, candidates->promise, candidates->seeds.count);
    BB_NEW(search->arena, candidates->states, candidates->seeds.count);
    bb_candidates_claim(search, candidates);
    bb_statistics_add(search->statistics, "count.seeds", (double)candidates->seeds.count);
    bb_statistics_lap(search->statistics, "seconds.seeds");
    return BB_OK;
}

/* Under glare or shadow the pixels' model gives up on blobs that still have seeds, which would find the board anew. */
static void claim_own_blobs(const bb_board *board, const bb_placement *placement, bb_candidates *candidates) {
    for (size_t rank = 0; rank < BB_MIN(board->info.blob_count, (size_t)MOST_OWN_BLOBS); rank++) {
        const bb_blob *blob = bb_board_ranked(board, rank);
        double pixel[2], map[4];
        if (!bb_place_locally(placement, (double[]){blob->x, blob->y}, pixel, map))
            continue;
        bb_ellipse own;
        bb_ellipse_set_shape(&own, map, blob->sigma);
        const double reach = OWN_SIGMAS * bb_ellipse_scale(&own) + OWN_PIXELS;
        bb_grid_walk walk = bb_grid_around(&candidates->grid, pixel[0], pixel[1], reach, reach);
        for (int i; (i = bb_grid_next(&walk)) >= 0;) {
            const bb_ellipse *seed = &candidates->seeds.items[i];
            const double ratio = (seed->xx + seed->yy + SEED_BLUR) / (own.xx + own.yy + SEED_BLUR);
            if (bb_square(seed->x - pixel[0]) + bb_square(seed->y - pixel[1]) < reach * reach &&
                fmax(ratio, 1 / ratio) < OWN_VARIANCE_RATIO)
                candidates->states[i] = BB_CLAIMED;
        }
    }
}

void bb_candidates_claim(const bb_search *search, bb_candidates *candidates) {
    const size_t fresh = BB_MIN(search->findings->added - candidates->claims_seen, search->findings->count);
    candidates->claims_seen = search->findings->added;
    for (size_t f = search->findings->count - fresh; f < search->findings->count; f++) {
        const bb_finding *finding = &search->findings->items[f];
        const bb_visibility *map = &finding->map;
        const double x = map->columns * CELL_SIDE / 2.0, y = map->rows * CELL_SIDE / 2.0;
        bb_grid_walk walk = map->seen ? bb_grid_around(&candidates->grid, (map->left + x) * map->shrink,
                                                       (map->top + y) * map->shrink, x * map->shrink, y * map->shrink)
                                      : bb_grid_around(&candidates->grid, 0, 0, INFINITY, INFINITY);
        for (int i; (i = bb_grid_next(&walk)) >= 0;) {
            const bb_ellipse *seed = &candidates->seeds.items[i];
            if (candidates->states[i] != BB_CLAIMED &&
                bb_finding_claims(search->gallery, finding, (double[]){seed->x, seed->y}))
                candidates->states[i] = BB_CLAIMED;
        }
        if (finding->score >= SURE_SCORE && finding->visible < ALL_SEEN)
            claim_own_blobs(search->gallery->boards[finding->board], bb_finding_placement(finding), candidates);
    }
}

void bb_candidates_reopen(bb_candidates *candidates, double enlargement) {
    candidates->enlargement = enlargement;
    for (size_t i = 0; i < candidates->seeds.count; i++)
        candidates->states[i] = candidates->states[i] == BB_DESCRIBED ? BB_SCREENED : candidates->states[i];
}
