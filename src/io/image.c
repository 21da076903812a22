#include "io/image.h"

#include <stdlib.h>
#include <string.h>

#include "base/limits.h"
#include "base/numbers.h"
#include "base/parallel.h"

enum { RUN = 1024 }; /* pixels converted at a time */

enum { PROBES = 64, PROBE_PIXELS = 5 }; /* a side of the image, and in each probe */
static const float HEADROOM = 0.5F;     /* of the probes' range */
static const float WIDEST_RANGE = 200;  /* of that of their middle 90 %, which then keeps about 300 levels */
static const float FARTHEST_BLACK = 3;  /* ranges of the scene below its darkest */

static const size_t SAMPLE_BYTES[] = {[BB_SAMPLE_UINT8] = 1, [BB_SAMPLE_UINT16] = 2, [BB_SAMPLE_FLOAT32] = 4};

bb_status bb_image_check_size(int width, int height) {
    BB_REQUIRE(width > 0 && height > 0, "image is empty: its size is %dx%d", width, height);
    if (width > BB_MAX_IMAGE_SIDE || height > BB_MAX_IMAGE_SIDE ||
        (double)width * height > 1e6 * BB_MAX_IMAGE_MEGAPIXELS)
        return BB_FAIL(BB_ERROR_LIMIT, "image is %dx%d, beyond the limit of %d megapixels and %d pixels a side", width,
                       height, BB_MAX_IMAGE_MEGAPIXELS, BB_MAX_IMAGE_SIDE);
    return BB_OK;
}

static const uint8_t *pixel_address(const bb_image *image, int x, int y) {
    return (const uint8_t *)image->pixels + y * image->stride + (size_t)x * image->channels * SAMPLE_BYTES[image->type];
}

// NOLINTBEGIN(clang-analyzer-core.*): it cannot see that these loops fill all of a run that they then read
static void read_luma(const bb_image *image, int x, int y, int count, float *luma) {
    const uint8_t *bytes = pixel_address(image, x, y);
    const size_t channels = image->channels, length = count * channels;
    float colours[4 * RUN], *samples = channels == 1 ? luma : colours;
    if (image->type == BB_SAMPLE_FLOAT32) {
        memcpy(samples, bytes, length * sizeof(float));
    } else if (image->type == BB_SAMPLE_UINT16) {
        for (size_t i = 0; i < length; i++) {
            uint16_t sample; /* rows need not be aligned */
            memcpy(&sample, bytes + 2 * i, sizeof sample);
            samples[i] = sample;
        }
    } else {
        for (size_t i = 0; i < length; i++)
            samples[i] = bytes[i];
    }
    for (int i = 0; i < count && channels > 1; i++) {
        const float *pixel = samples + i * channels;
        luma[i] = channels < 3 ? pixel[0] : 0.299F * pixel[0] + 0.587F * pixel[1] + 0.114F * pixel[2];
    }
}

typedef struct {
    float low, high;
} range;

static bb_status full_range(const bb_image *image, range *full) {
    float luma[RUN];
    *full = (range){INFINITY, -INFINITY};
    for (int y = 0; y < image->height; y++) {
        for (int x = 0; x < image->width; x += RUN) {
            int count = BB_MIN(RUN, image->width - x);
            read_luma(image, x, y, count, luma);
            for (int i = 0; i < count; i++) {
                BB_REQUIRE(fabsf(luma[i]) < 1e30F, "image holds NaN or infinity at x = %d, y = %d", x + i, y);
                *full = (range){BB_MIN(full->low, luma[i]), BB_MAX(full->high, luma[i])};
            }
        }
    }
    return BB_OK;
}

static int ascending(const void *a, const void *b) { return BB_COMPARE(*(const float *)a, *(const float *)b); }

/* The median of pixels in different rows and columns, so that no hot pixel or dead line counts. */
static float probe(const bb_image *image, int x, int y) {
    float samples[PROBE_PIXELS];
    for (int i = 0; i < PROBE_PIXELS; i++) {
        float sample;
        read_luma(image, (x + i) % image->width, (y + 2 * i % PROBE_PIXELS) % image->height, 1, &sample);
        bb_insert_sorted(samples, i, sample);
    }
    return samples[PROBE_PIXELS / 2];
}

/* `usual` is what the probes span, with room to spare. `widest` keeps a lamp in a float image from leaving the rest of
 * the scene no levels. */
static void probe_ranges(const bb_image *image, range *usual, range *widest) {
    enum { COUNT = PROBES * PROBES };
    float probes[COUNT];
    for (int i = 0; i < COUNT; i++)
        probes[i] = probe(image, i % PROBES * image->width / PROBES, i / PROBES * image->height / PROBES);
    qsort(probes, COUNT, sizeof *probes, ascending);
    const float low = probes[COUNT / 20], high = probes[COUNT - 1 - COUNT / 20], most = WIDEST_RANGE * (high - low);
    const bool limited = image->type == BB_SAMPLE_FLOAT32 && high > low;
    *widest = limited ? (range){BB_MIN(low - most, -1), BB_MAX(high + most, 1)} : (range){-INFINITY, INFINITY};
    const float spare = HEADROOM * (probes[COUNT - 1] - probes[0]);
    *usual = (range){BB_MAX(probes[0] - spare, widest->low), BB_MIN(probes[COUNT - 1] + spare, widest->high)};
}

