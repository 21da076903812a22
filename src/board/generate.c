/* The paper's greedy coarse-to-fine packing.
 *
 * A seed must give the same pattern for ever and on every machine. So sigmas are rounded to nanometres, centres are
 * whole nanometres, and whether a trial succeeds is decided in integers. The grids only speed that decision up. */
#include <string.h>

#include "base/limits.h"
#include "base/numbers.h"
#include "board/board.h"

static const double NM_PER_MM = 1e6;
static const double DISC_SHARE = 0.625; /* of the radius that it is packed with, which leaves a web between discs */

enum { MAX_SCALES = 256, MAX_MASK_SIDE = 4096, MAX_BUCKETS_SIDE = 512 };

typedef struct {
    int64_t x, y, radius; /* nanometres from the top-left corner */
} disc;

typedef struct {
    int64_t width, height;
    disc *discs;
    size_t count;
    /* Square buckets, each with a chain of the discs whose bounding boxes touch it. */
    int64_t bucket_size, bucket_columns;
    struct bucket_entry **buckets;
    /* Cells in which a disc of the current radius surely collides. They turn most trials away at one look. */
    int mask_shift;
    int64_t mask_columns, mask_rows;
    uint8_t *mask;
    bb_arena *arena;
} packing;

struct bucket_entry {
    const disc *disc;
    const struct bucket_entry *next;
};

typedef struct {
    int scales;
    double sigma[MAX_SCALES];
    size_t target[MAX_SCALES], total;
} schedule;

static bb_status check_generator(const bb_board_options *options) {
    BB_REQUIRE(options->min_sigma >= 1e-3 && options->min_sigma <= BB_MAX_BOARD_MM,
               "min_sigma must be at least 0.001 mm, not %g", options->min_sigma);
    BB_REQUIRE(options->max_diameter_fraction > 0 && options->max_diameter_fraction <= 1,
               "max_diameter_fraction must be above 0 and at most 1, not %g", options->max_diameter_fraction);
    BB_REQUIRE(options->alpha >= 0 && options->alpha <= 8, "alpha must be from 0 to 8, not %g", options->alpha);
    BB_REQUIRE(options->scales_per_octave >= 1 && options->scales_per_octave <= 8,
               "scales_per_octave must be from 1 to 8, not %d", options->scales_per_octave);
    BB_REQUIRE(options->max_trials >= 1 && options->max_trials <= 100000, "max_trials must be from 1 to 100000, not %d",
               options->max_trials);
    return BB_OK;
}

/* Counts go as sigma^-alpha, scaled so that the supports would add up to the board's area. */
static bb_status plan_scales(double width, double height, const bb_board_options *options, schedule *plan) {
    const double slack = 1e-9; /* keeps a whole number on one side of floor and ceil whatever the last bit is */
    double largest = options->max_diameter_fraction * fmin(width, height) / (2 * options->cutoff);
    plan->scales = (int)floor(options->scales_per_octave * log2(largest / options->min_sigma) + slack);
    BB_REQUIRE(plan->scales >= 1, "size %g x %g mm is too small for a min_sigma of %g mm", width, height,
               options->min_sigma);
    double area = 0, total = 0;
    for (int i = 0; i < plan->scales; i++) {
        plan->sigma[i] =
            round(options->min_sigma * exp2((double)i / options->scales_per_octave) * NM_PER_MM) / NM_PER_MM;
        area += pow(plan->sigma[i], -options->alpha) * BB_PI * bb_square(options->cutoff * plan->sigma[i]);
    }
    for (int i = 0; i < plan->scales; i++) {
        double target = ceil(width * height * pow(plan->sigma[i], -options->alpha) / area - slack);
        total += target;
        if (total > BB_MAX_BLOBS)
            return BB_FAIL(BB_ERROR_LIMIT, "the board would go beyond the limit of %d blobs: raise min_sigma",
                           BB_MAX_BLOBS);
        plan->target[i] = (size_t)target;
    }
    plan->total = (size_t)total;
    return BB_OK;
}

static bool overlap(const disc *a, const disc *b) {
    __extension__ const __int128 dx = a->x - b->x, dy = a->y - b->y, reach = a->radius + b->radius;
    return dx * dx + dy * dy < reach * reach;
}

typedef struct {
    int64_t left, top, right, bottom; /* inclusive */
} bucket_range;

static bucket_range buckets_under(const packing *pack, const disc *d) {
    const int64_t size = pack->bucket_size;
    return (bucket_range){(d->x - d->radius) / size, (d->y - d->radius) / size, (d->x + d->radius) / size,
                          (d->y + d->radius) / size};
}

static bool collides(const packing *pack, const disc *trial) {
    if (pack->mask[(trial->y >> pack->mask_shift) * pack->mask_columns + (trial->x >> pack->mask_shift)])
        return true;
    const bucket_range range = buckets_under(pack, trial);
    for (int64_t row = range.top; row <= range.bottom; row++)
        for (int64_t column = range.left; column <= range.right; column++)
            for (const struct bucket_entry *e = pack->buckets[row * pack->bucket_columns + column]; e; e = e->next)
                if (overlap(e->disc, trial))
                    return true;
    return false;
}

