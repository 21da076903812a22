#include "search/propose.h"

#include "base/sort.h"
#include "features/network.h"
#include "match/nearest.h"

static const float LEAST_SIMILARITY = 0.42F;
enum { ROOM_PER_FEATURE = 128, MATCHES_PER_FEATURE = 4 };

/* A similarity counts towards a hypothesis's score as (similarity - EVEN_ODDS) SIMILARITY_NATS. */
static const double EVEN_ODDS = 0.6, SIMILARITY_NATS = 20;
static const double LEAST_SCORE = 3;
static const double CONVINCING_SCORE = 20; /* the seeds of such a hypothesis anchor no other */

/* Boards often share a sheet. At a grazing angle a blob's own fit is poor, and a found neighbour's plane does better. */
static const double SHARED_PLANE = 8;  /* reaches of that neighbour */
static const double GRAZING_ASPECT = 2;

typedef struct {
    bb_ellipses ellipses;
    size_t *seeds;
} queries;

static bool shape_from_plane(const bb_findings *findings, bb_ellipse *e) {
    const bb_placement *nearest = NULL;
    double least = INFINITY, at[2] = {0};
    for (size_t f = 0; f < findings->count; f++) {
        const bb_placement *placement = bb_finding_placement(&findings->items[f]);
        double point[2];
        if (bb_unplace(placement, (double[]){e->x, e->y}, point) && hypot(point[0], point[1]) < fmin(least, SHARED_PLANE * placement->reach)) {
            least = hypot(at[0] = point[0], at[1] = point[1]);
            nearest = placement;
        }
    }
    double pixel[2], map[4];
    if (!nearest || !bb_place_locally(nearest, at, pixel, map))
        return false;
    bb_ellipse unit;
    bb_ellipse_set_shape(&unit, map, 1);
    bb_ellipse_set_shape(e, map, bb_ellipse_major(e) / bb_ellipse_major(&unit));
    const double aspect = bb_square(bb_ellipse_major(e) / bb_ellipse_scale(e));
    return aspect > GRAZING_ASPECT && aspect < 10 * GRAZING_ASPECT;
}

static bb_status list_queries(const bb_search *search, bb_candidates *candidates, bb_choice choice, queries *list) {
    BB_NEW(search->arena, list->ellipses.items, 2 * choice.count);
    BB_NEW(search->arena, list->seeds, 2 * choice.count);
    for (size_t i = 0; i < choice.count; i++) {
        const size_t seed = choice.items[i];
        bb_ellipse ellipse = candidates->fitted[seed];
        candidates->states[seed] = BB_DESCRIBED;
        for (int guided = 0; guided < 2 && (!guided || shape_from_plane(search->findings, &ellipse)); guided++) {
            list->seeds[list->ellipses.count] = seed;
            list->ellipses.items[list->ellipses.count++] = ellipse;
        }
    }
    return BB_OK;
}

/* Each query's best matches, all in order of similarity, and each query's rings. */
static bb_status describe_and_match(const bb_search *search, bb_ellipses blobs, bb_neighbours *matches, bb_rings **rings) {
    const bb_patch_grid *grid = &search->gallery->weights.descriptor.grid;
    const size_t patch_size = (size_t)grid->angles * grid->radii;
    float *patches;
    uint64_t *keys;
    BB_NEW(search->arena, patches, blobs.count * patch_size);
    BB_NEW(search->arena, *rings, blobs.count);
    bb_describe(search->pyramid, &search->gallery->weights, blobs, patches, NULL);
    BB_TRY(bb_find_neighbours(search->arena, search->pyramid->queue, search->gallery, blobs.count, LEAST_SIMILARITY, ROOM_PER_FEATURE, matches));
    bb_keep_best_neighbours(matches, MATCHES_PER_FEATURE);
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

static bb_status grow_all(const bb_search *search, const bb_candidates *candidates, const queries *list, bb_hypotheses *grown) {
    const bb_gallery *gallery = search->gallery;
    bb_neighbours matches;
    bb_rings *rings;
    bool *explained;
    BB_TRY(describe_and_match(search, list->ellipses, &matches, &rings));
    BB_NEW(search->arena, explained, candidates->seeds.count);
    BB_NEW(search->arena, grown->items, matches.count);
    for (size_t i = 0; i < matches.count; i++) {
        const bb_neighbour match = matches.items[i];
        const size_t board = gallery->reference_board[match.reference];
        const bb_ellipse *ellipse = &list->ellipses.items[match.query];
        if (explained[list->seeds[match.query]] || ellipse->polarity != bb_board_sign(gallery->boards[board]))
            continue;
        const bb_anchor anchor = {list->seeds[match.query], board, match.reference - gallery->first_reference[board], *ellipse,
                                  bb_rings_rotation(&gallery->rings[match.reference], &rings[match.query])};
        bb_hypothesis *hypothesis = &grown->items[grown->count];
        bb_grow(search, candidates, &anchor, hypothesis);
        hypothesis->score += (match.similarity - EVEN_ODDS) * SIMILARITY_NATS;
        for (size_t k = 0; k < hypothesis->count && hypothesis->score > CONVINCING_SCORE; k++)
            explained[hypothesis->seeds[k]] = true;
        grown->count += hypothesis->score >= LEAST_SCORE;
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
