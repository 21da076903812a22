#include "photometric/discs.h"

#include "geometry/affine.h"
#include "geometry/centre_errors.h"
#include "photometric/centre_fit.h"
#include "photometric/centroid.h"

enum { MOST_DISCS = 2048 };
/* Pixels. A smaller disc is mostly blur, and needs bare paper around it. */
static const double LARGE_RADIUS = 3.5, LEAST_RADIUS = 1.2;
static const double LARGEST_RADIUS = 12; /* pixels of the level that is read */

/* Of the middle one in size, in pixels along its shorter axis. */
static double usual_radius(const bb_board *board, const bb_placement *placement, const bb_pair *centres, size_t count) {
    double middle[2], half[2], pixel[2], map[4];
    bb_bounds_of_pairs(centres, count, middle, half);
    if (!bb_place_locally(placement, middle, pixel, map))
        return 0;
    const double least_scale = fabs(bb_rotation_scale(map) - bb_shear(map));
    return least_scale * board->info.blobs[board->by_size[board->info.blob_count / 2]].sigma;
}

/* By the placement, and its miss at the nearest blob that has been measured. */
static bool predict(const bb_placement *placement, const bb_pair *centres, size_t count, bb_pair *pair) {
    const bb_pair *nearest = bb_nearest_pair(pair, centres, count);
    double pixel[2];
    if (!bb_place(placement, pair->board, pair->pixel) || !bb_place(placement, nearest->board, pixel))
        return false;
    pair->pixel[0] += nearest->pixel[0] - pixel[0], pair->pixel[1] += nearest->pixel[1] - pixel[1];
    return true;
}

/* A disc's own noise is estimated from few pixels, and weights that change from frame to frame add jitter. So all share
 * one estimate, under which a centroid's variance goes as one over the radius. */
static void pool_deviations(bb_pair *pairs, size_t count) {
    double noise = 0;
    for (size_t i = 0; i < count; i++)
        noise += bb_square(pairs[i].deviation) * pairs[i].sigma / (double)count;
    for (size_t i = 0; i < count; i++)
        pairs[i].deviation = sqrt(noise / pairs[i].sigma);
}

bb_status bb_measure_discs(bb_arena *arena, const bb_pyramid *pyramid, bb_host_levels *levels, const bb_board *board,
                           const bb_placement *placement, bb_pair **centres, size_t *count, bool *replaced) {
    const double radius = bb_board_has_discs(board) && *count ? usual_radius(board, placement, *centres, *count) : 0;
    *replaced = false;
    const bool is_small = radius < LARGE_RADIUS;
    if (!(radius >= LEAST_RADIUS) || (is_small && bb_board_cover(board) >= BB_SPARSE_COVER))
        return BB_OK;
    const int level = (int)bb_clamp(ceil(log2(radius / LARGEST_RADIUS)), 0, pyramid->layout.count - 1);
    const size_t most = BB_MIN(board->info.blob_count, (size_t)MOST_DISCS);
    bb_pair *pairs;
    size_t found = 0;
    BB_TRY(bb_host_level_read(arena, pyramid, level, levels));
    BB_NEW(arena, pairs, most);
    for (size_t rank = 0; rank < most; rank++) {
        const bb_blob *blob = &board->info.blobs[board->by_size[rank]];
        pairs[found] = (bb_pair){.board = {blob->x, blob->y}, .sigma = blob->sigma, .blob = board->by_size[rank]};
        found += predict(placement, *centres, *count, &pairs[found]) &&
                 bb_measure_centroid(&levels->items[level], placement, bb_board_sign(board), blob->sigma, is_small,
                                     &pairs[found]);
    }
    if (found < BB_LEAST_FITTED_CENTRES || 3 * found < 2 * *count)
        return BB_OK;
    pool_deviations(pairs, found);
    *centres = pairs, *count = found, *replaced = true;
    return BB_OK;
}
