#include "search/propose.h"

#include "base/sort.h"
#include "features/network.h"
#include "match/nearest.h"
#include "search/neighbour.h"

static const float LEAST_SIMILARITY = 0.5F, LEAST_PLANE_SIMILARITY = 0.42F;
enum { ROOM_PER_FEATURE = 128, MATCHES_PER_FEATURE = 4 };

/* A similarity counts towards a hypothesis's score as (similarity - EVEN_ODDS) SIMILARITY_NATS. */
static const double EVEN_ODDS = 0.6, SIMILARITY_NATS = 20;
static const double LEAST_SCORE = 8;
static const double LEAST_HIDDEN_SCORE = 4, HIDDEN = 0.7; /* in the plane of a board of which less than this is seen */
static const double CONVINCING_SCORE = 20;                /* the seeds of such a hypothesis anchor no other */

static const double SIZE_TOLERANCE = 1.45; /* ratio between a blob's sigma and what a neighbour's plane makes it */

static const double SHAPE_TOLERANCE = 1.35; /* ratio between a blob's short axis and what that plane makes it */
static const double SHAPELESS = 1.2;        /* pixels; blur leaves a thinner blob no shape of its own */

typedef struct {
    size_t seed;
    double millimetres; /* its sigma on a neighbouring board's plane, whose shape it has taken; 0 if it has not */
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

static bb_status list_queries(const bb_search *search, bb_candidates *candidates, bb_choice choice, queries *list) {
    BB_NEW(search->arena, list->ellipses.items, choice.count);
    BB_NEW(search->arena, list->items, choice.count);
    list->ellipses.count = choice.count;
    for (size_t i = 0; i < choice.count; i++) {
        bb_ellipse own = candidates->fitted[choice.items[i]];
        bb_ellipse_enlarge(&own, candidates->enlargement);
        bb_ellipse guided = own;
        const double millimetres = bb_shape_from_neighbour(search->findings, &guided);
        const bool shapeless = bb_square(bb_ellipse_scale(&own)) < SHAPELESS * bb_ellipse_major(&own);
        const bool fits = millimetres > 0 && squared_distortion(&own, &guided) <
                                                 bb_square(SHAPE_TOLERANCE * (shapeless ? SHAPE_TOLERANCE : 1));
        candidates->states[choice.items[i]] = BB_DESCRIBED;
        list->ellipses.items[i] = fits ? guided : own;
        list->items[i] = (query){choice.items[i], fits ? millimetres : 0};
    }
    return BB_OK;
}

static double sigma_of(const bb_gallery *gallery, size_t reference) {
    const size_t board = gallery->reference_board[reference];
    return bb_board_ranked(gallery->boards[board], reference - gallery->first_reference[board])->sigma;
}

static bool lies_in_plane(const bb_gallery *gallery, const queries *list, bb_neighbour match) {
    const double expected = list->items[match.query].millimetres, sigma = sigma_of(gallery, match.reference);
    return sigma < SIZE_TOLERANCE * expected && expected < SIZE_TOLERANCE * sigma;
}

/* A match of the right size for the plane needs less similarity, since far fewer references have that size. */
static void keep_likely_matches(const bb_gallery *gallery, const queries *list, bb_neighbours *matches) {
    size_t kept = 0;
    for (size_t i = 0; i < matches->count; i++)
        if (matches->items[i].similarity >= LEAST_SIMILARITY || lies_in_plane(gallery, list, matches->items[i]))
            matches->items[kept++] = matches->items[i];
    matches->count = kept;
    bb_keep_best_neighbours(matches, MATCHES_PER_FEATURE);
}

/* Each query's best matches, all in order of similarity, and each query's rings. */
static bb_status describe_and_match(const bb_search *search, const queries *list, bb_neighbours *matches,
                                    bb_rings **rings) {
    const bb_ellipses blobs = list->ellipses;
    const bb_patch_grid *grid = &search->gallery->weights.descriptor.grid;
    const size_t patch_size = (size_t)grid->angles * grid->radii;
    float *patches;
    uint64_t *keys;
    BB_NEW(search->arena, patches, blobs.count * patch_size);
    BB_NEW(search->arena, *rings, blobs.count);
    bb_describe(search->pyramid, &search->gallery->weights, blobs, patches, NULL);
    BB_TRY(bb_find_neighbours(search->arena, search->pyramid->queue, search->gallery, blobs.count,
                              (bb_nearness){LEAST_PLANE_SIMILARITY, ROOM_PER_FEATURE, false}, matches));
    keep_likely_matches(search->gallery, list, matches);
    BB_NEW(search->arena, keys, matches->count);
    for (size_t i = 0; i < matches->count; i++)
        keys[i] = bb_descending_key(matches->items[i].similarity);
    for (size_t i = 0; i < blobs.count; i++)
        (*rings)[i] = bb_rings_of(patches + i * patch_size, grid);
    bb_statistics_add(search->statistics, "count.described", (double)blobs.count);
    bb_statistics_add(search->statistics, "count.matches", (double)matches->count);
    bb_statistics_lap(search->statistics, "seconds.describe");
    return bb_sort_by_key(matches->items, matches->count, sizeof *matches->items, keys);
}

static void grow_by_best_rotation(const bb_search *search, const bb_candidates *candidates, bb_anchor anchor,
                                  const bb_rings *reference, const bb_rings *view, bb_hypothesis *best) {
    double rotations[BB_MOST_ROTATIONS];
    const int count = bb_rings_rotations(reference, view, rotations);
    best->growth = -INFINITY;
    for (int i = 0; i < count && best->growth < CONVINCING_SCORE; i++) {
        bb_hypothesis tried;
        anchor.rotation = rotations[i];
        bb_grow(search, candidates, &anchor, &tried);
        if (tried.growth > best->growth)
            *best = tried;
    }
}

static bb_status grow_all(const bb_search *search, const bb_candidates *candidates, const queries *list,
                          bb_hypotheses *grown) {
    const bb_gallery *gallery = search->gallery;
    bb_neighbours matches;
    bb_rings *rings;
    bool *explained, occluded = false;
    for (size_t f = 0; f < search->findings->count; f++)
        occluded |= search->findings->items[f].visible < HIDDEN;
    BB_TRY(describe_and_match(search, list, &matches, &rings));
    BB_NEW(search->arena, explained, candidates->seeds.count);
    BB_NEW(search->arena, grown->items, matches.count);
    for (size_t i = 0; i < matches.count; i++) {
        const bb_neighbour match = matches.items[i];
        const size_t board = gallery->reference_board[match.reference];
        const bb_ellipse *ellipse = &list->ellipses.items[match.query];
        if (explained[list->items[match.query].seed] || ellipse->polarity != bb_board_sign(gallery->boards[board]))
            continue;
        const query *asked = &list->items[match.query];
        bb_anchor anchor = {asked->seed, board, match.reference - gallery->first_reference[board], *ellipse,
                            .exact = lies_in_plane(gallery, list, match)};
        if (anchor.exact)
            bb_ellipse_enlarge(&anchor.ellipse, sigma_of(gallery, match.reference) / asked->millimetres);
        bb_hypothesis *hypothesis = &grown->items[grown->count];
        grow_by_best_rotation(search, candidates, anchor, &gallery->rings[match.reference], &rings[match.query],
                              hypothesis);
        hypothesis->score = hypothesis->growth + (match.similarity - EVEN_ODDS) * SIMILARITY_NATS;
        for (size_t k = 0; k < hypothesis->count && hypothesis->score > CONVINCING_SCORE; k++)
            explained[hypothesis->seeds[k]] = true;
        grown->count += hypothesis->score >= (anchor.exact && occluded ? LEAST_HIDDEN_SCORE : LEAST_SCORE);
    }
    return BB_OK;
}

/* Whether the weaker one's anchor falls where the stronger one already has an answer. */
static bool makes_redundant(const bb_hypothesis *stronger, const bb_hypothesis *weaker) {
    const bool same_board = stronger->board == weaker->board;
    if (!same_board && stronger->score < CONVINCING_SCORE)
        return false;
    for (size_t s = 0; s < stronger->count; s++)
        for (size_t w = 0; w < (same_board ? weaker->count : 1); w++)
            if (stronger->seeds[s] == weaker->seeds[w])
                return true;
    return false;
}

bb_status bb_propose(const bb_search *search, bb_candidates *candidates, bb_choice choice, bb_hypotheses *hypotheses) {
    queries list = {0};
    uint64_t *keys;
    *hypotheses = (bb_hypotheses){0};
    if (choice.count == 0)
        return BB_OK;
    BB_TRY(list_queries(search, candidates, choice, &list));
    BB_TRY(grow_all(search, candidates, &list, hypotheses));
    BB_NEW(search->arena, keys, hypotheses->count);
    for (size_t i = 0; i < hypotheses->count; i++)
        keys[i] = bb_descending_key((float)hypotheses->items[i].score);
    BB_TRY(bb_sort_by_key(hypotheses->items, hypotheses->count, sizeof *hypotheses->items, keys));
    size_t kept = 0;
    for (size_t i = 0; i < hypotheses->count; i++) {
        size_t earlier = 0;
        while (earlier < kept && !makes_redundant(&hypotheses->items[earlier], &hypotheses->items[i]))
            earlier++;
        if (earlier == kept)
            hypotheses->items[kept++] = hypotheses->items[i];
    }
    hypotheses->count = kept;
    bb_statistics_add(search->statistics, "count.hypotheses", (double)kept);
    bb_statistics_lap(search->statistics, "seconds.grow");
    return BB_OK;
}
