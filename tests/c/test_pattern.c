/* The photometric kernels, on a picture that is drawn the plain way: sampled finely, then blurred. */
#include <string.h>

#include "photometric/align.h"
#include "photometric/evidence.h"
#include "photometric/reduce.h"
#include "support.h"

enum { WIDTH = 123, HEIGHT = 111, FINE = 4, TEXTURE = 1200, REACH = 4 * FINE };
static const double SIDE = 40, BLUR_X = 1.0, BLUR_Y = 0.7;
static const bb_placement TRUTH = {.model = BB_MODEL_HOMOGRAPHY,
                                   .reach = 20,
                                   .H = {2.6, 0.5, 68, -0.4, 2.2, 52, 0.002, 0.001, 1}}; /* over the border */

static bb_image plain_picture(const bb_board *board, int hidden_rows) {
    uint8_t *texture = scratch(TEXTURE, TEXTURE), *pixels = scratch(WIDTH, HEIGHT);
    double *fine = scratch((size_t)WIDTH * HEIGHT, sizeof *fine * FINE * FINE), taps[2][2 * REACH];
    CHECK_OK(bb_board_render(board, TEXTURE, TEXTURE, texture));
    for (int i = 0; i < WIDTH * HEIGHT * FINE * FINE; i++) {
        const int column = i % (WIDTH * FINE), row = i / (WIDTH * FINE);
        double point[2];
        bb_unplace(&TRUTH, (double[]){bb_to_level(column, FINE), bb_to_level(row, FINE)}, point);
        const double u = (point[0] / SIDE + 0.5) * TEXTURE, v = (point[1] / SIDE + 0.5) * TEXTURE;
        fine[i] = row < hidden_rows * FINE                  ? 90
                  : fmin(u, v) < 0 || fmax(u, v) >= TEXTURE ? 255
                                                            : texture[(int)v * TEXTURE + (int)u];
    }
    for (int k = 0; k < 4 * REACH; k++) {
        const double sigma = FINE * (k / (2 * REACH) ? BLUR_Y : BLUR_X);
        taps[k / (2 * REACH)][k % (2 * REACH)] =
            exp(-bb_square((k % (2 * REACH) - REACH + 0.5) / sigma) / 2) / (sigma * sqrt(2 * BB_PI));
    }
    for (int i = 0; i < WIDTH * HEIGHT; i++) {
        double sum = 0;
        for (int y = 0; y < 2 * REACH; y++)
            for (int x = 0; x < 2 * REACH; x++)
                sum += taps[0][x] * taps[1][y] *
                       pixel_at(fine, WIDTH * FINE, HEIGHT * FINE, i % WIDTH * FINE + FINE / 2 - REACH + x,
                                i / WIDTH * FINE + FINE / 2 - REACH + y);
        pixels[i] = (uint8_t)(20.5 + (0.6 + 0.001 * (i % WIDTH)) * sum + uniform(-1, 1));
    }
    return grey_image(pixels, WIDTH, HEIGHT);
}

static void check_fit(bb_queue *queue, const bb_board *board, int hidden_rows, double visible) {
    const bb_effort effort = {.steps = 12, .tolerance = 0.002F, .suppleness = 0.02, .centres = 64};
    bb_arena arena = {0};
    bb_pyramid pyramid;
    bb_alignment alignment = {.board = board, .placement = TRUTH, .box = bb_whole_board(board), .pixels = 40000};
    alignment.placement.H[2] += 0.9;
    alignment.placement.H[4] *= 1.015;
    upload(queue, plain_picture(board, hidden_rows), &pyramid);
    CHECK_OK(bb_align(&arena, &pyramid, &effort, (bb_alignment *[]){&alignment}, 1));
    CHECK(alignment.fit);
    CHECK_NEAR(sqrtf(alignment.appearance.blur[0]), BLUR_X, 0.16);
    CHECK_NEAR(sqrtf(alignment.appearance.blur[2]), BLUR_Y, 0.16);

    bb_evidence evidence;
    bb_pair *centres;
    size_t count;
    const bb_branches branches = bb_reduce(&pyramid, &alignment, 1);
    CHECK_OK(bb_weigh(&arena, &alignment, &evidence));
    CHECK_OK(bb_measured_centres(&arena, &alignment, &evidence.map, &centres, &count));
    CHECK_NEAR(evidence.visible, visible, 0.08);
    CHECK(evidence.agreement > 100 && count > 20);
    double measured = 0, fitted = 0;
    for (size_t i = 0; i < count; i++) {
        measured += bb_squared_error(&TRUTH, &centres[i]) / (double)count;
        bb_place(&branches.best.placement, centres[i].board, centres[i].pixel);
        fitted += bb_squared_error(&TRUTH, &centres[i]) / (double)count;
    }
    CHECK_NEAR(sqrt(measured), 0, 0.12);
    CHECK_NEAR(sqrt(fitted), 0, 0.04);
    bb_arena_free(&arena);
}

static void fit_recovers_the_plain_picture(bb_queue *queue) {
    bb_board *board;
    CHECK_OK(bb_board_generate(SIDE, SIDE, 1, NULL, &board));
    check_fit(queue, board, 0, 0.97);
    check_fit(queue, board, 52, 0.48);
    bb_board_free(board);
}

static void saturated_paper_shows_no_blob(bb_queue *queue) {
    bb_board *board;
    bb_arena arena = {0};
    bb_pyramid pyramid;
    bb_evidence evidence;
    CHECK_OK(bb_board_generate(SIDE, SIDE, 1, NULL, &board));
    bb_alignment alignment = {.board = board, .placement = TRUTH, .box = bb_whole_board(board), .pixels = 40000};
    upload(queue, grey_image(memset(scratch(WIDTH, HEIGHT), 255, (size_t)WIDTH * HEIGHT), WIDTH, HEIGHT), &pyramid);
    CHECK_OK(
        bb_align(&arena, &pyramid, &(bb_effort){.steps = 5, .suppleness = 0.02}, (bb_alignment *[]){&alignment}, 1));
    CHECK_OK(bb_weigh(&arena, &alignment, &evidence));
    CHECK(evidence.blobs == 0);
    bb_arena_free(&arena);
    bb_board_free(board);
}

int main(void) {
    on_every_device(fit_recovers_the_plain_picture);
    on_every_device(saturated_paper_shows_no_blob);
}
