#include "search/paper/warps.h"

#include <string.h>

#include "base/sort.h"
#include "features/suppress.h"

/* IMAS-25, as the paper's settings table gives it. */
static const struct {
    double tilt;
    int directions;
} BANK[] = {{1, 1}, {2.62, 8}, {5.18, 16}};
enum { WARPS = 25 };

static const double ANTI_ALIASING = 0.6; /* sigma in warped pixels */

/* The paper's threshold of 0.01 is for three scales an octave. Ours has two, and responds 1.5 times as strongly. */
static const bb_extremum_search PAPER_SEARCH = {.threshold = 0.015F, .edge_ratio = 5};

typedef struct {
    bb_ellipses seeds;
    uint64_t *keys;
} ranked_seeds;

/* The warp to a width x height image around `centre`, upsampled, that squeezes a unit `direction` by `tilt`. */
static bb_warp warp_around(const double centre[2], const double direction[2], double tilt, int width, int height) {
    const double c = direction[0], s = direction[1], across = tilt / BB_UPSAMPLING, down = 1.0 / BB_UPSAMPLING;
    const double u = (width - 1) * across / 2, v = (height - 1) * down / 2;
    return (bb_warp){{(float)(centre[0] - c * u + s * v), (float)(centre[1] - s * u - c * v)},
                     {(float)(c * across), (float)(s * across)},
                     {(float)(-s * down), (float)(c * down)},
                     (float)(ANTI_ALIASING * sqrt(tilt * tilt - 1) / BB_UPSAMPLING)};
}

/* An ellipse of the warped image, in its source. */
static bb_ellipse unwarp(const bb_warp *warp, const bb_ellipse *e) {
    const float *a = warp->across, *d = warp->down;
    const float x[2] = {a[0] * e->xx + d[0] * e->xy, a[0] * e->xy + d[0] * e->yy},
                y[2] = {a[1] * e->xx + d[1] * e->xy, a[1] * e->xy + d[1] * e->yy};
    return (bb_ellipse){warp->origin[0] + a[0] * e->x + d[0] * e->y,
                        warp->origin[1] + a[1] * e->x + d[1] * e->y,
                        x[0] * a[0] + x[1] * d[0],
                        x[0] * a[1] + x[1] * d[1],
                        y[0] * a[1] + y[1] * d[1],
                        e->polarity};
}

/* In an image just large enough to hold the whole result. */
static bb_warp plan_warp(const bb_pyramid *pyramid, double tilt, double angle, int *width, int *height) {
    const double c = cos(angle), s = sin(angle);
    *width = (int)fmax(ceil((fabs(c) * pyramid->width + fabs(s) * pyramid->height) * BB_UPSAMPLING / tilt),
                       BB_SMALLEST_IMAGE);
    *height = (int)ceil((fabs(s) * pyramid->width + fabs(c) * pyramid->height) * BB_UPSAMPLING);
    return warp_around((double[]){(pyramid->width - 1) / 2.0, (pyramid->height - 1) / 2.0}, (double[]){c, s}, tilt,
                       *width, *height);
}

/* An extremum is a circle in the warped image, and so an ellipse of the warp's shape in ours. */
static bb_status search_warp(bb_arena *arena, bb_arena *scratch, const bb_pyramid *pyramid, bb_blob_kinds kinds,
                             double tilt, double angle, ranked_seeds *found) {
    int width, height;
    const bb_warp warp = plan_warp(pyramid, tilt, angle, &width, &height);
    bb_pyramid warped;
    bb_pyramid_warp(pyramid, warp, width, height, &warped);
    bb_extremum_search search = PAPER_SEARCH;
    search.dark = kinds.dark;
    search.light = kinds.light;
    bb_extremum *extrema;
    size_t count;
    BB_TRY(bb_find_extrema(scratch, &warped, search, &extrema, &count));
    BB_NEW(arena, found->seeds.items, count);
    BB_NEW(arena, found->keys, count);
    const double bias = bb_pedestal_bias(kinds.cutoff);
    for (size_t i = 0; i < count; i++) {
        const bb_extremum *e = &extrema[i];
        const float variance = (float)bb_square(e->sigma / bias);
        const bb_ellipse seed =
            unwarp(&warp, &(bb_ellipse){e->x, e->y, variance, 0, variance, e->response > 0 ? 1 : -1});
        if (!bb_in_image(pyramid, (double[]){seed.x, seed.y}))
            continue;
        found->keys[found->seeds.count] = bb_seed_key(fabsf(e->response), seed.x, seed.y);
        found->seeds.items[found->seeds.count++] = seed;
    }
    return BB_OK;
}

bb_status bb_find_warped_seeds(bb_arena *arena, const bb_pyramid *pyramid, bb_blob_kinds kinds, bb_ellipses *seeds) {
    ranked_seeds by_warp[WARPS] = {0}, *next = by_warp;
    size_t total = 0;
    for (size_t level = 0; level < BB_LENGTH(BANK); level++) {
        for (int k = 0; k < BANK[level].directions; k++, next++) {
            bb_arena scratch = {0};
            const bb_status status = search_warp(arena, &scratch, pyramid, kinds, BANK[level].tilt,
                                                 BB_PI * k / BANK[level].directions, next);
            bb_arena_free(&scratch);
            BB_TRY(status);
            total += next->seeds.count;
        }
    }
    uint64_t *keys;
    BB_NEW(arena, keys, total);
    BB_NEW(arena, seeds->items, total);
    seeds->count = 0;
    for (const ranked_seeds *part = by_warp; part < next; seeds->count += part++->seeds.count) {
        memcpy(seeds->items + seeds->count, part->seeds.items, part->seeds.count * sizeof *seeds->items);
        memcpy(keys + seeds->count, part->keys, part->seeds.count * sizeof *keys);
    }
    BB_TRY(bb_sort_by_key(seeds->items, total, sizeof *seeds->items, keys));
    return bb_suppress(arena, pyramid, seeds);
}
