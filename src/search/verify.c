#include "search/verify.h"

#include "geometry/consensus.h"
#include "photometric/reduce.h"
#include "search/identity.h"

static const bb_effort COARSE = {
    .pixels = 2200, .steps = 7, .tolerance = 0.04F, .suppleness = 0.004, .wariness = 0.97F};
static const bb_effort FINE = {
    .pixels = 25000, .steps = 5, .tolerance = 0.01F, .suppleness = 0.02, .wariness = 0.97F, .centres = 256};

static const float HOPELESS_MISFIT = 0.3F; /* of the pattern's variance */

/* Nats. docs/architecture.md says how wrong boards score. */
static const double PLAUSIBLE = -3, CERTAIN = 5, PLAIN = 15;
static const double LEAST_AGREEMENT = 6, CERTAIN_AGREEMENT = 8;
static const double DROWNED = 0.7;       /* share of the coarse agreement; a true board keeps more, but for noise */
static const double TRACKED_GROWTH = 25; /* what having been there a frame ago counts as */

/* Blob centres alone certify a board that the pixels' model cannot follow, such as a crumpled one, given this many. */
enum { CERTAIN_PAIRS = 16 };
static const double LIKELY_GROWTH = 15, SURE_GROWTH = 35, CERTAIN_GROWTH = 60;
static const double FEATURE_WIDENING = 4; /* of such a pose's variance */

typedef struct {
    bb_comparison comparison;
    bb_evidence evidence;
    bb_branches branches;
    double growth;
} verdict;

static double odds_of(const bb_search *search, const verdict *v) {
    return isfinite(v->branches.best.cost)
               ? bb_identity_odds(search, &(bb_claim){&v->comparison, &v->evidence, &v->branches.best, v->growth})
               : -INFINITY;
}

static bb_status judge(const bb_search *search, const bb_effort *effort, const bb_guess *guesses, size_t count,
                       verdict **verdicts) {
    bb_comparison *comparisons;
    BB_NEW(search->arena, comparisons, count);
    BB_NEW(search->arena, *verdicts, count);
    for (size_t i = 0; i < count; i++)
        comparisons[i] = guesses[i].comparison;
    BB_TRY(bb_compare(search->arena, search->pyramid, effort, comparisons, count));
    for (size_t i = 0; i < count; i++) {
        verdict *v = &(*verdicts)[i];
        v->comparison = comparisons[i];
        if (v->comparison.fit && v->comparison.fit->noise < HOPELESS_MISFIT * v->comparison.fit->contrast)
            BB_TRY(bb_weigh(search->arena, &v->comparison, &v->evidence));
        v->growth = guesses[i].hypothesis ? guesses[i].hypothesis->growth : TRACKED_GROWTH;
        v->branches.best.cost = INFINITY;
        if (v->evidence.agreement >= LEAST_AGREEMENT &&
            bb_identity_odds(search, &(bb_claim){&v->comparison, &v->evidence, NULL, v->growth}) >= PLAUSIBLE)
            v->branches = bb_reduce(&v->comparison);
    }
    return BB_OK;
}

static bb_status judge_finely(const bb_search *search, double pixels, const bb_guess *guesses, size_t count,
                              verdict **verdicts) {
    bb_effort effort = FINE;
    effort.pixels = pixels;
    return judge(search, &effort, guesses, count, verdicts);
}

static bb_status accept(const bb_search *search, const bb_guess *guess, const verdict *v) {
    const bb_placement *guessed = &guess->comparison.placement;
    bb_finding finding = {.board = guess->board,
                          .branches = v->branches,
                          .score = odds_of(search, v),
                          .visible = v->evidence.visible,
                          .appearance = v->comparison.appearance,
                          .map = v->evidence.map};
    if (guess->lean > 0 && isfinite(v->branches.rival.cost)) {
        const double to_best = bb_pose_angle(&guessed->pose, &v->branches.best.placement.pose);
        finding.branches.margin +=
            to_best <= bb_pose_angle(&guessed->pose, &v->branches.rival.placement.pose) ? guess->lean : -guess->lean;
        bb_branches_order(&finding.branches);
    }
    BB_TRY(bb_measured_centres(search->arena, &v->comparison, &finding.map, &finding.points, &finding.point_count));
    return bb_findings_add(search->arena, search->gallery, search->findings, finding);
}

static bb_status accept_on_features(const bb_search *search, const bb_guess *guess) {
    const bb_hypothesis *hypothesis = guess->hypothesis;
    if (!hypothesis || hypothesis->count < CERTAIN_PAIRS || hypothesis->score < CERTAIN_GROWTH)
        return BB_OK;
    bb_branches branches = bb_branches_of_pairs(&guess->comparison.placement, hypothesis->pairs, hypothesis->count);
    branches.variance *= FEATURE_WIDENING;
    branches.margin /= FEATURE_WIDENING;
    /* The lowest score that is reported, so that any finding from the pixels replaces this one. */
    const bb_finding finding = bb_finding_of_points(search->gallery, guess->board, &branches,
                                                    (bb_pair *)hypothesis->pairs, hypothesis->count, CERTAIN);
    return bb_findings_add(search->arena, search->gallery, search->findings, finding);
}

/* Hypotheses that grew in different parts of one board meet after the coarse comparison. */
static bool repeats(const bb_guess *earlier, size_t count, const bb_guess *guess) {
    double centre[2];
    bb_box_point(&guess->comparison.box, 0.5, 0.5, centre);
    for (size_t i = 0; i < count; i++)
        if (earlier[i].board == guess->board &&
            bb_same_copy(&guess->comparison.placement, &earlier[i].comparison.placement, centre))
            return true;
    return false;
}

