/* The published pipeline, which researchers cite as the baseline. docs/architecture.md lists its few departures. */
#include "features/network.h"
#include "geometry/consensus.h"
#include "match/nearest.h"
#include "search/method.h"
#include "search/paper/warps.h"

static const float CERTAIN_SIMILARITY = 0.6F;     /* proposes a board, and certifies one */
static const float PERMISSIVE_SIMILARITY = 0.45F; /* of the second pass */
enum { LEAST_INLIERS = 9, NEAREST = 3, ROOM_PER_FEATURE = 256 };

/* Nats. Our descriptor sees less of a blob's surroundings than the paper's, so nine matches on a mirrored board can
 * pass for certain. They fit loosely, and score up to about 36; nine true ones score 40 to 60. */
static const double LEAST_SCORE = 45;

typedef struct {
    bb_similar_pairs similar; /* those of this board, by feature and then best first */
    bb_consensus consensus;   /* certified, or with no inliers */
    int *features;            /* of its pairs */
    bool stale;
} candidate;

typedef struct {
    const bb_search *search;
    bb_ellipses blobs;
    bool *claimed;
    candidate *candidates; /* one a board */
    bool mutual;           /* which pass this is */
} rounds;

static bb_status split_by_board(const bb_search *search, bb_similar_pairs all, candidate *candidates) {
    const uint32_t *board_of = search->gallery->reference_board;
    for (size_t i = 0; i < all.count; i++)
        candidates[board_of[all.items[i].reference]].similar.count++;
    for (size_t board = 0; board < search->gallery->board_count; board++) {
        BB_NEW(search->arena, candidates[board].similar.items, candidates[board].similar.count);
        candidates[board].similar.count = 0;
    }
    for (size_t i = 0; i < all.count; i++) {
        bb_similar_pairs *own = &candidates[board_of[all.items[i].reference]].similar;
        own->items[own->count++] = all.items[i];
    }
    return BB_OK;
}

/* Among the unclaimed features: mutual nearest similar, or each one's nearest three. */
static bb_status match(const rounds *state, size_t board, bb_similar_pairs *matches) {
    const bb_search *search = state->search;
    const bb_similar_pairs all = state->candidates[board].similar;
    const size_t first = search->gallery->first_reference[board];
    float *best; /* similarity, for each reference */
    BB_NEW(search->arena, best, search->gallery->first_reference[board + 1] - first);
    BB_NEW(search->arena, matches->items, all.count);
    matches->count = 0;
    for (size_t i = 0; i < all.count; i++) {
        const bb_similar_pair pair = all.items[i];
        if (state->claimed[pair.query] || (state->mutual && pair.similarity < CERTAIN_SIMILARITY))
            continue;
        matches->items[matches->count++] = pair;
        best[pair.reference - first] = fmaxf(best[pair.reference - first], pair.similarity);
    }
    bb_keep_most_similar(matches, state->mutual ? 1 : NEAREST);
    size_t kept = 0;
    for (size_t i = 0; i < matches->count; i++)
        if (!state->mutual || matches->items[i].similarity == best[matches->items[i].reference - first])
            matches->items[kept++] = matches->items[i];
    matches->count = kept;
    return BB_OK;
}

static bb_status verify_and_certify(const rounds *state, size_t board) {
    const bb_search *search = state->search;
    const bb_board_info *info = &search->gallery->boards[board]->info;
    candidate *fitted = &state->candidates[board];
    bb_similar_pairs matches;
    bb_pair *pairs;
    double *spans;
    BB_TRY(match(state, board, &matches));
    BB_NEW(search->arena, pairs, matches.count);
    BB_NEW(search->arena, spans, matches.count);
    BB_NEW(search->arena, fitted->features, matches.count);
    for (size_t i = 0; i < matches.count; i++) {
        const bb_blob *blob = &info->blobs[bb_match_of(search->gallery, matches.items[i]).blob];
        const bb_ellipse *seen = &state->blobs.items[fitted->features[i] = matches.items[i].query];
        pairs[i] = (bb_pair){.board = {blob->x, blob->y},
                             .pixel = {seen->x, seen->y},
                             .deviation = 1,
                             .blob = (size_t)(blob - info->blobs)};
        spans[i] = fmax(info->width, info->height) * bb_ellipse_major(seen) / blob->sigma;
    }
    const bb_placement blank = bb_search_blank(search, board);
    BB_TRY(bb_find_consensus(search->arena, &blank, pairs, spans, matches.count, LEAST_INLIERS, &fitted->consensus));
    bb_statistics_add(search->statistics, "count.hypotheses", fitted->consensus.inlier_count > 0);
    size_t certain = 0;
    for (size_t i = 0; i < fitted->consensus.inlier_count; i++)
        certain += matches.items[fitted->consensus.inlier_indices[i]].similarity >= CERTAIN_SIMILARITY;
    if (2 * certain < fitted->consensus.inlier_count || fitted->consensus.score < LEAST_SCORE)
        fitted->consensus.inlier_count = 0;
    fitted->stale = false;
    return BB_OK;
}

