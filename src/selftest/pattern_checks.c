/* The photometric fit: one step on equations of known solution, and a whole fit to a half-hidden, misplaced board. */
#include "photometric/align.h"
#include "photometric/alignment.h"
#include "selftest/checks.h"

/* The normal matrix is DIAGONAL I + v v^T. Without the appearance's unknowns w, v v^T shrinks by
 * DIAGONAL / (DIAGONAL + |w|^2). */
static const double DIAGONAL = 100;
static const double EXPLAINED = 0.4; /* of the squared residuals, by the step */
static double coupling(int k) { return 1 + k % 3; }
static double solution(int k) { return 0.004 * (k % 5 + 1); }
static double normal_at(int row, int column, double share) {
    return DIAGONAL * (row == column) + share * coupling(row) * coupling(column);
}

typedef struct {
    bb_fit fit;
    bb_projected_blob blob;
    bb_block blocks[2];
    float grams[2][GRAM_SIZE];
} step_input;

enum { HIDDEN_CELL = 7, CELL_BESIDE = 4 }; /* at the right edge of the first block, and the left of the second */

static void set_step_input(step_input *in) {
    in->fit = (bb_fit){.columns = 2,
                       .rows = 1,
                       .blob_count = 1,
                       .origin = {9, 7},
                       .to_unit = {0.1F, 0, 0, 0.1F},
                       .radius = 2,
                       .profile = {1},
                       .unknowns = {[BLUR_AT] = 1, [BLUR_AT + 2] = 1},
                       .noise = 1,
                       .rim_distrust = 0.5F,
                       .steps = 3};
    in->blob = (bb_projected_blob){9, 7, 4, 0, 4};
    for (int b = 0; b < 2; b++) {
        const float share = b ? 0.75F : 0.25F;
        in->blocks[b] =
            (bb_block){.signal = 50, .weight = 1000, .weighted_misfit = share, .pixels = 200, .contrast = 800 * share};
        for (int i = 0; i < BLOCK_CELLS; i++)
            in->blocks[b].cells.pixels[i] = CELL_PIXELS, in->blocks[b].cells.visible[i] = b || i != HIDDEN_CELL ? 1 : 0;
        for (int row = 0; row < UNKNOWNS; row++) {
            for (int column = 0; column < UNKNOWNS; column++) {
                if (column <= row)
                    in->grams[b][TRIANGLE(row, column)] = share * (float)normal_at(row, column, 1);
                in->grams[b][TRIANGLE(UNKNOWNS, row)] += share * (float)(normal_at(row, column, 1) * solution(column));
                in->grams[b][GRAM_SIZE - 1] +=
                    share * (float)(normal_at(row, column, 1) * solution(row) * solution(column) / EXPLAINED);
            }
        }
    }
}

bb_status bb_check_pattern_step(bb_exam *exam) {
    step_input *in;
    bb_fit *fit;
    bb_block *blocks;
    bb_splat *splat;
    BB_NEW(exam->arena, in, 1);
    set_step_input(in);
    bb_queue_write(exam->queue, BB_BUFFER_FITS, &in->fit, sizeof in->fit);
    bb_queue_write(exam->queue, BB_BUFFER_PROJECTED_BLOBS, &in->blob, sizeof in->blob);
    bb_queue_write(exam->queue, BB_BUFFER_BLOCKS, in->blocks, sizeof in->blocks);
    bb_queue_write(exam->queue, BB_BUFFER_GRAMS, in->grams, sizeof in->grams);
    bb_queue_reserve(exam->queue, BB_BUFFER_SPLATS, sizeof *splat);
    bb_queue_reserve(exam->queue, BB_BUFFER_SPANS, sizeof(uint32_t));
    bb_launch_step(exam->queue, 1, true);
    BB_TRY(bb_exam_read(exam, BB_BUFFER_FITS, sizeof *fit, &fit));
    BB_TRY(bb_exam_read(exam, BB_BUFFER_BLOCKS, sizeof in->blocks, &blocks));
    BB_TRY(bb_exam_read(exam, BB_BUFFER_SPLATS, sizeof *splat, &splat));
    double eliminated = 0;
    for (int k = 0; k < UNKNOWNS; k++) {
        bb_expect(exam, fit->unknowns[k] - in->fit.unknowns[k], solution(k), 1e-5);
        eliminated += k < FIELD_SIZE ? 0 : bb_square(coupling(k));
    }
    for (int k = 0; k < FIELD_SIZE * FIELD_SIZE; k++)
        bb_expect(exam, fit->information[k],
                  normal_at(k / FIELD_SIZE, k % FIELD_SIZE, DIAGONAL / (DIAGONAL + eliminated)), 0.01);
    bb_expect(exam, fit->noise, (1 - EXPLAINED) / 2000, 1e-6);
    bb_expect(exam, fit->contrast, 800 / 400.0, 1e-4);
    bb_expect(exam, fit->steps, 2, 0);
    bb_expect(exam, fit->finished, 0, 0);
    for (int i = 0; i < BLOCK_CELLS; i++)
        bb_expect(exam, blocks[1].cells.doubt[i], i == CELL_BESIDE ? 0.5 : 0, 1e-5);
    bb_expect(exam, hypot(splat->x - 9 - solution(0), splat->y - 7 - solution(FIELD_TERMS)), 0, 1e-4);
    return BB_OK;
}

