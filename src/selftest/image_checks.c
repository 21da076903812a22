/* The kernels that read the image: on a plane of brightness, which filters leave alone, and on one Gaussian blob. */
#include <string.h>

#include "features/blob_fit.h"
#include "features/seeds.h"
#include "features/suppress.h"
#include "selftest/checks.h"

enum { WIDTH = 38, HEIGHT = 26, PIXELS = WIDTH * HEIGHT };
enum { SLOPE_X = 4, SLOPE_Y = 3 }; /* grey levels a pixel */
static const double WIDENING = 257;
static const bb_warp HALVED = {{0.5F, 0.5F}, {2, 0}, {0, 2}, 0};
static const bb_ellipse BLOB = {.x = 17.3F, .y = 12.6F, .xx = 10, .xy = 2, .yy = 7, .polarity = 1};

static double plane_at(double x, double y) { return 5 + SLOPE_X * x + SLOPE_Y * y; }

static double blob_at(double x, double y) {
    x -= BLOB.x, y -= BLOB.y;
    const double q =
        (BLOB.yy * x * x - 2 * BLOB.xy * x * y + BLOB.xx * y * y) / (BLOB.xx * BLOB.yy - BLOB.xy * BLOB.xy);
    return 220 - 200 * fmax(exp(-q / 2) - exp(-2), 0);
}

static bb_status show_in(bb_exam *exam, double (*grey_at)(double x, double y), int channels, bb_pyramid *pyramid) {
    uint8_t *pixels;
    BB_NEW(exam->arena, pixels, (size_t)PIXELS * channels);
    for (int y = 0; y < HEIGHT; y++)
        for (int x = 0; x < WIDTH; x++)
            memset(pixels + (size_t)(y * WIDTH + x) * channels, (int)lround(grey_at(x, y)), (size_t)channels);
    return bb_exam_upload(exam, (bb_image){.pixels = pixels, .width = WIDTH, .height = HEIGHT, .channels = channels},
                          pyramid);
}

static bb_status show(bb_exam *exam, double (*grey_at)(double x, double y), bb_pyramid *pyramid) {
    return show_in(exam, grey_at, 1, pyramid);
}

/* A level's pixels, but for a margin, must be the plane's where the warp puts them. */
static bb_status expect_plane(bb_exam *exam, const bb_pyramid *pyramid, int index, int margin, bb_warp w) {
    const bb_level level = pyramid->layout.levels[index];
    uint16_t *pixels;
    BB_TRY(bb_exam_read(exam, pyramid->pixels, (level.offset + (size_t)level.width * level.height) * sizeof *pixels,
                        &pixels));
    for (int y = margin; y < level.height - margin; y++)
        for (int x = margin; x < level.width - margin; x++)
            bb_expect(exam, pixels[level.offset + y * level.width + x] / WIDENING,
                      plane_at(w.origin[0] + (double)x * w.across[0] + (double)y * w.down[0],
                               w.origin[1] + (double)x * w.across[1] + (double)y * w.down[1]),
                      0.01);
    return BB_OK;
}

bb_status bb_check_pyramid_widen(bb_exam *exam) {
    bb_pyramid pyramid;
    BB_TRY(show(exam, plane_at, &pyramid));
    BB_TRY(expect_plane(exam, &pyramid, 0, 0, (bb_warp){{0, 0}, {1, 0}, {0, 1}, 0}));
    return expect_plane(exam, &pyramid, 1, 1, HALVED);
}

/* Only an image in colour has this kernel make its first half. */
bb_status bb_check_pyramid_halve(bb_exam *exam) {
    bb_pyramid pyramid;
    BB_TRY(show(exam, blob_at, &pyramid)); /* so that no earlier answer is left */
    BB_TRY(show_in(exam, plane_at, 3, &pyramid));
    return expect_plane(exam, &pyramid, 1, 1, HALVED);
}

bb_status bb_check_pyramid_warp(bb_exam *exam) {
    const bb_warp warp = {{9.3F, 4.1F}, {0.9F, 0.3F}, {-0.2F, 0.7F}, 1};
    bb_pyramid pyramid, warped;
    BB_TRY(show(exam, plane_at, &pyramid));
    bb_pyramid_warp(&pyramid, warp, 19, 9, &warped);
    return expect_plane(exam, &warped, 0, 0, warp);
}

bb_status bb_check_scale_space(bb_exam *exam) {
    const bb_extremum_search search = {.threshold = 0.02F, .edge_ratio = 10, .dark = 1};
    bb_pyramid pyramid;
    bb_extremum *extrema;
    size_t count;
    BB_TRY(show(exam, blob_at, &pyramid));
    BB_TRY(bb_find_extrema(exam->arena, &pyramid, search, &extrema, &count));
    bb_expect(exam, (double)count, 1, 0);
    for (size_t i = 0; i < count; i++) {
        bb_expect(exam, hypotf(extrema[i].x - BLOB.x, extrema[i].y - BLOB.y), 0, 0.15);
        bb_expect(exam, extrema[i].sigma / bb_ellipse_scale(&BLOB), bb_pedestal_bias(2), 0.08);
    }
    return BB_OK;
}

