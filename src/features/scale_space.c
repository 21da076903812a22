#include "features/scale_space.h"

#include "base/sort.h"

/* A sharp, black blob responds with 0.08 for white = 1. The threshold follows the brightness, so that shade costs
 * nothing. The edge ratio lets in blobs seen at 80 degrees. */
static const bb_extremum_search DEFAULT_SEARCH = {.threshold = 0.003F, .relative_threshold = 0.012F, .edge_ratio = 30};

static const double LONGEST_SEED = 6;           /* aspect ratio */
static const double LEAST_SEED_VARIANCE = 0.15; /* square pixels */
static const float DIMMEST = 0.1F;              /* brightness below which contrast is mostly noise */
enum { PIXELS_PER_EXTREMUM = 40, LEAST_CAPACITY = 4096 };
enum { FLOPS_PER_PIXEL = 145 }; /* of the ten filter passes and four differences */

/* The centre response of the truncated profile at the scale ratio rho, up to a factor: the paper's supplement. */
static double truncated_response(double rho, double cutoff) {
    const double spread = 1 + rho * rho, kappa = cutoff * cutoff * spread / (2 * rho * rho), q = exp(-kappa);
    return fabs(2 * (1 - (1 + kappa) * q) / (spread * spread) - 2 * (1 - q) / spread +
                cutoff * cutoff * q / (rho * rho));
}

double bb_pedestal_bias(double cutoff) {
    double low = 0.2, high = 1.5;
    for (int i = 0; i < 30; i++) {
        const double third = (high - low) / 3;
        if (truncated_response(low + third, cutoff) < truncated_response(high - third, cutoff))
            low += third;
        else
            high -= third;
    }
    return low;
}

static void launch_octaves(const bb_pyramid *pyramid, bb_extremum_search search) {
    const bool cpu = bb_queue_device(pyramid->queue)->cpu_shape;
    const size_t tile_width = (cpu ? CPU_TILE_WIDTH : GPU_TILE_WIDTH) - 2,
                 tile_height = (cpu ? CPU_TILE_HEIGHT : GPU_TILE_HEIGHT) - 2;
    for (int octave = 0; octave < pyramid->layout.count; octave++) {
        const bb_level level = pyramid->layout.levels[octave];
        BB_LAUNCH(pyramid->queue, scale_space, bb_divide_up(level.width - 2, tile_width),
                  bb_divide_up(level.height - 2, tile_height), BB_BUFFER_AT(pyramid->pixels), BB_VALUE(level),
                  BB_INT(octave), BB_VALUE(search), BB_BUFFER(EXTREMA), BB_BUFFER(COUNT));
        bb_queue_note_work(pyramid->queue, BB_KERNEL_scale_space, (double)level.width * level.height * FLOPS_PER_PIXEL);
    }
}

bb_status bb_find_extrema(bb_arena *arena, const bb_pyramid *pyramid, bb_extremum_search search, bb_extremum **extrema,
                          size_t *count) {
    bb_queue *queue = pyramid->queue;
    search.capacity = pyramid->width * pyramid->height / PIXELS_PER_EXTREMUM + LEAST_CAPACITY;
    bb_queue_reserve(queue, BB_BUFFER_EXTREMA, search.capacity * sizeof **extrema);
    int found = 0;
    do {
        const int none = 0;
        bb_queue_write(queue, BB_BUFFER_COUNT, &none, sizeof none);
        launch_octaves(pyramid, search);
        bb_queue_read(queue, BB_BUFFER_COUNT, &found, sizeof found);
        BB_TRY(bb_queue_wait(queue));
        search.threshold *= 2;
        search.relative_threshold *= 2;
    } while (found > search.capacity);
    *count = (size_t)found;
    BB_NEW(arena, *extrema, *count);
    bb_queue_read(queue, BB_BUFFER_EXTREMA, *extrema, *count * sizeof **extrema);
    return bb_queue_wait(queue);
}

uint64_t bb_seed_key(float strength, const bb_ellipse *seed) {
    return (uint64_t)bb_descending_key(strength) << 32 | (uint32_t)(uint16_t)(int)seed->y << 16 |
           (uint16_t)(int)seed->x;
}

/* Smoothed to the DoG's scale s, a Gaussian blob has variances a <= b = rho a. The DoG's curvatures then have the ratio
 * rho (3 rho + 1) / (rho + 3), and its scale peaks near a = (1.5 + 0.5 / rho) s^2. The blob is that less s^2. */
static bb_ellipse seed_from_curvature(const bb_extremum *e, float bias) {
    const float half_gap = sqrtf((e->xx - e->yy) * (e->xx - e->yy) / 4 + e->xy * e->xy) + 1e-12F,
                mean = (e->xx + e->yy) / 2;
    const float ratio = (mean + half_gap) / (mean - half_gap);
    const float rho = (ratio - 1 + sqrtf((ratio - 1) * (ratio - 1) + 36 * ratio)) / 6,
                unit = e->sigma * e->sigma / (bias * bias);
    const float minor = BB_MAX(unit * (0.5F + 0.5F / rho), (float)LEAST_SEED_VARIANCE);
    const float major = BB_MIN(BB_MAX(unit * (1.5F * rho - 0.5F), minor), minor * (float)(LONGEST_SEED * LONGEST_SEED));
    const float slope = (major - minor) / (2 * half_gap); /* the sharpest curvature lies across the blob */
    return (bb_ellipse){e->x,
                        e->y,
                        minor + slope * (mean + half_gap - e->xx),
                        -slope * e->xy,
                        minor + slope * (mean + half_gap - e->yy),
                        e->response > 0 ? 1 : -1};
}

/* Contrast, so that a board in shade competes with sunlit clutter. Round and large blobs are the likelier to match. */
static float strength_of(const bb_extremum *e) {
    const float roundness = 4 * (e->xx * e->yy - e->xy * e->xy) / ((e->xx + e->yy) * (e->xx + e->yy));
    return fabsf(e->response) / (e->brightness + DIMMEST) * sqrtf(roundness * sqrtf(e->sigma));
}

static bb_status rank_seeds(bb_arena *arena, bb_arena *scratch, const bb_pyramid *pyramid, bb_blob_kinds kinds,
                            bb_ellipses *seeds) {
    bb_extremum_search search = DEFAULT_SEARCH;
    search.dark = kinds.dark;
    search.light = kinds.light;
    bb_extremum *extrema;
    uint64_t *keys;
    BB_TRY(bb_find_extrema(scratch, pyramid, search, &extrema, &seeds->count));
    BB_NEW(arena, seeds->items, seeds->count);
    BB_NEW(scratch, keys, seeds->count);
    const float bias = (float)bb_pedestal_bias(kinds.cutoff);
    for (size_t i = 0; i < seeds->count; i++) {
        seeds->items[i] = seed_from_curvature(&extrema[i], bias);
        keys[i] = bb_seed_key(strength_of(&extrema[i]), &seeds->items[i]);
    }
    return bb_sort_by_key(seeds->items, seeds->count, sizeof *seeds->items, keys);
}

bb_status bb_find_seeds(bb_arena *arena, const bb_pyramid *pyramid, bb_blob_kinds kinds, bb_ellipses *seeds) {
    bb_arena scratch = {0};
    const bb_status status = bb_queue_settle(pyramid->queue, rank_seeds(arena, &scratch, pyramid, kinds, seeds));
    bb_arena_free(&scratch);
    return status;
}
