#include "search/propose/descriptors.h"

#include "base/parallel.h"
#include "base/sort.h"
#include "features/blob_fit.h"
#include "features/network.h"
#include "match/nearest.h"
#include "search/coplanar/constants.h"
#include "search/coplanar/plane.h"
#include "search/propose/constants.h"
#include "search/propose/guided_matching.h"
#include "search/schedule/constants.h"

enum { ROOM_PER_SEED = 512 };
enum { ROUND = 64 }; /* matches that are proposed side by side */

typedef struct {
    int seed;
    double millimetres; /* its sigma on a neighbouring board's plane, whose shape it has taken; 0 if it has not */
    double rotation;    /* that board's, as an anchor has it */
    bool hidden;        /* whether it is partly hidden */
    bb_rings rings;
} query;

typedef struct {
    bb_ellipses ellipses;
    query *items;
} queries;

/* The larger eigenvalue of a^-1 b, over the smaller. */
static double squared_distortion(const bb_ellipse *a, const bb_ellipse *b) {
    const double mean = (a->xx * b->yy + a->yy * b->xx - 2.0 * a->xy * b->xy) /
                        (2 * bb_square(bb_ellipse_scale(a) * bb_ellipse_scale(b)));
    return bb_square(mean + sqrt(fmax(mean * mean - 1, 0)));
}

/* A seed whose shape suits the plane of a board beside it takes that plane's, which is far more exact. */
static void add_query(const bb_search_state *state, int index, bb_ellipse own, queries *list) {
    const bb_mapped_seed *seed = &state->seeds.items[index];
    if (!bb_fit_is_valid(state->search->pyramid, &seed->ellipse, &own))
        own = seed->ellipse;
    bb_ellipse guided = own;
    double millimetres, rotation = 0;
    const bb_finding *adjacent = bb_shape_from_plane(state->search->findings, &guided, &millimetres, &rotation);
    const bool shapeless = bb_square(bb_ellipse_scale(&own)) < SHAPELESS * bb_ellipse_major(&own);
    const bool fits = adjacent && squared_distortion(&own, &guided) <
                                      bb_square(PLANE_SHAPE_RATIO * (shapeless ? PLANE_SHAPE_RATIO : 1));
    state->seeds.items[index].described_alone = !adjacent;
    list->items[list->ellipses.count] =
        (query){.seed = index,
                .millimetres = fits && state->search->gallery->boards[adjacent->board]->info.sized ? millimetres : 0,
                .rotation = rotation,
                .hidden = fits && adjacent->visible < HARD_VISIBLE};
    list->ellipses.items[list->ellipses.count++] = fits ? guided : own;
}

static bb_status fit_shapes(bb_search_state *state, bb_subjects taken, queries *list) {
    const bb_search *search = state->search;
    bb_ellipses seeds = {.count = taken.count};
    bb_ellipse *fitted;
    BB_NEW(search->arena, seeds.items, taken.count);
    BB_NEW(search->arena, fitted, taken.count);
    BB_NEW(search->arena, list->ellipses.items, taken.count);
    BB_NEW(search->arena, list->items, taken.count);
    for (size_t i = 0; i < taken.count; i++)
        seeds.items[i] = state->seeds.items[taken.items[i]].ellipse;
    bb_fit_blobs(search->pyramid, (bb_fit_effort)BB_QUICK_FIT, seeds, fitted);
    BB_TRY(bb_queue_wait(search->pyramid->queue));
    for (size_t i = 0; i < taken.count; i++)
        add_query(state, taken.items[i], fitted[i], list);
    return BB_OK;
}

static double sigma_of(const bb_gallery *gallery, size_t reference) {
    const size_t board = gallery->reference_board[reference];
    return bb_board_ranked(gallery->boards[board], reference - gallery->first_reference[board])->sigma;
}

static bool lies_in_plane(const bb_gallery *gallery, const queries *list, bb_similar_pair match) {
    const double expected = list->items[match.query].millimetres, sigma = sigma_of(gallery, match.reference);
    return gallery->boards[gallery->reference_board[match.reference]]->info.sized &&
           sigma < PLANE_SIZE_RATIO * expected && expected < PLANE_SIZE_RATIO * sigma;
}

static size_t most_matches(const bb_gallery *gallery, const queries *list, bb_similar_pair match) {
    if (!(list->items[match.query].hidden && lies_in_plane(gallery, list, match)))
        return MATCHES_PER_SEED;
    return BB_MIN(MATCHES_PER_SEED + gallery->board_count / BOARDS_PER_HIDDEN_MATCH, (size_t)MOST_HIDDEN_MATCHES);
}

static void keep_likely_matches(const bb_gallery *gallery, const queries *list, bb_similar_pairs *matches) {
    size_t kept = 0;
    for (const bb_similar_pair *match = matches->items; match != matches->items + matches->count; match++) {
        const size_t most = most_matches(gallery, list, *match);
        if ((match->similarity >= LEAST_SIMILARITY || lies_in_plane(gallery, list, *match)) &&
            (kept < most || matches->items[kept - most].query != match->query) &&
            list->ellipses.items[match->query].polarity ==
                bb_board_sign(gallery->boards[gallery->reference_board[match->reference]]))
            matches->items[kept++] = *match;
    }
    matches->count = kept;
}