/* `tolerance` is a share of the blob's variances, and also pixels. */
static void expect_blob(bb_exam *exam, bb_ellipse found, double tolerance) {
    bb_expect(exam, hypotf(found.x - BLOB.x, found.y - BLOB.y), 0, tolerance);
    bb_expect(exam, found.xx, BLOB.xx, tolerance * BLOB.xx);
    bb_expect(exam, found.xy, BLOB.xy, tolerance * BLOB.yy / 2);
    bb_expect(exam, found.yy, BLOB.yy, tolerance * BLOB.yy);
    bb_expect(exam, found.polarity, BLOB.polarity, 0);
}

bb_status bb_check_seeds(bb_exam *exam) {
    bb_pyramid pyramid;
    bb_areas areas;
    bb_seeds seeds;
    BB_TRY(show(exam, blob_at, &pyramid));
    BB_TRY(bb_list_areas(exam->arena, &pyramid, 0, 0, HEIGHT, 0, &areas));
    BB_TRY(bb_find_seeds(exam->arena, &pyramid, (bb_blob_kinds){.dark = true, .cutoff = 2}, areas, &seeds));
    size_t strongest = 0;
    for (size_t i = 0; i < seeds.count; i++)
        strongest = seeds.items[i].contrast > seeds.items[strongest].contrast ? i : strongest;
    expect_blob(exam, seeds.count ? bb_seed_ellipse(&seeds.items[strongest]) : (bb_ellipse){0}, 0.25);
    return BB_OK;
}

/* The second lies in the first. The third is apart, and the fourth of the other polarity. */
bb_status bb_check_suppress(bb_exam *exam) {
    bb_pyramid pyramid;
    bb_ellipses seeds = {.count = 4};
    BB_NEW(exam->arena, seeds.items, seeds.count);
    for (size_t i = 0; i < seeds.count; i++)
        seeds.items[i] = (bb_ellipse){i == 2 ? 30 : 10 + (float)i, 12, 4, 0, 4, i == 3 ? -1 : 1};
    BB_TRY(show(exam, plane_at, &pyramid));
    BB_TRY(bb_suppress(exam->arena, &pyramid, &seeds));
    bb_expect(exam, (double)seeds.count, 3, 0);
    bb_expect(exam, seeds.items[1].x, 30, 0);
    return BB_OK;
}

bb_status bb_check_blob_fit(bb_exam *exam) {
    bb_pyramid pyramid;
    bb_ellipse seed = {BLOB.x + 0.7F, BLOB.y - 0.5F, 7, 0, 7, 1}, fitted = {0};
    BB_TRY(show(exam, blob_at, &pyramid));
    bb_fit_blobs(&pyramid, (bb_fit_effort)BB_QUICK_FIT, (bb_ellipses){&seed, 1}, &fitted);
    BB_TRY(bb_queue_wait(exam->queue));
    expect_blob(exam, fitted, 0.1);
    return BB_OK;
}

/* Around a circle on the plane, the patch is the radius times the cosine of the angle to the slope. */
bb_status bb_check_log_polar(bb_exam *exam) {
    enum { ANGLES = 16, RADII = 2, SAMPLES = ANGLES * RADII };
    const bb_patch_grid grid = {.angles = ANGLES, .radii = RADII, .taps = 1};
    const double deviation = hypot(SLOPE_X, SLOPE_Y) * sqrt((1 + 2 * 2) / 4.0);
    bb_pyramid pyramid;
    bb_ellipse *circle;
    float *table, *patch;
    BB_NEW(exam->arena, circle, 1);
    BB_NEW(exam->arena, table, 2 * ANGLES + RADII);
    *circle = (bb_ellipse){BLOB.x, BLOB.y, 9, 0, 9, 1};
    for (int i = 0; i < 2 * ANGLES + RADII; i++)
        table[i] = (float)(i < 2 * ANGLES ? (i < ANGLES ? cos : sin)(2 * BB_PI * i / ANGLES) : i - 2 * ANGLES + 1);
    BB_TRY(show(exam, plane_at, &pyramid));
    bb_upload_blobs(&pyramid, (bb_ellipses){circle, 1});
    bb_queue_write(exam->queue, BB_BUFFER_SCREEN_TABLE, table, (2 * ANGLES + RADII) * sizeof *table);
    bb_queue_reserve(exam->queue, BB_BUFFER_ACTIVATIONS_A, SAMPLES * sizeof *patch);
    BB_LAUNCH(exam->queue, log_polar, 1, 1, BB_BUFFER_AT(pyramid.pixels), BB_BUFFER_AT(pyramid.levels),
              BB_BUFFER(FRAMES), BB_INT(0), BB_VALUE(grid), BB_BUFFER(SCREEN_TABLE), BB_BUFFER(ACTIVATIONS_A));
    BB_TRY(bb_exam_read(exam, BB_BUFFER_ACTIVATIONS_A, SAMPLES * sizeof *patch, &patch));
    for (int i = 0; i < SAMPLES; i++)
        bb_expect(exam, patch[i],
                  (i % RADII + 1.0) * (SLOPE_X * table[i / RADII] + SLOPE_Y * table[ANGLES + i / RADII]) / deviation,
                  1e-3);
    return BB_OK;
}
