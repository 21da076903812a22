#include "search/verify/large_discs.h"

#include "geometry/affine.h"
#include "geometry/centre_errors.h"
#include "photometric/centre_fit.h"
#include "photometric/centroid.h"
#include "search/verify/constants.h"

enum { MOST_DISCS = 2048 };
static const double LARGEST_RADIUS = 12; /* pixels of the level that is read */

/* Of the middle one in size, in pixels along its shorter axis. */
static double usual_radius(const bb_board *board, const bb_finding *finding) {
    double middle[2], half[2], pixel[2], map[4];
    bb_bounds_of_pairs(finding->points, finding->point_count, middle, half);
    if (!bb_place_locally(bb_finding_placement(finding), middle, pixel, map))
        return 0;
    const double least_scale = fabs(bb_rotation_scale(map) - bb_shear(map));
    return least_scale * board->info.blobs[board->by_size[board->info.blob_count / 2]].sigma;
}

/* By the placement, and its miss at the nearest blob that has been measured. */
static bool predict(const bb_finding *finding, bb_pair *pair) {
    const bb_pair *nearest = bb_nearest_pair(pair, finding->points, finding->point_count);
    double pixel[2];
    if (!bb_place(bb_finding_placement(finding), pair->board, pair->pixel) ||
        !bb_place(bb_finding_placement(finding), nearest->board, pixel))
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

bb_status bb_fit_large_discs(const bb_search *search, bb_finding *finding) {
    const bb_board *board = search->gallery->boards[finding->board];
    const double radius = bb_board_has_discs(board) && finding->point_count ? usual_radius(board, finding) : 0;
    if (!(radius >= LEAST_CENTROID_RADIUS))
        return BB_OK;
    const int level = (int)bb_clamp(ceil(log2(radius / LARGEST_RADIUS)), 0, search->pyramid->layout.count - 1);
    const size_t most = BB_MIN(board->info.blob_count, (size_t)MOST_DISCS);
    bb_pair *pairs;
    size_t count = 0;
    BB_TRY(bb_host_level_read(search->arena, search->pyramid, level, search->host_levels));
    BB_NEW(search->arena, pairs, most);
    for (size_t rank = 0; rank < most; rank++) {
        const bb_blob *blob = &board->info.blobs[board->by_size[rank]];
        pairs[count] = (bb_pair){.board = {blob->x, blob->y}, .sigma = blob->sigma, .blob = board->by_size[rank]};
        count += predict(finding, &pairs[count]) &&
                 bb_measure_centroid(&search->host_levels->items[level], bb_finding_placement(finding),
                                     bb_board_sign(board), blob->sigma, &pairs[count]);
    }
    if (count < BB_LEAST_FITTED_CENTRES || 3 * count < 2 * finding->point_count)
        return BB_OK;
    pool_deviations(pairs, count);
    finding->points = pairs, finding->point_count = count, finding->has_centroids = true;
    return bb_fit_to_centres(search->arena, pairs, &finding->point_count, &finding->branches);
}