/* Each query's best matches, all in order of similarity. */
static bb_status describe_and_match(const bb_search *search, queries *list, bb_similar_pairs *matches) {
    const bb_ellipses blobs = list->ellipses;
    const bb_patch_grid *grid = &search->gallery->weights.descriptor.grid;
    const size_t patch_size = (size_t)grid->angles * grid->radii;
    float *patches;
    uint64_t *keys;
    BB_NEW(search->arena, patches, blobs.count * patch_size);
    bb_describe(search->pyramid, &search->gallery->weights, blobs, patches, NULL);
    BB_TRY(bb_find_similar(search->arena, search->pyramid->queue, search->gallery, blobs.count,
                           (bb_nearness){PLANE_SIMILARITY, ROOM_PER_SEED, false}, matches));
    keep_likely_matches(search->gallery, list, matches);
    BB_NEW(search->arena, keys, matches->count);
    for (size_t i = 0; i < matches->count; i++)
        keys[i] = bb_descending_key(matches->items[i].similarity);
    for (size_t i = 0; i < blobs.count; i++)
        list->items[i].rings = bb_rings_of(patches + i * patch_size, grid);
    bb_statistics_add(search->statistics, "count.described", (double)blobs.count);
    bb_statistics_add(search->statistics, "count.matches", (double)matches->count);
    bb_statistics_lap(search->statistics, "seconds.describe");
    return bb_sort_by_key(matches->items, matches->count, sizeof *matches->items, keys);
}

/* Also gives the log-odds that an adjacent board lends it. Boards on one sheet are mostly printed the same way up. */
static bb_anchor anchor_of(const bb_gallery *gallery, const queries *list, bb_similar_pair match, double rotation,
                           double *odds) {
    const query *asked = &list->items[match.query];
    const size_t board = gallery->reference_board[match.reference],
                 rank = match.reference - gallery->first_reference[board];
    bb_ellipse ellipse = list->ellipses.items[match.query];
    *odds = 0;
    if (!lies_in_plane(gallery, list, match))
        return (bb_anchor){asked->seed, board, rank, ellipse, rotation, FITTED_ERRORS};
    bb_ellipse_enlarge(&ellipse, sigma_of(gallery, match.reference) / asked->millimetres);
    const bool upright = cos(rotation - asked->rotation) > cos(UPRIGHT_ANGLE);
    *odds = (upright ? UPRIGHT_ODDS : PLANE_ODDS) + HIDDEN_ODDS * asked->hidden;
    return upright ? (bb_anchor){asked->seed, board, rank, ellipse, asked->rotation, UPRIGHT_ERRORS}
                   : (bb_anchor){asked->seed, board, rank, ellipse, rotation, PLANE_ERRORS};
}

typedef struct {
    const bb_search_state *state;
    const queries *list;
    bb_similar_pair matches[ROUND];
    bb_hypothesis *proposed; /* for each */
} round_of_matches;

/* The descriptor is blind to rotation, so the patches themselves suggest one or two. */
static bb_status extend_match(const void *context, size_t index) {
    const round_of_matches *round = context;
    const bb_search *search = round->state->search;
    const bb_similar_pair match = round->matches[index];
    const query *asked = &round->list->items[match.query];
    double rotations[BB_MOST_ROTATIONS];
    const int count = bb_rings_rotations(&search->gallery->rings[match.reference], &asked->rings, rotations);
    bb_hypothesis tried, *best = &round->proposed[index];
    best->odds = -INFINITY;
    for (int i = 0; i < count && best->odds < CONVINCING_ODDS; i++) {
        double lent;
        const bb_anchor anchor = anchor_of(search->gallery, round->list, match, rotations[i], &lent);
        bb_guided_match(search, &round->state->seeds, &anchor, &tried);
        tried.odds += lent;
        if (tried.odds > best->odds)
            *best = tried;
    }
    best->odds += SIMILARITY_ODDS * (match.similarity - USUAL_SIMILARITY);
    bb_place_if_convincing(search, best);
    return BB_OK;
}

static bb_status extend_matches(bb_search_state *state, const queries *list, bb_similar_pairs matches) {
    round_of_matches round = {.state = state, .list = list};
    BB_NEW(state->search->arena, round.proposed, BB_MIN(matches.count, (size_t)ROUND));
    for (size_t next = 0; next < matches.count;) {
        size_t count = 0;
        for (const size_t most = BB_MIN(next / 2 + 1, (size_t)ROUND); count < most && next < matches.count; next++) {
            const bb_ellipse *e = &list->ellipses.items[matches.items[next].query];
            round.matches[count] = matches.items[next];
            count += !bb_agenda_is_held(&state->agenda, e->x, e->y);
        }
        BB_TRY(bb_in_parallel(extend_match, &round, count, 20));
        for (size_t i = 0; i < count; i++)
            BB_TRY(bb_propose(state, &round.proposed[i]));
    }
    bb_statistics_lap(state->search->statistics, "seconds.grow");
    return BB_OK;
}

bb_status bb_describe_seeds(bb_search_state *state) {
    bb_subjects taken;
    queries list = {0};
    bb_similar_pairs matches;
    BB_TRY(bb_take_batch(state, &taken));
    BB_TRY(fit_shapes(state, taken, &list));
    BB_TRY(describe_and_match(state->search, &list, &matches));
    return extend_matches(state, &list, matches);
}
