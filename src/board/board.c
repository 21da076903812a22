#include "board/board.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/limits.h"
#include "base/numbers.h"
#include "base/sort.h"
#include "io/json.h"

static const double SMALLEST_MM = 1e-4; /* of a sigma or a side; far below any printer, far above the hash's step */
static const double MOST_COVER = 3;     /* blobs should not overlap at all; this bounds the work of drawing them */

void bb_board_options_defaults(bb_board_options *options) {
    *options = (bb_board_options){.cutoff = 2,
                                  .scales_per_octave = 3,
                                  .max_trials = 5000,
                                  .min_sigma = 0.2,
                                  .max_diameter_fraction = 0.5,
                                  .alpha = 1.6};
}

bb_status bb_board_check_frame(double width, double height, const bb_board_options *options) {
    BB_REQUIRE(width >= SMALLEST_MM && height >= SMALLEST_MM, "size must be positive, not %g x %g mm", width, height);
    if (width > BB_MAX_BOARD_MM || height > BB_MAX_BOARD_MM)
        return BB_FAIL(BB_ERROR_LIMIT, "size %g x %g mm is beyond the limit of %d mm", width, height, BB_MAX_BOARD_MM);
    BB_REQUIRE(options->cutoff >= 1 && options->cutoff <= 6, "cutoff must be from 1 to 6, not %g", options->cutoff);
    BB_REQUIRE(options->polarity == BB_POLARITY_DARK || options->polarity == BB_POLARITY_LIGHT,
               "polarity must be dark or light");
    BB_REQUIRE(options->profile == BB_PROFILE_GAUSSIAN || options->profile == BB_PROFILE_DISC,
               "profile must be gaussian or disc");
    return options->name ? bb_json_check_name(options->name) : BB_OK;
}

static bb_status check_blobs(const bb_board_info *info, const bb_blob *blobs) {
    const double width = info->width, height = info->height;
    const size_t count = info->blob_count;
    BB_REQUIRE(count > 0, "blobs is empty");
    if (count > BB_MAX_BLOBS)
        return BB_FAIL(BB_ERROR_LIMIT, "%zu blobs are beyond the limit of %d", count, BB_MAX_BLOBS);
    BB_REQUIRE_GIVEN(blobs);
    double area = 0;
    for (size_t i = 0; i < count; i++) {
        const bb_blob blob = blobs[i];
        BB_REQUIRE(blob.sigma >= SMALLEST_MM && blob.sigma <= fmin(width, height) / 2,
                   "blobs[%zu] has %s %g, which must be positive and at most half the board's side", i,
                   info->profile == BB_PROFILE_DISC ? "radius" : "sigma", blob.sigma);
        BB_REQUIRE(fabs(blob.x) <= width / 2 && fabs(blob.y) <= height / 2,
                   "blobs[%zu] at (%g, %g) lies outside the %g x %g mm board, whose origin is its centre", i, blob.x,
                   blob.y, width, height);
        area += BB_PI * bb_square(info->cutoff * blob.sigma);
    }
    BB_REQUIRE(area <= MOST_COVER * width * height, "blobs overlap: they would cover the board %.0f times",
               area / (width * height));
    return BB_OK;
}

/* Hashes whole nanometres, so that a file rewritten with fewer digits keeps its identity. */
static uint64_t hash_lengths(uint64_t hash, double a, double b, double c) {
    const int64_t steps[] = {llround(a * 1e6), llround(b * 1e6), llround(c * 1e6)};
    return bb_hash(hash, steps, sizeof steps);
}

/* Generated blobs are in order already, and then need no second copy. */
static bb_status rank_blobs(bb_board *board, bb_blob *blobs) {
    bool same = !bb_board_has_discs(board);
    for (size_t rank = 0; rank < board->info.blob_count; rank++)
        same &= board->by_size[rank] == rank;
    board->ranked = blobs;
    if (same)
        return BB_OK;
    BB_NEW(&board->arena, board->ranked, board->info.blob_count);
    for (size_t rank = 0; rank < board->info.blob_count; rank++) {
        board->ranked[rank] = blobs[board->by_size[rank]];
        board->ranked[rank].sigma /= bb_board_has_discs(board) ? BB_DISC_SIGMAS : 1;
    }
    return BB_OK;
}

static bb_status fill(bb_board *board, const bb_blob *blobs, const char *name) {
    bb_board_info *info = &board->info;
    bb_blob *copy;
    BB_NEW(&board->arena, copy, info->blob_count);
    BB_NEW(&board->arena, board->by_size, info->blob_count);
    info->blobs = memcpy(copy, blobs, info->blob_count * sizeof *blobs);

    board->content = hash_lengths(BB_HASH_START, info->width, info->height, info->cutoff * bb_board_sign(board));
    if (bb_board_has_discs(board))
        board->content = bb_hash(board->content, "disc", 4);
    for (size_t i = 0; i < info->blob_count; i++)
        board->content = hash_lengths(board->content, blobs[i].x, blobs[i].y, blobs[i].sigma);
    char content_name[16];
    snprintf(content_name, sizeof content_name, "%012" PRIx64, board->content >> 16);
    info->name = bb_arena_copy_text(&board->arena, name ? name : content_name);

    uint64_t *keys = info->name ? malloc(info->blob_count * sizeof *keys) : NULL;
    if (!keys)
        return BB_OUT_OF_MEMORY();
    for (uint32_t i = 0; i < info->blob_count; i++) {
        board->by_size[i] = i;
        keys[i] = bb_descending_key((float)blobs[i].sigma);
    }
    bb_status status = bb_sort_by_key(board->by_size, info->blob_count, sizeof *board->by_size, keys);
    free(keys);
    return status == BB_OK ? rank_blobs(board, copy) : status;
}

bb_status bb_board_from_blobs(double width, double height, const bb_blob *blobs, size_t count,
                              const bb_board_options *options, bb_board **board) {
    BB_REQUIRE_GIVEN(board);
    *board = NULL;
    bb_board_options defaults;
    bb_board_options_defaults(&defaults);
    options = options ? options : &defaults;
    BB_TRY(bb_board_check_frame(width, height, options));
    const double cutoff = options->profile == BB_PROFILE_DISC ? 1 : options->cutoff;
    const bb_board_info info = {NULL,  width, height,           cutoff,   options->polarity,
                                count, NULL,  options->profile, .id = -1, .sized = true};
    BB_TRY(check_blobs(&info, blobs));
    bb_board *made = calloc(1, sizeof *made);
    if (!made)
        return BB_OUT_OF_MEMORY();
    made->info = info;
    made->references = 1;
    bb_status status = fill(made, blobs, options->name);
    if (status == BB_OK)
        *board = made;
    else
        bb_board_free(made);
    return status;
}

const bb_board_info *bb_board_get_info(const bb_board *board) { return &board->info; }

bb_board *bb_board_retain(const bb_board *board) {
    bb_board *shared = (bb_board *)board;
    shared->references++;
    return shared;
}

void bb_board_free(bb_board *board) {
    if (board && --board->references == 0) {
        bb_arena_free(&board->arena);
        free(board);
    }
}

double bb_board_cover(const bb_board *board) {
    double area = 0;
    for (size_t rank = 0; rank < board->info.blob_count; rank++)
        area += BB_PI * bb_square(2 * bb_board_ranked(board, rank)->sigma);
    return area / (board->info.width * board->info.height);
}
