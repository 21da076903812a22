#include "search/verify/verify.h"

#include "base/parallel.h"
#include "search/rivals/repeats.h"
#include "search/verify/constants.h"
#include "search/verify/lookalikes.h"
#include "search/verify/pose.h"

/* Hypotheses that started in different parts of one board meet after the coarse alignment. */
static bool repeats(bb_candidates earlier, const bb_candidate *c) {
    double centre[2];
    bb_box_point(&c->alignment.box, 0.5, 0.5, centre);
    for (size_t i = 0; i < earlier.count; i++)
        if (earlier.items[i]->hypothesis->board == c->hypothesis->board &&
            bb_same_copy(&c->alignment.placement, &earlier.items[i]->alignment.placement, centre))
            return true;
    return false;
}

/* Occluders' edges can stall the coarse fit. A small board's fine one costs little more, so it needs lower odds. */
static bool deserves_fine_alignment(const bb_candidate *c) {
    return c->odds >= PLAUSIBLE || ((c->hypothesis->count || c->hypothesis->is_predicted) &&
                                    c->hypothesis->odds >= (c->alignment.shrink == 1 ? LIKELY_ODDS : SURE_ODDS));
}

static bool is_certain_by_centres(const bb_hypothesis *hypothesis) {
    return hypothesis->count >= CERTAIN_PAIRS && hypothesis->guided_score >= CERTAIN_GUIDED_SCORE &&
           hypothesis->odds >= CERTAIN_ODDS;
}

typedef struct {
    const bb_search *search;
    bb_candidate *const *candidates;
} measuring;

static bb_status measure(const void *context, size_t index) {
    const measuring *all = context;
    return bb_measure_pose(all->search, all->candidates[index]);
}

/* Makes the finding that each candidate will be, if it is certified. */
static bb_status measure_all(const bb_search *search, bb_candidate *const *candidates, size_t count) {
    return bb_in_parallel(measure, &(measuring){search, candidates}, count, 30);
}

static bb_status accept(const bb_search *search, bb_candidate *c) {
    bool beats = true;
    if (c->odds < (c->hypothesis->is_predicted ? PLAIN : UNRIVALLED) && !is_certain_by_centres(c->hypothesis))
        BB_TRY(bb_beats_strangers(search, c, &beats));
    if (!beats)
        return BB_OK;
    c->finding->score = is_certain_by_centres(c->hypothesis) ? fmax(c->odds, c->hypothesis->odds) : c->odds;
    BB_TRY(bb_conclude_pose(search, c, c->finding));
    return bb_findings_add(search->arena, search->gallery, search->findings, *c->finding);
}

static bb_status accept_on_centres(const bb_search *search, const bb_candidate *c) {
    if (!is_certain_by_centres(c->hypothesis))
        return BB_OK;
    bb_finding finding = bb_finding_of_keypoints(search->gallery, c->hypothesis);
    BB_TRY(bb_conclude_pose(search, c, &finding));
    return bb_findings_add(search->arena, search->gallery, search->findings, finding);
}

/* Each board that is accepted may bear out an adjacent one, so this goes on until none is. */
static bb_status settle(const bb_search *search, bb_uncertified *uncertified) {
    for (size_t before = SIZE_MAX; uncertified->count < before;) {
        before = uncertified->count;
        uncertified->count = 0;
        for (size_t i = 0; i < before; i++) {
            bb_candidate *c = uncertified->items[i];
            c->odds = bb_candidate_odds(search, c);
            if (c->odds >= CERTAIN)
                BB_TRY(accept(search, c));
            else
                uncertified->items[uncertified->count++] = c;
        }
    }
    return BB_OK;
}

bb_status bb_verify(const bb_search *search, bb_hypothesis **hypotheses, size_t count, double pixels,
                    bb_uncertified *uncertified) {
    bb_candidates all, doubtful = {0}, kept = {0};
    BB_TRY(bb_settle_repeats(search, hypotheses, &count));
    BB_TRY(bb_candidates_open(search, hypotheses, count, COARSE_PIXELS, &all));
    BB_NEW(search->arena, doubtful.items, count);
    for (size_t i = 0; i < count; i++) {
        all.items[i]->odds = -INFINITY;
        doubtful.items[doubtful.count] = all.items[i];
        doubtful.count += hypotheses[i]->odds < search->budget->direct_odds;
    }
    BB_TRY(bb_align_coarsely(search, doubtful));
    BB_NEW(search->arena, kept.items, count);
    for (size_t i = 0; i < count; i++) {
        bb_candidate *c = all.items[i];
        bb_candidate_move_on(c);
        if (!deserves_fine_alignment(c) || repeats(kept, c))
            continue;
        c->alignment.box = bb_whole_board(c->alignment.board);
        c->alignment.pixels = pixels;
        kept.items[kept.count++] = c;
    }
    bb_statistics_add(search->statistics, "count.plausible", (double)kept.count);
    BB_TRY(bb_align_finely(search, kept));
    BB_TRY(bb_settle_lookalikes(search, &kept));
    const size_t earlier = uncertified->count;
    BB_RESERVE(search->arena, uncertified->items, uncertified->count, uncertified->capacity, kept.count);
    for (size_t i = 0; i < kept.count; i++)
        if (isfinite(kept.items[i]->odds) && kept.items[i]->evidence.agreement >= CERTAIN_AGREEMENT)
            uncertified->items[uncertified->count++] = kept.items[i];
    if (uncertified->count > earlier)
        BB_TRY(measure_all(search, uncertified->items + earlier, uncertified->count - earlier));
    BB_TRY(settle(search, uncertified));
    for (size_t i = 0; i < kept.count; i++)
        if (kept.items[i]->odds < CERTAIN)
            BB_TRY(accept_on_centres(search, kept.items[i]));
    bb_statistics_lap(search->statistics, "seconds.refine");
    return BB_OK;
}

bb_status bb_confirm(const bb_search *search, bb_hypothesis **hypotheses, size_t *count, double pixels) {
    bb_candidates all;
    BB_TRY(bb_candidates_open(search, hypotheses, *count, pixels, &all));
    BB_TRY(bb_align_once(search, all));
    size_t settled = *count = 0;
    for (size_t i = 0; i < all.count; i++) {
        bb_candidate *c = all.items[i];
        if (c->odds >= PLAIN && c->alignment.fit->steps > 0 && c->evidence.seen_share >= MOSTLY_SEEN)
            all.items[settled++] = c;
        else
            hypotheses[(*count)++] = hypotheses[i];
    }
    BB_TRY(measure_all(search, all.items, settled));
    for (size_t i = 0; i < settled; i++)
        BB_TRY(accept(search, all.items[i]));
    return BB_OK;
}
