#include "search/verify/verify.h"

#include "geometry/consensus.h"
#include "photometric/reduce.h"
#include "photometric/roughness.h"
#include "search/tuning.h"
#include "search/verify/candidate.h"
#include "search/verify/mirror.h"

/* Hypotheses that grew in different parts of one board meet after the coarse comparison. */
static bool repeats(bb_trials earlier, const bb_trial *t) {
    double centre[2];
    bb_box_point(&t->comparison.box, 0.5, 0.5, centre);
    for (size_t i = 0; i < earlier.count; i++)
        if (earlier.items[i]->hypothesis->board == t->hypothesis->board &&
            bb_same_copy(&t->comparison.placement, &earlier.items[i]->comparison.placement, centre))
            return true;
    return false;
}

/* Occluders' edges can stall the coarse fit. A small board's fine one costs little more, so it needs less promise. */
static bool deserves_fine_comparison(const bb_trial *t) {
    return t->odds >= PLAUSIBLE ||
           (t->hypothesis->count && t->hypothesis->odds >= (t->comparison.shrink == 1 ? LIKELY_ODDS : SURE_ODDS));
}

static bool is_certain_by_centres(const bb_hypothesis *hypothesis) {
    return hypothesis->count >= CERTAIN_PAIRS && hypothesis->growth >= CERTAIN_GROWTH &&
           hypothesis->odds >= CERTAIN_ODDS;
}

static bb_status accept(const bb_search *search, const bb_trial *t) {
    const bb_hypothesis *hypothesis = t->hypothesis;
    const bb_pose *expected = &hypothesis->comparison.placement.pose;
    bb_finding finding = {.board = hypothesis->board,
                          .branches = t->branches,
                          .score = is_certain_by_centres(hypothesis) ? fmax(t->odds, hypothesis->odds) : t->odds,
                          .visible = t->evidence.visible,
                          .appearance = t->comparison.appearance,
                          .map = t->evidence.map};
    BB_TRY(bb_measured_centres(search->arena, &t->comparison, &finding.map, &finding.points, &finding.point_count));
    finding.branches.margin = bb_trusted_margin(t, finding.points, finding.point_count);
    if (hypothesis->lean > 0 && isfinite(t->branches.rival.cost)) {
        finding.branches.margin += bb_best_is_nearer(&t->branches, expected) ? hypothesis->lean : -hypothesis->lean;
        bb_branches_order(&finding.branches);
    }
    bb_allow_for_roughness(finding.points, finding.point_count, bb_assumed_noise(t->comparison.fit), &finding.branches);
    return bb_findings_add(search->arena, search->gallery, search->findings, finding);
}

static bb_status accept_on_centres(const bb_search *search, const bb_hypothesis *hypothesis) {
    if (!is_certain_by_centres(hypothesis))
        return BB_OK;
    bb_branches branches =
        bb_branches_of_pairs(&hypothesis->comparison.placement, hypothesis->pairs, hypothesis->count);
    branches.variance *= CENTRES_WIDENING;
    branches.margin /= CENTRES_WIDENING;
    const bb_finding finding = bb_finding_of_points(search->gallery, hypothesis->board, &branches,
                                                    (bb_pair *)hypothesis->pairs, hypothesis->count, hypothesis->odds);
    return bb_findings_add(search->arena, search->gallery, search->findings, finding);
}

/* Each board that is accepted may bear out a neighbour, so this goes on until none is. */
static bb_status settle(const bb_search *search, bb_doubts *doubts) {
    for (size_t before = SIZE_MAX; doubts->count < before;) {
        before = doubts->count;
        doubts->count = 0;
        for (size_t i = 0; i < before; i++) {
            bb_trial *t = doubts->items[i];
            t->odds = bb_trial_odds(search, t);
            t->odds -= bb_fragment_penalty(&t->features, t->evidence.visible);
            if (t->odds >= CERTAIN)
                BB_TRY(accept(search, t));
            else
                doubts->items[doubts->count++] = t;
        }
    }
    return BB_OK;
}

bb_status bb_verify(const bb_search *search, bb_hypothesis *const *hypotheses, size_t count, double pixels,
                    bb_doubts *doubts) {
    bb_trials all, kept = {0};
    BB_TRY(bb_trials_open(search, hypotheses, count, COARSE_PIXELS, &all));
    BB_TRY(bb_compare_coarsely(search, all));
    BB_NEW(search->arena, kept.items, count);
    for (size_t i = 0; i < count; i++) {
        bb_trial *t = all.items[i];
        bb_trial_move_on(t);
        if (!deserves_fine_comparison(t) || repeats(kept, t))
            continue;
        t->comparison.box = bb_whole_board(t->comparison.board);
        t->comparison.pixels = pixels;
        kept.items[kept.count++] = t;
    }
    bb_statistics_add(search->statistics, "count.plausible", (double)kept.count);
    BB_TRY(bb_compare_finely(search, kept));
    BB_RESERVE(search->arena, doubts->items, doubts->count, doubts->capacity, kept.count);
    for (size_t i = 0; i < kept.count; i++)
        if (isfinite(kept.items[i]->odds) && kept.items[i]->evidence.agreement >= CERTAIN_AGREEMENT)
            doubts->items[doubts->count++] = kept.items[i];
    BB_TRY(settle(search, doubts));
    for (size_t i = 0; i < kept.count; i++)
        if (kept.items[i]->odds < CERTAIN)
            BB_TRY(accept_on_centres(search, kept.items[i]->hypothesis));
    bb_statistics_lap(search->statistics, "seconds.refine");
    return BB_OK;
}

bb_status bb_confirm(const bb_search *search, bb_hypothesis **hypotheses, size_t *count, double pixels) {
    bb_trials all;
    BB_TRY(bb_trials_open(search, hypotheses, *count, pixels, &all));
    BB_TRY(bb_compare_once(search, all));
    *count = 0;
    for (size_t i = 0; i < all.count; i++) {
        const bb_trial *t = all.items[i];
        if (t->odds >= PLAIN && t->comparison.fit->steps > 0 && t->evidence.seen_share >= MOSTLY_SEEN)
            BB_TRY(accept(search, t));
        else
            hypotheses[(*count)++] = hypotheses[i];
    }
    return BB_OK;
}