/* Occluders' edges can stall the coarse fit. A small board's fine one costs little more, so it needs less promise. */
static bool deserves_second_try(const bb_guess *guess, const verdict *coarse) {
    return guess->hypothesis && coarse->growth >= (coarse->comparison.shrink == 1 ? LIKELY_GROWTH : SURE_GROWTH);
}

/* In a dim picture, noise can drown at full resolution a board that was plain in the coarse comparison. */
static bb_status redo_drowned(const bb_search *search, const bb_guess *guesses, size_t count, const verdict *coarse,
                              const size_t *sources, verdict *fine) {
    bb_guess *drowned;
    size_t *places, drowned_count = 0;
    BB_NEW(search->arena, drowned, count);
    BB_NEW(search->arena, places, count);
    for (size_t k = 0; k < count; k++) {
        const verdict *before = &coarse[sources[k]];
        if (fine[k].comparison.shrink < before->comparison.shrink &&
            fine[k].evidence.agreement < DROWNED * before->evidence.agreement && odds_of(search, before) >= PLAIN) {
            places[drowned_count] = k;
            drowned[drowned_count++] = guesses[k];
        }
    }
    verdict *redone;
    BB_TRY(judge_finely(search, COARSE.pixels, drowned, drowned_count, &redone));
    for (size_t i = 0; i < drowned_count; i++)
        if (odds_of(search, &redone[i]) > odds_of(search, &fine[places[i]]))
            fine[places[i]] = redone[i];
    return BB_OK;
}

bb_status bb_verify_guesses(const bb_search *search, bb_guess *guesses, size_t count, double pixels) {
    verdict *coarse, *fine;
    bb_guess *kept;
    size_t *sources, kept_count = 0;
    BB_TRY(judge(search, &COARSE, guesses, count, &coarse));
    BB_NEW(search->arena, kept, count);
    BB_NEW(search->arena, sources, count);
    for (size_t i = 0; i < count; i++) {
        bb_guess next = guesses[i];
        if (odds_of(search, &coarse[i]) >= PLAUSIBLE) {
            next.comparison.placement = coarse[i].branches.best.placement;
            next.comparison.appearance = coarse[i].comparison.appearance;
        } else if (!deserves_second_try(&next, &coarse[i])) {
            BB_TRY(accept_on_features(search, &guesses[i]));
            continue;
        }
        if (repeats(kept, kept_count, &next))
            continue;
        next.comparison.box = bb_whole_board(next.comparison.board);
        sources[kept_count] = i;
        kept[kept_count++] = next;
    }
    bb_statistics_add(search->statistics, "count.plausible", (double)kept_count);
    bb_statistics_lap(search->statistics, "seconds.verify");

    BB_TRY(judge_finely(search, pixels, kept, kept_count, &fine));
    BB_TRY(redo_drowned(search, kept, kept_count, coarse, sources, fine));
    /* A doubtful board gets a second look once its neighbours are in. */
    bool *certified;
    BB_NEW(search->arena, certified, kept_count);
    for (size_t turn = 0; turn < 2 * kept_count; turn++) {
        const size_t k = turn % kept_count;
        const bb_guess *guess = &guesses[sources[k]];
        if (certified[k])
            continue;
        certified[k] = odds_of(search, &fine[k]) >= CERTAIN && fine[k].evidence.agreement >= CERTAIN_AGREEMENT;
        if (certified[k])
            BB_TRY(accept(search, guess, &fine[k]));
        else if (turn >= kept_count)
            BB_TRY(accept_on_features(search, guess));
    }
    bb_statistics_lap(search->statistics, "seconds.refine");
    return BB_OK;
}

bb_status bb_confirm_guesses(const bb_search *search, bb_guess *guesses, size_t *count, double pixels) {
    verdict *fine;
    BB_TRY(judge_finely(search, pixels, guesses, *count, &fine));
    size_t left = 0;
    for (size_t i = 0; i < *count; i++) {
        const bool settled = odds_of(search, &fine[i]) >= PLAIN && fine[i].comparison.fit->steps > 0;
        if (settled && fine[i].evidence.visible >= BB_MOSTLY_SEEN)
            BB_TRY(accept(search, &guesses[i], &fine[i]));
        else
            guesses[left++] = guesses[i];
    }
    *count = left;
    bb_statistics_lap(search->statistics, "seconds.refine");
    return BB_OK;
}

static bool is_claimed(const bb_search *search, const double pixel[2]) {
    for (size_t i = 0; i < search->findings->count; i++)
        if (bb_finding_claims(search->gallery, &search->findings->items[i], pixel))
            return true;
    return false;
}

/* The sure ones go first, since most of the others are wrong matches on the same boards. */
bb_status bb_verify(const bb_search *search, bb_hypotheses hypotheses, size_t budget) {
    bb_guess *guesses;
    BB_NEW(search->arena, guesses, hypotheses.count);
    for (int sure = 1; sure >= 0; sure--) {
        size_t count = 0;
        for (size_t i = 0; i < hypotheses.count && (sure || count < budget); i++) {
            const bb_hypothesis *hypothesis = &hypotheses.items[i];
            if ((hypothesis->score >= SURE_GROWTH) == sure && !is_claimed(search, hypothesis->pairs[0].pixel))
                count += bb_guess_from(search, hypothesis, &guesses[count]);
        }
        BB_TRY(bb_verify_guesses(search, guesses, count, FINE.pixels));
    }
    return BB_OK;
}
