#include "match/thumbnails.h"

#include "base/numbers.h"
#include "shared.h"

enum { SIDE = BB_THUMBNAIL_SIDE, BLUR_REACH = 4 };
static const float TEMPLATE_LENGTH = 16384;

/* Of one axis, in square sigmas. The second is within a tenth for cutoffs from 1.6 on. */
static double variance_of(const bb_board *board) {
    return bb_board_has_discs(board) ? 0.25 : 1 / (1 + 12 / bb_square(bb_square(board->info.cutoff)));
}

/* A Gaussian of unit mass along one axis. Returns the end of the cells that it reaches. */
static int spread(double centre, double variance, int *first, float shares[SIDE]) {
    const double sigma = sqrt(variance);
    const int end = (int)bb_clamp(centre + 3 * sigma + 1, 0, SIDE);
    *first = (int)bb_clamp(centre - 3 * sigma + 1, 0, SIDE);
    for (int i = *first; i < end; i++)
        shares[i] = expf((float)(-bb_square(i - centre) / (2 * variance))) / (float)sigma;
    return end;
}

void bb_thumbnail_draw(const bb_board *board, bb_thumbnail *thumbnail) {
    const bb_board_info *info = &board->info;
    const double x_scale = SIDE / info->width, y_scale = SIDE / info->height, middle = (SIDE - 1) / 2.0,
                 blur = LEVEL_BLUR * LEVEL_BLUR;
    *thumbnail = (bb_thumbnail){0};
    for (const bb_blob *blob = info->blobs; blob != info->blobs + info->blob_count; blob++) {
        const double variance = variance_of(board) * bb_square(blob->sigma);
        const float mass = -bb_board_sign(board) * (float)(variance * x_scale * y_scale);
        float across[SIDE], down[SIDE];
        int left, top;
        const int right = spread(middle + blob->x * x_scale, variance * x_scale * x_scale + blur, &left, across);
        const int bottom = spread(middle + blob->y * y_scale, variance * y_scale * y_scale + blur, &top, down);
        for (int row = top; row < bottom; row++)
            for (int column = left; column < right; column++)
                thumbnail->cells[row * SIDE + column] += mass * across[column] * down[row];
    }
}

bb_template bb_template_through(const bb_thumbnail *thumbnail, const double blur[3]) {
    const double determinant = blur[0] * blur[2] - blur[1] * blur[1];
    bb_thumbnail blurred = {0};
    for (int dy = -BLUR_REACH; dy <= BLUR_REACH; dy++) {
        for (int dx = -BLUR_REACH; dx <= BLUR_REACH; dx++) {
            const double squared = (blur[2] * dx * dx - 2 * blur[1] * dx * dy + blur[0] * dy * dy) / determinant;
            if (!(squared < 8))
                continue;
            const float weight = expf((float)-squared / 2);
            for (int row = BB_MAX(-dy, 0); row < BB_MIN(SIDE - dy, SIDE); row++)
                for (int column = BB_MAX(-dx, 0); column < BB_MIN(SIDE - dx, SIDE); column++)
                    blurred.cells[row * SIDE + column] += weight * thumbnail->cells[(row + dy) * SIDE + column + dx];
        }
    }
    return bb_template_of(&blurred);
}

/* The sums go column by column, which lets the compiler use vectors. */
bb_template bb_template_of(const bb_thumbnail *thumbnail) {
    float sums[SIDE] = {0}, squares[SIDE] = {0}, mean = 0, spread = 1e-30F;
    for (size_t row = 0; row < SIDE; row++) {
        for (size_t column = 0; column < SIDE; column++) {
            const float value = thumbnail->cells[row * SIDE + column] - thumbnail->cells[0];
            sums[column] += value;
            squares[column] += value * value;
        }
    }
    for (int column = 0; column < SIDE; column++)
        mean += sums[column] / BB_THUMBNAIL_CELLS, spread += squares[column];
    const float scale = TEMPLATE_LENGTH / sqrtf(fmaxf(spread - BB_THUMBNAIL_CELLS * mean * mean, 1e-3F * spread));
    bb_template made;
    for (int i = 0; i < BB_THUMBNAIL_CELLS; i++)
        made.cells[i] = (int16_t)((thumbnail->cells[i] - thumbnail->cells[0] - mean) * scale);
    return made;
}

float bb_template_correlation(const bb_template *a, const bb_template *b) {
    int32_t sum = 0;
    for (int i = 0; i < BB_THUMBNAIL_CELLS; i++)
        sum += a->cells[i] * b->cells[i];
    return (float)sum / (TEMPLATE_LENGTH * TEMPLATE_LENGTH);
}

bb_sketch bb_sketch_of(const bb_thumbnail *thumbnail) {
    enum { HALF = SIDE / 2 };
    float cells[HALF][HALF], sums[HALF] = {0}, squares[HALF] = {0}, mean = 0, spread = 1e-30F;
    for (size_t row = 0; row < HALF; row++) {
        for (size_t column = 0; column < HALF; column++) {
            const float *four = thumbnail->cells + 2 * (row * SIDE + column);
            const float value = four[0] + four[1] + four[SIDE] + four[SIDE + 1] - 4 * thumbnail->cells[0];
            cells[row][column] = value, sums[column] += value, squares[column] += value * value;
        }
    }
    for (int column = 0; column < HALF; column++)
        mean += sums[column] / BB_SKETCH_CELLS, spread += squares[column];
    const float scale = TEMPLATE_LENGTH / sqrtf(fmaxf(spread - BB_SKETCH_CELLS * mean * mean, 1e-3F * spread));
    bb_sketch made;
    for (int row = 0; row < HALF; row++)
        for (int column = 0; column < HALF; column++)
            made.cells[row * HALF + column] = (int16_t)((cells[row][column] - mean) * scale);
    return made;
}

float bb_sketch_correlation(int32_t product) { return (float)product / (TEMPLATE_LENGTH * TEMPLATE_LENGTH); }
