/* The printed pattern as pixels. */
#include <string.h>

#include "base/numbers.h"
#include "board/board.h"
#include "io/image.h"

static const double SAMPLES_PER_SIGMA = 3; /* pixels are subdivided until a blob is sampled this finely */
enum { MAX_SUBDIVISION = 32 };

double bb_blob_profile(double squared_radius, double cutoff) {
    const double pedestal = exp(-cutoff * cutoff / 2);
    return fmax(exp(-squared_radius / 2) - pedestal, 0) / (1 - pedestal);
}

typedef struct {
    double centre, sigma; /* pixels, from the edge of the first */
    int first, last, samples;
} blob_axis;

static blob_axis along_axis(double centre, double sigma, double cutoff, double extent, int pixels) {
    blob_axis axis = {.centre = (centre / extent + 0.5) * pixels, .sigma = sigma / extent * pixels};
    axis.first = (int)bb_clamp(axis.centre - cutoff * axis.sigma, 0, pixels - 1);
    axis.last = (int)bb_clamp(axis.centre + cutoff * axis.sigma, 0, pixels - 1);
    axis.samples = (int)bb_clamp(ceil(SAMPLES_PER_SIGMA / axis.sigma), 1, MAX_SUBDIVISION);
    return axis;
}

/* The Gaussian is separable: its factor for each of the axis's samples. */
static bb_status gaussian_factors(bb_arena *arena, blob_axis axis, float **factors) {
    const int count = (axis.last - axis.first + 1) * axis.samples;
    BB_NEW(arena, *factors, (size_t)count);
    for (int i = 0; i < count; i++)
        (*factors)[i] = (float)exp(-bb_square((axis.first + (i + 0.5) / axis.samples - axis.centre) / axis.sigma) / 2);
    return BB_OK;
}

static void add_ink(uint8_t *pixel, float amount) { *pixel = (uint8_t)BB_MIN(*pixel + (int)(amount + 0.5F), 255); }

/* Adds the share of each pixel that a disc covers, from 0 to 255: exactly across, and in strips down. */
static void add_disc(const bb_board_info *info, bb_blob blob, int columns, int rows, uint8_t *ink) {
    const blob_axis x = along_axis(blob.x, blob.sigma, 1, info->width, columns);
    const blob_axis y = along_axis(blob.y, blob.sigma, 1, info->height, rows);
    for (int row = y.first; row <= y.last; row++) {
        double halves[MAX_SUBDIVISION], narrowest = INFINITY; /* of each strip's chord */
        for (int j = 0; j < MAX_SUBDIVISION; j++) {
            halves[j] =
                x.sigma * sqrt(fmax(1 - bb_square((row + (j + 0.5) / MAX_SUBDIVISION - y.centre) / y.sigma), 0));
            narrowest = fmin(narrowest, halves[j]);
        }
        for (int column = x.first; column <= x.last; column++) {
            const double left = column - x.centre;
            const bool within = left > -narrowest && left + 1 < narrowest;
            double share = within;
            for (int j = 0; j < MAX_SUBDIVISION && !within; j++)
                share += BB_MAX(BB_MIN(left + 1, halves[j]) - BB_MAX(left, -halves[j]), 0) / MAX_SUBDIVISION;
            add_ink(&ink[(size_t)row * columns + column], (float)(255 * share));
        }
    }
}

/* Adds a blob's mean profile over each pixel, from 0 to 255. */
static bb_status add_blob(bb_arena *arena, const bb_board_info *info, bb_blob blob, int columns, int rows,
                          uint8_t *ink) {
    const blob_axis x = along_axis(blob.x, blob.sigma, info->cutoff, info->width, columns);
    const blob_axis y = along_axis(blob.y, blob.sigma, info->cutoff, info->height, rows);
    float *across, *down;
    BB_TRY(gaussian_factors(arena, x, &across));
    BB_TRY(gaussian_factors(arena, y, &down));
    const float pedestal = (float)exp(-bb_square(info->cutoff) / 2);
    const float scale = 255 / (1 - pedestal) / (float)(x.samples * y.samples);
    for (int row = y.first; row <= y.last; row++, down += y.samples) {
        const float *factor = across;
        for (int column = x.first; column <= x.last; column++, factor += x.samples) {
            float sum = 0;
            for (int j = 0; j < y.samples; j++)
                for (int i = 0; i < x.samples; i++)
                    sum += BB_MAX(down[j] * factor[i], pedestal) - pedestal;
            add_ink(&ink[(size_t)row * columns + column], sum * scale);
        }
    }
    return BB_OK;
}

bb_status bb_board_render(const bb_board *board, int columns, int rows, uint8_t *pixels) {
    BB_REQUIRE_GIVEN(board);
    BB_TRY(bb_image_check_size(columns, rows));
    BB_REQUIRE_GIVEN(pixels);
    const size_t count = (size_t)columns * rows;
    memset(pixels, 0, count);
    for (size_t i = 0; i < board->info.blob_count; i++) {
        if (bb_board_has_discs(board)) {
            add_disc(&board->info, board->info.blobs[i], columns, rows, pixels);
            continue;
        }
        bb_arena arena = {0};
        bb_status status = add_blob(&arena, &board->info, board->info.blobs[i], columns, rows, pixels);
        bb_arena_free(&arena);
        BB_TRY(status);
    }
    if (board->info.polarity == BB_POLARITY_DARK)
        for (size_t i = 0; i < count; i++)
            pixels[i] = 255 - pixels[i];
    return BB_OK;
}
