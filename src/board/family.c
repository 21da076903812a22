/* docs/formats.md describes these patterns. Printed boards depend on them: never change them.
 *
 * Centres lie on a lattice, and radii are whole sixteenths of its pitch. A bitmap then holds exactly the centres that a
 * blob of the present radius cannot have, and a trial costs one look. */
#include "board/family.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/numbers.h"

enum { LATTICE = 512, STEPS = 16, SCALES = 15, TRIALS = 4096 };
static const int RADII[SCALES] = {1311, 1041, 826, 655, 520, 413, 328, 260, 206, 164, 130, 103, 82, 65, 52};
static const int MOST_BLOBS[SCALES] = {2, 2, 3, 4, 6, 9, 12, 18, 26, 37, 54, 78, 113, 163, 236};
static const double SIZE_PER_RADIUS[] = {[BB_PROFILE_GAUSSIAN] = 0.5, [BB_PROFILE_DISC] = 0.625};
static const char *const NAMES[] = {[BB_PROFILE_GAUSSIAN] = "blobs1", [BB_PROFILE_DISC] = "discs1"};

static const double NOMINAL_SIDE = 100; /* mm, of a board whose size is not known */
static const double LEAST_SIDE = 3;     /* mm; anything less was typed in metres */

/* Made by the build from models/family/variants.bin: a byte for each id of each family. */
extern const unsigned char bb_family_variants[];
/* And from lookalikes.bin, whose layout is in the script that writes it. */
extern const unsigned char bb_family_lookalikes[];

const char *bb_family_name(bb_profile profile) { return NAMES[profile]; }

bool bb_family_profile(const char *name, bb_profile *profile) {
    *profile = name && strcmp(name, NAMES[BB_PROFILE_DISC]) == 0 ? BB_PROFILE_DISC : BB_PROFILE_GAUSSIAN;
    return name && strcmp(name, NAMES[*profile]) == 0;
}

typedef struct {
    int16_t x, y;
} centre;

/* The lattice points that are nearer to a centre than some distance: so many to each side, in each row from its own. */
typedef struct {
    int rows, halves[2 * 1311 / STEPS + 1];
} stencil;

static stencil stencil_of(int distance) {
    stencil s;
    const int most =
        (distance * distance - 1) / (STEPS * STEPS); /* a float's root of so small a number floors rightly */
    s.rows = (distance + STEPS - 1) / STEPS;
    for (int row = 0; row < s.rows; row++)
        s.halves[row] = (int)sqrtf((float)(most - row * row));
    return s;
}

typedef struct {
    uint64_t words[LATTICE / 64][LATTICE]; /* by strip of 64 columns, and then by row */
    uint64_t below[2 * LATTICE];           /* entry LATTICE + n has the bits below the nth set, for any n */
} bitmap;

static void forbid(bitmap *taken, centre at, const stencil *s) {
    const int top = BB_MAX(at.y - s->rows + 1, 0), end = BB_MIN(at.y + s->rows, LATTICE);
    for (int strip = BB_MAX(at.x - s->halves[0], 0) / 64; strip <= BB_MIN(at.x + s->halves[0], LATTICE - 1) / 64;
         strip++) {
        const uint64_t *below = taken->below + LATTICE + at.x - 64 * strip;
        for (int y = top; y < end; y++) {
            const int half = s->halves[abs(y - at.y)];
            taken->words[strip][y] |= below[half + 1] ^ below[-half];
        }
    }
}

