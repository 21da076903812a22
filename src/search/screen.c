#include "search/screen.h"

#include "base/sort.h"
#include "features/blob_fit.h"
#include "features/network.h"

static const float PROMISING = 1.5F, BOARD_LIKE = 4; /* log-odds */
static const double SURROUNDS = 10;                  /* sigmas */

/* An area is this many pixels a side, doubling by octave. */
enum { AREA_SIDE = 48, AREA_OCTAVES = 5, MOST_PER_AREA = 3 };
enum { FIRST_OCTAVE_TRACE = 64 }; /* square pixels: a sigma of 5.7 */

/* An area's second seed is worth another's first that is so many times further down the list. */
enum { RANK_COST = 12 };

static bb_status screen(const bb_search *search, bb_candidates *candidates, bb_choice choice) {
    if (choice.count == 0)
        return BB_OK;
    const bb_network *network = &search->gallery->weights.screen;
    bb_ellipses seeds = {.count = choice.count};
    bb_ellipse *fitted;
    float *outputs;
    BB_NEW(search->arena, seeds.items, choice.count);
    BB_NEW(search->arena, fitted, choice.count);
    BB_NEW(search->arena, outputs, choice.count * network->outputs);
    for (size_t i = 0; i < choice.count; i++)
        seeds.items[i] = fitted[i] =
            (candidates->shaped ? candidates->fitted : candidates->seeds.items)[choice.items[i]];
    if (candidates->shaped)
        bb_upload_blobs(search->pyramid, seeds);
    else
        bb_fit_blobs(search->pyramid, BB_PRESET_DEFAULT, seeds, fitted);
    if (network->layer_count)
        bb_screen(search->pyramid, &search->gallery->weights, choice.count, outputs);
    BB_TRY(bb_queue_wait(search->pyramid->queue));
    int board_like = 0;
    for (size_t i = 0; i < choice.count; i++) {
        const size_t seed = choice.items[i];
        const float promise = network->layer_count ? outputs[i * network->outputs] : INFINITY;
        candidates->fitted[seed] = fitted[i];
        candidates->promise[seed] =
            candidates->shaped || bb_fit_is_valid(search->pyramid, &seeds.items[i], &fitted[i]) ? promise : -INFINITY;
        candidates->states[seed] = BB_SCREENED;
        board_like += candidates->promise[seed] > BOARD_LIKE;
    }
    bb_statistics_add(search->statistics, "count.promising", board_like);
    bb_statistics_add(search->statistics, "count.screened", (double)choice.count);
    bb_statistics_lap(search->statistics, "seconds.screen");
    return BB_OK;
}

bb_status bb_screen_strongest(const bb_search *search, bb_candidates *candidates, size_t budget) {
    bb_choice choice = {0};
    BB_NEW(search->arena, choice.items, budget);
    for (size_t i = 0; i < candidates->seeds.count && choice.count < budget; i++)
        if (candidates->states[i] == BB_UNSCREENED)
            choice.items[choice.count++] = i;
    return screen(search, candidates, choice);
}

static size_t square_count(const bb_pyramid *pyramid, int side) {
    return (size_t)(pyramid->width / side + 1) * (pyramid->height / side + 1);
}

static size_t square_of(const bb_pyramid *pyramid, int side, const bb_ellipse *e) {
    return (size_t)bb_clamp(e->y, 0, pyramid->height) / side * (pyramid->width / side + 1) +
           (size_t)bb_clamp(e->x, 0, pyramid->width) / side;
}

/* The strongest few unscreened seeds of each area, or only of the `wanted` ones. */
static bb_status screen_by_area(const bb_search *search, bb_candidates *candidates, const bool *wanted, size_t budget) {
    const size_t areas = square_count(search->pyramid, AREA_SIDE);
    uint8_t *taken;
    uint64_t *keys;
    bb_choice choice = {0};
    BB_NEW(search->arena, taken, areas * AREA_OCTAVES);
    BB_NEW(search->arena, keys, areas * AREA_OCTAVES * MOST_PER_AREA);
    BB_NEW(search->arena, choice.items, areas * AREA_OCTAVES * MOST_PER_AREA);
    for (size_t i = 0; i < candidates->seeds.count; i++) {
        const bb_ellipse *seed = &candidates->seeds.items[i];
        if (candidates->states[i] != BB_UNSCREENED || (wanted && !wanted[square_of(search->pyramid, AREA_SIDE, seed)]))
            continue;
        int octave = 0;
        while (octave < AREA_OCTAVES - 1 && seed->xx + seed->yy >= (float)(FIRST_OCTAVE_TRACE << 2 * octave))
            octave++;
        uint8_t *rank = &taken[octave * areas + square_of(search->pyramid, AREA_SIDE << octave, seed)];
        if (*rank < MOST_PER_AREA) {
            keys[choice.count] = *rank ? i * RANK_COST * *rank : i;
            choice.items[choice.count++] = i;
            ++*rank;
        }
    }
    BB_TRY(bb_sort_by_key(choice.items, choice.count, sizeof *choice.items, keys));
    choice.count = BB_MIN(choice.count, budget);
    return screen(search, candidates, choice);
}

