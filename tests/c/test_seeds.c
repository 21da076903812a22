#include "features/seeds.h"
#include "support.h"

enum { WIDTH = 150, HEIGHT = 70 };

static const struct {
    double x, y, sigma_x, sigma_y;
} BLOBS[] = {{20.3, 30.6, 2, 2}, {60.5, 35.2, 4, 2}, {119.8, 29.1, 3, 5}}; /* the last lies where four areas meet */

static bb_seeds seeds_of(bb_arena *arena, bb_queue *queue, double depth, double noise) {
    uint8_t *pixels = scratch(WIDTH, HEIGHT);
    for (int i = 0; i < WIDTH * HEIGHT; i++) {
        const int x = i % WIDTH, y = i / WIDTH;
        double ink = 0;
        for (size_t b = 0; b < BB_LENGTH(BLOBS); b++)
            ink += exp(
                -(bb_square((x - BLOBS[b].x) / BLOBS[b].sigma_x) + bb_square((y - BLOBS[b].y) / BLOBS[b].sigma_y)) / 2);
        pixels[i] = (uint8_t)(200.5 - depth * ink + uniform(-noise, noise));
    }
    bb_pyramid pyramid;
    bb_areas areas;
    bb_seeds seeds;
    upload(queue, grey_image(pixels, WIDTH, HEIGHT), &pyramid);
    CHECK_OK(bb_list_areas(arena, &pyramid, 0, 0, HEIGHT, 0, &areas));
    CHECK_OK(bb_find_seeds(arena, &pyramid, (bb_blob_kinds){.dark = true, .cutoff = 5}, areas, &seeds));
    return seeds;
}

static const bb_seed *strongest_at(bb_seeds seeds, double x, double y) {
    const bb_seed *best = NULL;
    for (const bb_seed *seed = seeds.items; seed != seeds.items + seeds.count; seed++)
        if (hypot(seed->frame.x - x, seed->frame.y - y) < 1 && (!best || seed->contrast > best->contrast))
            best = seed;
    CHECK(best != NULL);
    return best;
}

static void faint_and_black_blobs_are_alike(bb_queue *queue) {
    bb_arena arena = {0};
    const double depths[] = {16, 190};
    for (size_t d = 0; d < BB_LENGTH(depths); d++) {
        const bb_seeds seeds = seeds_of(&arena, queue, depths[d], 0);
        for (size_t b = 0; b < BB_LENGTH(BLOBS); b++) {
            const bb_seed *seed = strongest_at(seeds, BLOBS[b].x, BLOBS[b].y);
            CHECK_NEAR(sqrtf(seed->frame.xx) / BLOBS[b].sigma_x, 1, 0.3);
            CHECK_NEAR(sqrtf(seed->frame.yy) / BLOBS[b].sigma_y, 1, 0.3);
            CHECK_NEAR(seed->depth * 255 / depths[d], 0.75, 0.25); /* the ring has not reached the paper */
            CHECK(seed->contrast > 8 && seed->frame.polarity == 1);
        }
    }
    bb_arena_free(&arena);
}

static void noise_takes_from_the_contrast(bb_queue *queue) {
    bb_arena arena = {0};
    double clarities[2] = {0}; /* summed over the blobs, without noise and with it */
    for (int noisy = 0; noisy < 2; noisy++) {
        const bb_seeds seeds = seeds_of(&arena, queue, 80, 30 * noisy);
        for (size_t b = 0; b < BB_LENGTH(BLOBS); b++)
            clarities[noisy] += strongest_at(seeds, BLOBS[b].x, BLOBS[b].y)->contrast;
    }
    CHECK_NEAR(clarities[1] / clarities[0], 0.4, 0.3);
    bb_arena_free(&arena);
}

int main(void) {
    on_every_device(faint_and_black_blobs_are_alike);
    on_every_device(noise_takes_from_the_contrast);
}