/* A sample beyond the usual range counts only as far as the pixels around it bear it out. */
static range range_without_outliers(const bb_image *image, range usual, range widest) {
    range kept = {INFINITY, -INFINITY};
    float luma[RUN];
    for (int y = 0; y < image->height; y++) {
        for (int x = 0; x < image->width; x += RUN) {
            int count = BB_MIN(RUN, image->width - x);
            read_luma(image, x, y, count, luma);
            for (int i = 0; i < count; i++) {
                const float value = luma[i] >= usual.low && luma[i] <= usual.high ? luma[i] : probe(image, x + i, y);
                if (value >= widest.low && value <= widest.high)
                    kept = (range){BB_MIN(kept.low, value), BB_MAX(kept.high, value)};
            }
        }
    }
    return kept;
}

/* Black is zero unless the scene lies far from it, as a thermal one does. White is the end of the smallest usual range
 * that then holds the scene: 1, or 255, 1023, 4095 and so on. */
static bb_status infer_range(bb_grey_source *source) {
    const bb_image *image = &source->image;
    range scene, usual, widest;
    BB_TRY(full_range(image, &scene));
    probe_ranges(image, &usual, &widest);
    source->has_outliers = scene.low < usual.low || scene.high > usual.high;
    if (source->has_outliers)
        scene = range_without_outliers(image, usual, widest);
    source->black = scene.low < 0 ? scene.low : BB_MAX(scene.low - FARTHEST_BLACK * (scene.high - scene.low), 0);
    float span = scene.high - source->black, white = 255;
    while (white < 0.9999F * span)
        white = 4 * white + 3;
    if (image->type == BB_SAMPLE_FLOAT32 && span < 16) /* nominally 0 to 1, but floats overshoot or run dim */
        white = span > 1 || (span > 1e-20F && span < 0.1F) ? span : 1;
    source->scale = UINT16_MAX / white;
    return BB_OK;
}

bb_status bb_grey_open(const bb_image *image, bb_grey_source *source) {
    BB_REQUIRE_GIVEN(image);
    BB_TRY(bb_image_check_size(image->width, image->height));
    BB_REQUIRE_GIVEN(image->pixels);
    BB_REQUIRE(image->channels >= 1 && image->channels <= 4, "image has %d channels, not 1 to 4", image->channels);
    BB_REQUIRE((unsigned)image->type < BB_LENGTH(SAMPLE_BYTES), "image type %d is unknown", (int)image->type);
    ptrdiff_t packed = (ptrdiff_t)SAMPLE_BYTES[image->type] * image->channels * image->width;
    BB_REQUIRE(image->stride == 0 || image->stride >= packed || image->stride <= -packed,
               "image stride %td is less than a row's %td bytes", image->stride, packed);
    *source = (bb_grey_source){.image = *image, .scale = 257};
    source->image.stride = image->stride ? image->stride : packed;
    return image->type == BB_SAMPLE_UINT8 ? BB_OK : infer_range(source);
}

/* A sample beyond the range takes its left neighbour's value, unless that was beyond it too. */
static void mend_outliers(const bb_grey_source *source, int count, float *luma) {
    const float white = source->black + UINT16_MAX / source->scale;
    bool after_outlier = true;
    for (int i = 0; i < count; i++) {
        const bool outlier = luma[i] < source->black || luma[i] > white;
        luma[i] = outlier && !after_outlier ? luma[i - 1] : (float)bb_clamp(luma[i], source->black, white);
        after_outlier = outlier;
    }
}

static void apply_gains(const bb_grey_source *source, int x, int y, int count, float *luma) {
    const float *columns = source->gains[0], row = source->gains[1] ? source->gains[1][y] : 1;
    const float black = source->black;
    for (int i = 0; i < count; i++)
        luma[i] = black + (luma[i] - black) * row * (columns ? columns[x + i] : 1);
}

float bb_any_grey_at(const bb_grey_source *source, int x, int y) {
    float luma;
    read_luma(&source->image, x, y, 1, &luma);
    return (float)bb_clamp((luma - source->black) * source->scale, 0, UINT16_MAX);
}

/* Converts `count` output pixels whose first square starts at (x, y). */
static void convert_run(const bb_grey_source *source, int x, int y, int count, int shrink, uint16_t *grey) {
    float luma[RUN], sums[RUN] = {0};
    for (int row = 0; row < shrink; row++) {
        read_luma(&source->image, x, y + row, count * shrink, luma);
        if (source->has_outliers)
            mend_outliers(source, count * shrink, luma);
        if (bb_grey_has_gains(source))
            apply_gains(source, x, y + row, count * shrink, luma);
        for (int column = 0; column < shrink && shrink > 1; column++)
            for (int i = 0; i < count; i++)
                sums[i] += luma[i * shrink + column];
    }
    const float share = 1.0F / (float)(shrink * shrink), *totals = shrink > 1 ? sums : luma;
    for (int i = 0; i < count; i++) {
        const int value = (int)((totals[i] * share - source->black) * source->scale + 0.5F);
        grey[i] = (uint16_t)BB_MIN(BB_MAX(value, 0), UINT16_MAX);
    }
}
// NOLINTEND(clang-analyzer-core.*)

typedef struct {
    const bb_grey_source *source;
    bb_region region;
    int shrink;
    uint16_t *grey;
} conversion;

static bb_status convert_row(const void *context, size_t y) {
    const conversion *c = context;
    const int width = c->region.width / c->shrink, run = RUN / c->shrink;
    for (int x = 0; x < width; x += run)
        convert_run(c->source, c->region.x + x * c->shrink, c->region.y + (int)y * c->shrink, BB_MIN(run, width - x),
                    c->shrink, c->grey + y * width + x);
    return BB_OK;
}

void bb_grey_read(const bb_grey_source *source, bb_region region, int shrink, uint16_t *grey) {
    bb_in_parallel(convert_row, &(conversion){source, region, shrink, grey}, (size_t)(region.height / shrink),
                   0.002 * region.width * shrink);
}
