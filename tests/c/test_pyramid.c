#include "support.h"

static void upload_noise(bb_queue *queue, int width, int height, bb_pyramid *pyramid) {
    uint8_t *pixels = scratch(width, height);
    for (int i = 0; i < width * height; i++)
        pixels[i] = (uint8_t)uniform(0, 256);
    upload(queue, grey_image(pixels, width, height), pyramid);
}

static void check_halving(const bb_pyramid *pyramid, int level) {
    static const double TAPS[] = {0.125, 0.375, 0.375, 0.125};
    const bb_level from = pyramid->layout.levels[level - 1], to = pyramid->layout.levels[level];
    const double *fine = download(pyramid, level - 1), *coarse = download(pyramid, level);
    for (int i = 0; i < to.width * to.height; i++) {
        double sum = 0;
        for (int k = 0; k < 16; k++)
            sum += TAPS[k / 4] * TAPS[k % 4] *
                   pixel_at(fine, from.width, from.height, i % to.width * 2 - 1 + k % 4, i / to.width * 2 - 1 + k / 4);
        CHECK_NEAR(coarse[i], sum, 1e-5);
    }
}

static void halving_matches_a_plain_filter(bb_queue *queue) {
    const int sizes[][2] = {{16, 16}, {17, 33}, {131, 67}, {259, 19}, {64, 129}};
    for (size_t s = 0; s < BB_LENGTH(sizes); s++) {
        bb_pyramid pyramid;
        upload_noise(queue, sizes[s][0], sizes[s][1], &pyramid);
        CHECK(pyramid.layout.count >= 2);
        for (int level = 1; level < pyramid.layout.count; level++)
            check_halving(&pyramid, level);
    }
}

static void a_half_size_pyramid_is_the_rest_of_a_whole_one(bb_queue *queue) {
    enum { WIDTH = 77, HEIGHT = 39 };
    uint8_t *pixels = scratch(WIDTH, HEIGHT);
    const bb_image image = grey_image(pixels, WIDTH, HEIGHT);
    bb_grey_source source;
    bb_pyramid pyramid;
    for (int i = 0; i < WIDTH * HEIGHT; i++)
        pixels[i] = (uint8_t)uniform(0, 256);
    upload(queue, image, &pyramid);
    const double *expected = download(&pyramid, 1);
    CHECK_OK(bb_grey_open(&image, &source));
    bb_pyramid_build(queue, &source, (bb_region){0, 0, WIDTH, HEIGHT}, 2, &pyramid);
    const double *half = download(&pyramid, 0);
    for (int i = 0; i < pyramid.width * pyramid.height; i++)
        CHECK(half[i] == expected[i]);
}

/* A region of a padded image, which the device reads where it lies. */
static void widening_matches_the_hosts_conversion(bb_queue *queue) {
    enum { WIDTH = 83, HEIGHT = 41 };
    const bb_region region = {3, 2, 77, 39};
    for (int channels = 1; channels <= 4; channels += channels == 1 ? 2 : 1) {
        bb_image image = grey_image(NULL, WIDTH, HEIGHT);
        image.channels = channels;
        image.stride = WIDTH * channels + 5;
        uint8_t *pixels = scratch(image.stride, HEIGHT);
        for (int i = 0; i < image.stride * HEIGHT; i++)
            pixels[i] = (uint8_t)uniform(0, 256);
        image.pixels = pixels;
        bb_grey_source source;
        bb_pyramid pyramid;
        uint16_t *expected = scratch((size_t)region.width * region.height, sizeof *expected);
        CHECK_OK(bb_grey_open(&image, &source));
        bb_grey_read(&source, region, 1, expected);
        bb_pyramid_build(queue, &source, region, 1, &pyramid);
        const double *widened = download(&pyramid, 0);
        for (int i = 0; i < region.width * region.height; i++)
            CHECK_NEAR(widened[i] * 65535, expected[i], 1.01);
    }
}

static double bilinear(const double *pixels, int width, int height, double x, double y) {
    double sum = 0;
    for (int k = 0; k < 4; k++) {
        const int column = (int)floor(x) + k % 2, row = (int)floor(y) + k / 2;
        sum += (1 - fabs(x - column)) * (1 - fabs(y - row)) * pixel_at(pixels, width, height, column, row);
    }
    return sum;
}

static void warping_matches_plain_sampling(bb_queue *queue) {
    enum { WIDTH = 45, HEIGHT = 37, WARPED_WIDTH = 83, WARPED_HEIGHT = 101 };
    const bb_warp warp = {{-5, -30}, {1.2F, 0.9F}, {-0.3F, 0.4F}, 0.8F};
    bb_pyramid source, warped;
    upload_noise(queue, WIDTH, HEIGHT, &source);
    bb_pyramid_warp(&source, warp, WARPED_WIDTH, WARPED_HEIGHT, &warped);
    const double *plain = download(&source, 0), *result = download(&warped, 0);
    for (int row = 0; row < WARPED_HEIGHT; row++) {
        for (int column = 0; column < WARPED_WIDTH; column++) {
            const double x = -5 + 1.2 * column - 0.3 * row, y = -30 + 0.9 * column + 0.4 * row;
            double sum = 0, total = 0;
            for (int tap = -2; tap <= 2; tap++) {
                const double weight = exp(-bb_square(tap / 0.8) / 2);
                sum += weight * bilinear(plain, WIDTH, HEIGHT, x + 0.8 * tap, y + 0.6 * tap);
                total += weight;
            }
            const double beyond = fmax(fmax(-x, x - (WIDTH - 1)), fmax(-y, y - (HEIGHT - 1)));
            CHECK_NEAR(result[row * WARPED_WIDTH + column], 0.5 + bb_clamp(2 - beyond / 16, 0, 1) * (sum / total - 0.5),
                       1e-4);
        }
    }
}

int main(void) {
    on_every_device(halving_matches_a_plain_filter);
    on_every_device(a_half_size_pyramid_is_the_rest_of_a_whole_one);
    on_every_device(widening_matches_the_hosts_conversion);
    on_every_device(warping_matches_plain_sampling);
}