bb_status bb_screen_everywhere(const bb_search *search, bb_candidates *candidates, size_t budget) {
    return screen_by_area(search, candidates, NULL, budget);
}

bb_status bb_screen_beside_findings(const bb_search *search, bb_candidates *candidates, size_t budget) {
    bool *wanted;
    BB_NEW(search->arena, wanted, square_count(search->pyramid, AREA_SIDE));
    for (size_t i = 0; i < candidates->seeds.count; i++) {
        for (int k = 0; k < 9 && candidates->states[i] == BB_CLAIMED; k++) {
            const int across = k % 3 - 1, down = k / 3 - 1;
            bb_ellipse beside = candidates->seeds.items[i];
            beside.x += (float)(across * AREA_SIDE);
            beside.y += (float)(down * AREA_SIDE);
            wanted[square_of(search->pyramid, AREA_SIDE, &beside)] = true;
        }
    }
    return screen_by_area(search, candidates, wanted, budget);
}

static bool has_promise(const bb_candidates *candidates, size_t seed, float least) {
    return (candidates->states[seed] == BB_SCREENED || candidates->states[seed] == BB_DESCRIBED) &&
           candidates->promise[seed] >= least;
}

/* The screened or described seeds with at least this promise, best first. */
static bb_status rank_by_promise(const bb_search *search, const bb_candidates *candidates, float least,
                                 bb_choice *ranked) {
    uint64_t *keys;
    size_t room = ranked->count = 0;
    for (size_t i = 0; i < candidates->seeds.count; i++)
        room += has_promise(candidates, i, least);
    BB_NEW(search->arena, ranked->items, room);
    BB_NEW(search->arena, keys, room);
    for (size_t i = 0; i < candidates->seeds.count; i++) {
        if (has_promise(candidates, i, least)) {
            keys[ranked->count] = bb_descending_key(candidates->promise[i] - least);
            ranked->items[ranked->count++] = i;
        }
    }
    return bb_sort_by_key(ranked->items, ranked->count, sizeof *ranked->items, keys);
}

bb_status bb_screen_around_promise(const bb_search *search, bb_candidates *candidates, size_t budget) {
    bb_choice centres, choice = {0};
    BB_TRY(rank_by_promise(search, candidates, PROMISING, &centres));
    BB_NEW(search->arena, choice.items, budget);
    for (size_t c = 0; c < centres.count && choice.count < budget; c++) {
        const bb_ellipse *centre = &candidates->fitted[centres.items[c]];
        const double size = centre->xx + centre->yy;
        bb_grid_walk walk = bb_grid_around(&candidates->grid, centre->x, centre->y, SURROUNDS * sqrtf(centre->xx),
                                           SURROUNDS * sqrtf(centre->yy));
        for (int i; choice.count < budget && (i = bb_grid_next(&walk)) >= 0;) {
            if (candidates->states[i] == BB_UNSCREENED &&
                4 * (candidates->seeds.items[i].xx + candidates->seeds.items[i].yy) > size) {
                candidates->states[i] = BB_SCREENED;
                choice.items[choice.count++] = (size_t)i;
            }
        }
    }
    return screen(search, candidates, choice);
}

bb_status bb_choose_promising(const bb_search *search, const bb_candidates *candidates, float least, int spacing,
                              size_t budget, bb_choice *choice) {
    bb_choice ranked;
    bool *taken;
    BB_TRY(rank_by_promise(search, candidates, least, &ranked));
    BB_NEW(search->arena, taken, square_count(search->pyramid, spacing));
    *choice = (bb_choice){ranked.items, 0};
    for (size_t r = 0; r < ranked.count && choice->count < budget; r++) {
        const size_t i = ranked.items[r], square = square_of(search->pyramid, spacing, &candidates->fitted[i]);
        if (candidates->states[i] == BB_SCREENED && !taken[square]) {
            taken[square] = true;
            choice->items[choice->count++] = i;
        }
    }
    return BB_OK;
}