enum { WIDTH = 48, HEIGHT = 32, SHOWN = 34, ACROSS = 6, BLOBS = 24 }; /* a pixel is a millimetre */
static const double MISPLACED[2] = {0.5, -0.4};
static const double GAIN = 0.8, RIPPLE = 3; /* the latter in grey levels, up and down from pixel to pixel */

static bb_blob blob_at(int i) {
    const int column = i % ACROSS, row = i / ACROSS;
    return (bb_blob){8 * column - 20 + 0.3 * (i % 4 - 1.5), 8 * row - 12 + 0.2 * (i % 5 - 2), 1.7 - 0.02 * i};
}

static bb_status compare(bb_exam *exam, const bb_board *board, bb_alignment *alignment) {
    const bb_effort effort = {.steps = 4, .suppleness = 0.004, .rim_distrust = 1, .centres = BLOBS};
    bb_pyramid pyramid;
    uint8_t *pixels;
    BB_NEW(exam->arena, pixels, (size_t)WIDTH * HEIGHT);
    BB_TRY(bb_board_render(board, WIDTH, HEIGHT, pixels));
    for (int i = 0; i < WIDTH * HEIGHT; i++)
        pixels[i] = i % WIDTH < SHOWN ? (uint8_t)(20 + GAIN * pixels[i] + ((i + i / WIDTH) % 2 ? RIPPLE : -RIPPLE))
                                      : (uint8_t)(40 + i * i % 7 * 20);
    BB_TRY(
        bb_exam_upload(exam, (bb_image){.pixels = pixels, .width = WIDTH, .height = HEIGHT, .channels = 1}, &pyramid));
    *alignment = (bb_alignment){
        .board = board,
        .placement = {.model = BB_MODEL_HOMOGRAPHY,
                      .reach = WIDTH / 2.0,
                      .H = {1, 0, (WIDTH - 1) / 2.0 + MISPLACED[0], 0, 1, (HEIGHT - 1) / 2.0 + MISPLACED[1], 0, 0, 1}},
        .box = bb_whole_board(board),
        .pixels = 2 * WIDTH * HEIGHT};
    return bb_align(exam->arena, &pyramid, &effort, &alignment, 1);
}

static bb_status fit_board(bb_exam *exam, bb_alignment *alignment) {
    bb_blob blobs[BLOBS];
    bb_board *board;
    for (int i = 0; i < BLOBS; i++)
        blobs[i] = blob_at(i);
    BB_TRY(bb_board_from_blobs(WIDTH, HEIGHT, blobs, BLOBS, NULL, &board));
    const bb_status status = compare(exam, board, alignment);
    bb_board_free(board);
    bb_expect(exam, status != BB_OK || alignment->fit, true, 0);
    return status;
}

bb_status bb_check_pattern_measure(bb_exam *exam) {
    bb_alignment alignment;
    BB_TRY(fit_board(exam, &alignment));
    for (int k = 0; k < FIELD_SIZE && alignment.fit; k++)
        bb_expect(exam, alignment.fit->unknowns[k], k % FIELD_TERMS ? 0 : -MISPLACED[k / FIELD_TERMS], 0.04);
    for (int i = 0; i < BLOCK_CELLS && alignment.fit; i++)
        bb_expect(exam, alignment.blocks[0].cells.visible[i], 1, 0.25);
    if (alignment.fit)
        bb_expect(exam, logf(alignment.fit->noise), 2 * log(RIPPLE / (GAIN * UINT8_MAX)), 0.3);
    return BB_OK;
}

bb_status bb_check_pattern_centres(bb_exam *exam) {
    bb_alignment alignment;
    BB_TRY(fit_board(exam, &alignment));
    for (size_t i = 0; alignment.fit && i < alignment.centre_count; i++) {
        const bb_blob blob = blob_at((int)alignment.blobs[i]);
        const double x = blob.x + (WIDTH - 1) / 2.0, y = blob.y + (HEIGHT - 1) / 2.0;
        if (x < SHOWN - 10)
            bb_expect(exam, hypot(alignment.centres[i].x - x, alignment.centres[i].y - y), 0, 0.05);
    }
    return BB_OK;
}