/* Marks the cells that lie wholly within `radius` of the placed disc's rim. */
static void mask_disc(packing *pack, const disc *placed, int64_t radius) {
    const double cell = (double)(INT64_C(1) << pack->mask_shift);
    const double x = (double)placed->x / cell - 0.5, y = (double)placed->y / cell - 0.5;
    const double reach = (double)(placed->radius + radius) / cell - 0.71; /* less half a cell's diagonal */
    for (int64_t row = (int64_t)fmax(ceil(y - reach), 0); (double)row <= y + reach && row < pack->mask_rows; row++) {
        double half = sqrt(fmax(bb_square(reach) - bb_square((double)row - y), 0));
        int64_t first = (int64_t)fmax(ceil(x - half), 0);
        int64_t last = BB_MIN((int64_t)floor(x + half), pack->mask_columns - 1);
        if (last >= first)
            memset(pack->mask + row * pack->mask_columns + first, 1, (size_t)(last - first + 1));
    }
}

/* Sizes the mask's cells at a quarter of the radius or less, where that fits. */
static void size_mask(packing *pack, int64_t radius) {
    int shift = 0;
    while ((INT64_C(8) << shift) < radius || (BB_MAX(pack->width, pack->height) >> shift) >= MAX_MASK_SIDE)
        shift++;
    pack->mask_shift = shift;
    pack->mask_columns = (pack->width >> shift) + 1;
    pack->mask_rows = (pack->height >> shift) + 1;
}

static bb_status place(packing *pack, disc trial) {
    disc *placed = &pack->discs[pack->count++];
    *placed = trial;
    mask_disc(pack, placed, trial.radius);
    const bucket_range range = buckets_under(pack, placed);
    struct bucket_entry *entry;
    BB_NEW(pack->arena, entry, (size_t)((range.right - range.left + 1) * (range.bottom - range.top + 1)));
    for (int64_t row = range.top; row <= range.bottom; row++) {
        for (int64_t column = range.left; column <= range.right; column++) {
            struct bucket_entry **head = &pack->buckets[row * pack->bucket_columns + column];
            *entry = (struct bucket_entry){placed, *head};
            *head = entry++;
        }
    }
    return BB_OK;
}

static bb_status pack_scale(packing *pack, int64_t radius, size_t target, int max_trials, uint64_t *random) {
    size_mask(pack, radius);
    memset(pack->mask, 0, (size_t)(pack->mask_columns * pack->mask_rows));
    for (size_t i = 0; i < pack->count; i++)
        mask_disc(pack, &pack->discs[i], radius);
    const uint64_t across = (uint64_t)(pack->width - 2 * radius), down = (uint64_t)(pack->height - 2 * radius);
    for (size_t blob = 0; blob < target; blob++) {
        for (int trial = 0; trial < max_trials; trial++) {
            const uint64_t bits = bb_random_next(random); /* 29 of them for each axis */
            const disc centre = {radius + (int64_t)((bits >> 35) * across >> 29),
                                 radius + (int64_t)(((uint32_t)bits >> 3) * down >> 29), radius};
            if (!collides(pack, &centre)) {
                BB_TRY(place(pack, centre));
                break;
            }
        }
    }
    return BB_OK;
}

static bb_status generate(bb_arena *arena, double width, double height, uint64_t seed, const bb_board_options *options,
                          bb_board **board) {
    schedule plan;
    BB_TRY(plan_scales(width, height, options, &plan));
    const int64_t smallest = llround(options->cutoff * plan.sigma[0] * NM_PER_MM);
    packing pack = {.width = llround(width * NM_PER_MM), .height = llround(height * NM_PER_MM), .arena = arena};
    pack.bucket_size = BB_MAX(8 * smallest, BB_MAX(pack.width, pack.height) / MAX_BUCKETS_SIDE);
    pack.bucket_columns = pack.width / pack.bucket_size + 1;
    size_mask(&pack, smallest);
    bb_blob *blobs;
    BB_NEW(arena, blobs, plan.total);
    BB_NEW(arena, pack.discs, plan.total);
    BB_NEW(arena, pack.buckets, (size_t)(pack.bucket_columns * (pack.height / pack.bucket_size + 1)));
    BB_NEW(arena, pack.mask, (size_t)(pack.mask_columns * pack.mask_rows));

    /* With the seed alone, a board of twice the size would begin with the same coarse pattern. */
    uint64_t random = bb_hash(BB_HASH_START, (const uint64_t[]){seed, pack.width, pack.height}, 3 * sizeof seed);
    const bool discs = options->profile == BB_PROFILE_DISC;
    random =
        discs ? bb_hash(random, "disc", 4) : random; /* so that one gallery can tell the two boards of a seed apart */
    for (int scale = plan.scales - 1; scale >= 0; scale--) {
        const size_t first = pack.count;
        const int64_t radius = llround(options->cutoff * plan.sigma[scale] * NM_PER_MM);
        BB_TRY(pack_scale(&pack, radius, plan.target[scale], options->max_trials, &random));
        const double size = discs ? round(DISC_SHARE * (double)radius) / NM_PER_MM : plan.sigma[scale];
        for (size_t i = first; i < pack.count; i++)
            blobs[i] = (bb_blob){(double)(2 * pack.discs[i].x - pack.width) / (2 * NM_PER_MM),
                                 (double)(2 * pack.discs[i].y - pack.height) / (2 * NM_PER_MM), size};
    }
    return bb_board_from_blobs(width, height, blobs, pack.count, options, board);
}

bb_status bb_board_generate(double width, double height, uint64_t seed, const bb_board_options *options,
                            bb_board **board) {
    BB_REQUIRE_GIVEN(board);
    *board = NULL;
    bb_board_options defaults;
    bb_board_options_defaults(&defaults);
    options = options ? options : &defaults;
    BB_TRY(bb_board_check_frame(width, height, options));
    BB_TRY(check_generator(options));
    bb_arena arena = {0};
    bb_status status = generate(&arena, width, height, seed, options, board);
    bb_arena_free(&arena);
    return status;
}
