#include "features/scale_space.h"
#include "support.h"

enum { GAUSSIANS = 5, WIDEST = 7 };
static const int RADII[GAUSSIANS] = {2, 3, 4, 5, WIDEST};
static const double THRESHOLD = 0.002, ROUNDING = 2e-6;

/* The sampled Gaussian of this radius whose variance is exactly `variance`. */
static void make_taps(double variance, int radius, double taps[WIDEST + 1]) {
    double low = 0.1, high = 10;
    for (int round = 0; round < 50; round++) {
        const double sigma = (low + high) / 2;
        double total = 0, moment = 0;
        for (int i = -radius; i <= radius; i++)
            total += exp(-bb_square(i / sigma) / 2);
        for (int i = 0; i <= radius; i++) {
            taps[i] = exp(-bb_square(i / sigma) / 2) / total;
            moment += 2 * i * i * taps[i];
        }
        *(moment < variance ? &low : &high) = sigma;
    }
}

static double *blurred(const double *pixels, bb_level level, int gaussian) {
    double taps[WIDEST + 1], *result = scratch((size_t)level.width * level.height, sizeof *result);
    const int radius = RADII[gaussian];
    make_taps(exp2(gaussian - 1) - LEVEL_BLUR * LEVEL_BLUR, radius, taps);
    for (int i = 0; i < level.width * level.height; i++)
        for (int dy = -radius; dy <= radius; dy++)
            for (int dx = -radius; dx <= radius; dx++)
                result[i] += taps[abs(dx)] * taps[abs(dy)] *
                             pixel_at(pixels, level.width, level.height, i % level.width + dx, i / level.width + dy);
    return result;
}

/* By how much a sample tops its neighbours and the threshold. */
static double prominence(double *const *gaussians, int width, int plane, int at) {
    const double value = gaussians[plane + 1][at] - gaussians[plane][at], sign = value > 0 ? 1 : -1;
    double least = fabs(value) - THRESHOLD;
    for (int k = plane ? 0 : 9; k < 27; k++) {
        const int other = plane + k / 9 - 1, place = at + (k / 3 % 3 - 1) * width + k % 3 - 1;
        if (k != 13)
            least = fmin(least, sign * (value - gaussians[other + 1][place] + gaussians[other][place]));
    }
    return least;
}

static bool is_saddle(double *const *gaussians, int width, int plane, int at) {
    double d[9];
    for (int k = 0; k < 9; k++)
        d[k] = gaussians[plane + 1][at + (k / 3 - 1) * width + k % 3 - 1] -
               gaussians[plane][at + (k / 3 - 1) * width + k % 3 - 1];
    return (d[3] + d[5] - 2 * d[4]) * (d[1] + d[7] - 2 * d[4]) <= bb_square((d[0] + d[8] - d[2] - d[6]) / 4);
}

static bool was_found(const bb_extremum *found, size_t count, int octave, int plane, int x, int y) {
    const double scale = exp2(octave);
    for (const bb_extremum *e = found; e < found + count; e++)
        if (fabs((e->x + 0.5) / scale - 0.5 - x) < 1.001 && fabs((e->y + 0.5) / scale - 0.5 - y) < 1.001 &&
            fabs(2 * log2(e->sigma / scale) + 0.5 - plane) < 0.501)
            return true;
    return false;
}

static void check_size(bb_queue *queue, int width, int height) {
    uint8_t *pixels = scratch(width, height);
    for (int i = 0; i < width * height; i++) {
        const int x = i % width, y = i / width;
        pixels[i] = (uint8_t)(128 + uniform(-15, 15) + 50 * sin(x * (0.1 + 0.002 * x)) * sin(y * 0.35) +
                              50 * sin(x * 0.13) * sin(y * 0.11));
    }
    bb_arena arena = {0};
    bb_pyramid pyramid;
    bb_extremum *found;
    size_t count, sure = 0, possible = 0;
    upload(queue, grey_image(pixels, width, height), &pyramid);
    CHECK_OK(
        bb_find_extrema(&arena, &pyramid,
                        (bb_extremum_search){.threshold = (float)THRESHOLD, .edge_ratio = 1e7F, .dark = 1, .light = 1},
                        &found, &count));
    for (int octave = 0; octave < pyramid.layout.count; octave++) {
        const bb_level level = pyramid.layout.levels[octave];
        double *gaussians[GAUSSIANS];
        for (int g = 0; g < GAUSSIANS; g++)
            gaussians[g] = blurred(download(&pyramid, octave), level, g);
        for (int plane = octave > 0; plane < GAUSSIANS - 2; plane++) {
            for (int at = level.width; at < level.width * (level.height - 1); at++) {
                const int x = at % level.width, y = at / level.width;
                if (x == 0 || x == level.width - 1 || is_saddle(gaussians, level.width, plane, at))
                    continue;
                const double margin = prominence(gaussians, level.width, plane, at);
                possible += margin > -ROUNDING;
                sure += margin > ROUNDING;
                CHECK(margin <= ROUNDING || was_found(found, count, octave, plane, x, y));
            }
        }
    }
    CHECK(sure > 0 && count >= sure && count <= possible);
    bb_arena_free(&arena);
}

static void extrema_match_a_plain_search(bb_queue *queue) {
    check_size(queue, 9, 11);
    check_size(queue, 129, 33);
    check_size(queue, 257, 95);
}

int main(void) {
    on_every_device(extrema_match_a_plain_search);
    CHECK_NEAR(bb_pedestal_bias(2), 0.88, 0.005); /* the paper's figure */
}