/* A fit that keeps all its inliers would come out the same, so only the others are made stale. */
static bb_status commit(const rounds *state, size_t board) {
    const bb_search *search = state->search;
    const candidate *winner = &state->candidates[board];
    const bb_consensus *found = &winner->consensus;
    const bb_finding finding = bb_finding_of_points(search->gallery, board, &found->branches, found->inliers,
                                                    found->inlier_count, found->score);
    for (size_t i = 0; i < found->inlier_count; i++)
        state->claimed[winner->features[found->inlier_indices[i]]] = true;
    for (size_t i = 0; i < state->blobs.count; i++)
        state->claimed[i] =
            state->claimed[i] ||
            bb_finding_claims(search->gallery, &finding, (double[]){state->blobs.items[i].x, state->blobs.items[i].y});
    for (size_t b = 0; b < search->gallery->board_count; b++) {
        candidate *other = &state->candidates[b];
        for (size_t i = 0; i < other->consensus.inlier_count; i++)
            other->stale |= state->claimed[other->features[other->consensus.inlier_indices[i]]];
    }
    return bb_findings_add(search->arena, search->gallery, search->findings, finding);
}

static bool better_supported(const bb_consensus *a, const bb_consensus *b) {
    return a->inlier_count != b->inlier_count ? a->inlier_count > b->inlier_count : a->score > b->score;
}

static bb_status claim_in_rounds(const rounds *state) {
    const size_t boards = state->search->gallery->board_count;
    for (size_t board = 0; board < boards; board++)
        state->candidates[board].stale = true;
    for (;;) {
        size_t best = state->search->gallery->order[0];
        for (size_t i = 0; i < boards; i++) {
            const size_t board = state->search->gallery->order[i];
            if (state->candidates[board].stale)
                BB_TRY(verify_and_certify(state, board));
            if (better_supported(&state->candidates[board].consensus, &state->candidates[best].consensus))
                best = board;
        }
        if (state->candidates[best].consensus.inlier_count == 0)
            return BB_OK;
        BB_TRY(commit(state, best));
    }
}

static bb_status search_as_published(const bb_search *search) {
    bb_ellipses seeds, blobs;
    BB_TRY(bb_find_all_blobs(search->arena, &BB_PAPER_METHOD, search->pyramid, search->gallery->kinds, &seeds, &blobs));
    bb_statistics_add(search->statistics, "count.seeds", (double)seeds.count);
    bb_statistics_lap(search->statistics, "seconds.seeds");

    bb_similar_pairs similar;
    bb_describe(search->pyramid, &search->gallery->weights, blobs, NULL, NULL);
    BB_TRY(bb_find_similar(search->arena, search->pyramid->queue, search->gallery, blobs.count,
                           (bb_nearness){PERMISSIVE_SIMILARITY, ROOM_PER_FEATURE, true}, &similar));
    bb_statistics_add(search->statistics, "count.described", (double)blobs.count);
    bb_statistics_add(search->statistics, "count.matches", (double)similar.count);
    bb_statistics_lap(search->statistics, "seconds.describe");

    rounds state = {.search = search, .blobs = blobs, .mutual = true};
    BB_NEW(search->arena, state.claimed, blobs.count);
    BB_NEW(search->arena, state.candidates, search->gallery->board_count);
    BB_TRY(split_by_board(search, similar, state.candidates));
    BB_TRY(claim_in_rounds(&state));
    state.mutual = false;
    BB_TRY(claim_in_rounds(&state));
    bb_statistics_lap(search->statistics, "seconds.verify");
    return BB_OK;
}

/* The paper allows the blob fit 20 iterations in all. */
const bb_method BB_PAPER_METHOD = {.search = search_as_published,
                                   .find_seeds = bb_find_warped_seeds,
                                   .fit = {1, 19, 170000},
                                   .pixel_growth = (size_t)2 * BB_WARP_GROWTH};