size_t bb_private_family_pattern(bb_profile profile, int id, int variant, bb_blob *blobs) {
    uint64_t random = (uint64_t)profile << 32 | (uint64_t)id << 8 | (uint64_t)variant;
    centre centres[BB_MOST_FAMILY_BLOBS];
    bitmap taken;
    for (int n = -LATTICE; n < LATTICE; n++)
        taken.below[LATTICE + n] = n <= 0 ? 0 : n >= 64 ? UINT64_MAX : (UINT64_C(1) << n) - 1;
    int firsts[SCALES + 1] = {0}, count = 0;
    for (int scale = 0; scale < SCALES; firsts[++scale] = count) {
        memset(taken.words, 0, sizeof taken.words);
        for (int larger = 0; larger < scale; larger++) {
            const stencil apart = stencil_of(RADII[larger] + RADII[scale]);
            for (int i = firsts[larger]; i < firsts[larger + 1]; i++)
                forbid(&taken, centres[i], &apart);
        }
        const stencil apart = stencil_of(2 * RADII[scale]);
        const unsigned margin = (RADII[scale] + STEPS / 2 - 1) / STEPS; /* the first centre whose blob is inside */
        for (int trial = 0; trial < TRIALS && count < firsts[scale] + MOST_BLOBS[scale]; trial++) {
            const uint64_t bits = bb_random_next(&random);
            const unsigned x = bits % LATTICE, y = bits / LATTICE % LATTICE;
            if ((taken.words[x / 64][y] >> x % 64 & 1) | (x - margin >= LATTICE - 2 * margin) |
                (y - margin >= LATTICE - 2 * margin))
                continue;
            forbid(&taken, centres[count] = (centre){(int16_t)x, (int16_t)y}, &apart);
            blobs[count++] = (bb_blob){(x + 0.5) / LATTICE - 0.5, (y + 0.5) / LATTICE - 0.5,
                                       SIZE_PER_RADIUS[profile] * RADII[scale] / (STEPS * LATTICE)};
        }
    }
    return (size_t)count;
}

bb_status bb_board_standard(int id, double width, double height, const bb_board_options *options, bb_board **board) {
    BB_REQUIRE_GIVEN(board);
    *board = NULL;
    BB_REQUIRE(id >= 0 && id < BB_FAMILY_IDS, "id must be from 0 to %d, not %d", BB_FAMILY_IDS - 1, id);
    const bool sized = width != 0 || height != 0;
    BB_REQUIRE(!(width > 0 && height > 0 && fmin(width, height) < LEAST_SIDE),
               "a size of %g looks like metres: give it in millimetres, as %g", fmin(width, height),
               1000 * fmin(width, height));
    char name[8];
    snprintf(name, sizeof name, "%d", id);
    const bb_board_options own = {.name = options && options->name ? options->name : name,
                                  .cutoff = 2,
                                  .profile = options ? options->profile : BB_PROFILE_GAUSSIAN};
    BB_REQUIRE(!options || options->polarity == BB_POLARITY_DARK, "a standard board has dark blobs");
    width = sized ? width : NOMINAL_SIDE, height = sized ? height : NOMINAL_SIDE;
    BB_TRY(bb_board_check_frame(width, height, &own));
    bb_blob blobs[BB_MOST_FAMILY_BLOBS];
    const size_t count =
        bb_private_family_pattern(own.profile, id, bb_family_variants[own.profile * BB_FAMILY_IDS + id], blobs);
    for (size_t i = 0; i < count; i++)
        blobs[i] = (bb_blob){blobs[i].x * width, blobs[i].y * height, blobs[i].sigma * fmin(width, height)};
    BB_TRY(bb_board_from_blobs(width, height, blobs, count, &own, board));
    (*board)->info.family = NAMES[own.profile];
    (*board)->info.id = id;
    (*board)->info.sized = sized;
    return BB_OK;
}

bb_status bb_family_lookalike(const bb_board_info *board, int index, bb_board **other, int *quarters) {
    const unsigned char *entry =
        bb_family_lookalikes +
        2 * (((size_t)board->profile * BB_FAMILY_IDS + board->id) * BB_FAMILY_LOOKALIKES + index);
    const int code = entry[0] | entry[1] << 8;
    *quarters = code % 4;
    return bb_board_standard(code / 4, board->width, board->height, &(bb_board_options){.profile = board->profile},
                             other);
}
