#include "io/image.h"

#include <string.h>

#include "base/limits.h"
#include "base/numbers.h"

enum { RUN = 1024 }; /* pixels converted at a time */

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
    float samples[4 * RUN];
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
    for (int i = 0; i < count; i++) {
        const float *pixel = samples + i * channels;
        luma[i] = channels < 3 ? pixel[0] : 0.299F * pixel[0] + 0.587F * pixel[1] + 0.114F * pixel[2];
    }
}

/* White is the end of the smallest usual range that holds every sample: 1, or 255, 1023, 4095 and so on. */
static bb_status infer_range(bb_grey_source *source) {
    const bb_image *image = &source->image;
    float low = 0, high = 0, luma[RUN];
    for (int y = 0; y < image->height; y++) {
        for (int x = 0; x < image->width; x += RUN) {
            int count = BB_MIN(RUN, image->width - x);
            read_luma(image, x, y, count, luma);
            for (int i = 0; i < count; i++) {
                BB_REQUIRE(fabsf(luma[i]) < 1e30F, "image holds NaN or infinity at x = %d, y = %d", x + i, y);
                low = BB_MIN(low, luma[i]);
                high = BB_MAX(high, luma[i]);
            }
        }
    }
    float range = high - low, white = 255;
    while (white < 0.9999F * range)
        white = 4 * white + 3;
    if (image->type == BB_SAMPLE_FLOAT32 && range < 16) /* nominally 0 to 1, but floats overshoot or run dim */
        white = range > 1 || (range > 1e-20F && range < 0.1F) ? range : 1;
    source->black = low;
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

/* Converts `count` output pixels whose first square starts at (x, y). */
static void convert_run(const bb_grey_source *source, int x, int y, int count, int shrink, uint16_t *grey) {
    float luma[RUN], sums[RUN] = {0};
    for (int row = 0; row < shrink; row++) {
        read_luma(&source->image, x, y + row, count * shrink, luma);
        for (int column = 0; column < shrink; column++)
            for (int i = 0; i < count; i++)
                sums[i] += luma[i * shrink + column];
    }
    const float share = 1.0F / (float)(shrink * shrink);
    for (int i = 0; i < count; i++) {
        float value = (sums[i] * share - source->black) * source->scale + 0.5F;
        grey[i] = (uint16_t)(value > 0 ? BB_MIN(value, (float)UINT16_MAX) : 0);
    }
}
// NOLINTEND(clang-analyzer-core.*)

void bb_grey_read(const bb_grey_source *source, bb_region region, int shrink, uint16_t *grey) {
    const bb_image *image = &source->image;
    const int width = region.width / shrink, height = region.height / shrink, run = RUN / shrink;
    for (int y = 0; y < height; y++, grey += width) {
        if (image->type == BB_SAMPLE_UINT8 && image->channels == 1 && shrink == 1) { /* the usual case, kept fast */
            const uint8_t *row = pixel_address(image, region.x, region.y + y);
            for (int x = 0; x < width; x++)
                grey[x] = (uint16_t)(row[x] * 257);
            continue;
        }
        for (int x = 0; x < width; x += run)
            convert_run(source, region.x + x * shrink, region.y + y * shrink, BB_MIN(run, width - x), shrink, grey + x);
    }
}
