/* The work is the device's share of a 1080p frame with six boards, in as many waits. */
#include "selftest/race.h"

#include <string.h>

#include "features/seeds.h"
#include "photometric/align.h"
#include "photometric/alignment.h"

enum { WIDTH = 1920, HEIGHT = 1080, SIDE = 120, BOARDS = 6, PITCH = WIDTH / BOARDS, ROUNDS = 3 };
static const double HOPELESS = 0.2; /* seconds */
static const bb_effort EFFORT = {.steps = 3, .tolerance = 0.04F, .faintest = 0.2, .suppleness = 0.02, .centres = 256};

typedef struct {
    const bb_board *board;
    bb_grey_source image;
} course;

static bb_status draw(bb_arena *arena, course *c) {
    uint8_t *pixels, *pattern;
    BB_NEW(arena, pixels, (size_t)WIDTH * HEIGHT);
    BB_NEW(arena, pattern, (size_t)SIDE * SIDE);
    BB_TRY(bb_board_render(c->board, SIDE, SIDE, pattern));
    memset(pixels, UINT8_MAX, (size_t)WIDTH * HEIGHT);
    for (size_t i = 0; i < (size_t)BOARDS * SIDE; i++)
        memcpy(pixels + i % SIDE * WIDTH + i / SIDE * PITCH, pattern + i % SIDE * SIDE, SIDE);
    return bb_grey_open(&(bb_image){.pixels = pixels, .width = WIDTH, .height = HEIGHT, .channels = 1}, &c->image);
}

static bb_status run_lap(bb_arena *arena, bb_queue *queue, const course *c, bb_pyramid *pyramid) {
    static const double PIXELS[] = {SIDE * SIDE / 8.0, 2.0 * SIDE * SIDE};
    bb_areas areas;
    bb_seeds seeds;
    bb_pyramid_build(queue, &c->image, (bb_region){0, 0, WIDTH, HEIGHT}, 1, pyramid);
    for (int pass = 0; pass < 2; pass++) { /* the survey, and a closer look */
        BB_TRY(bb_list_areas(arena, pyramid, 1 - pass, 0, pass ? SIDE / 2 : HEIGHT, 0, &areas));
        BB_TRY(bb_find_seeds(arena, pyramid, (bb_blob_kinds){.dark = true, .cutoff = 2}, areas, &seeds));
    }
    for (size_t pass = 0; pass < BB_LENGTH(PIXELS); pass++) {
        bb_alignment alignments[BOARDS], *listed[BOARDS];
        for (int i = 0; i < BOARDS; i++) {
            listed[i] = &alignments[i];
            alignments[i] =
                (bb_alignment){.board = c->board,
                               .placement = {.model = BB_MODEL_HOMOGRAPHY,
                                             .reach = SIDE / 2.0,
                                             .H = {1, 0, i * PITCH + SIDE / 2.0, 0, 1, SIDE / 2.0, 0, 0, 1}},
                               .box = bb_whole_board(c->board),
                               .pixels = PIXELS[pass]};
        }
        BB_TRY(bb_align(arena, pyramid, &EFFORT, listed, BOARDS));
    }
    return BB_OK;
}

/* The best of a few laps, since the first makes the buffers and may compile. */
static bb_status time_on(const bb_device *device, const course *c, double *seconds) {
    bb_queue *queue;
    BB_TRY(bb_queue_create(device, false, &queue));
    bb_status status = BB_OK;
    *seconds = INFINITY;
    for (int round = 0; round < ROUNDS && !(round > 1 && *seconds > HOPELESS) && status == BB_OK; round++) {
        bb_arena arena = {0};
        bb_pyramid pyramid;
        const double start = bb_clock();
        status = bb_queue_settle(queue, run_lap(&arena, queue, c, &pyramid));
        *seconds = fmin(*seconds, bb_clock() - start);
        bb_arena_free(&arena);
    }
    bb_queue_free(queue);
    return status;
}

bb_status bb_run_race(const bb_device *gpu, const bb_device *builtin, bb_race *race) {
    bb_arena arena = {0};
    bb_board *board;
    bb_device rival = *builtin;
    rival.references = 1; /* which outlasts its queue's */
    BB_TRY(bb_board_standard(0, SIDE, SIDE, NULL, &board));
    course c = {.board = board};
    bb_status status = draw(&arena, &c);
    status = status == BB_OK ? time_on(gpu, &c, &race->seconds[0]) : status;
    status = status == BB_OK ? time_on(&rival, &c, &race->seconds[1]) : status;
    bb_board_free(board);
    bb_arena_free(&arena);
    return status;
}
