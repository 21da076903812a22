#include "search/lazy.h"

#include "search/screen.h"
#include "search/slanted.h"
#include "search/verify.h"

/* Each round looks closer at what the last ones left unexplained. */
typedef struct {
    float least_promise; /* log-odds */
    int spacing;         /* pixels between described blobs */
} round_plan;

static const round_plan ROUNDS[] = {{3.5F, 64}, {2.5F, 24}, {1.5F, 8}, {1, 4}}, SLANTED_ROUNDS[] = {{2, 6}, {0.5F, 2}};
static const round_plan OVEREXPOSED_ROUND = {3.5F, 16};
static const double OVEREXPOSED_SHRINKAGE = 1.65;

/* The work of a round is bounded, whatever the image holds: a fixed part, and a part for each megapixel. */
typedef struct {
    double fixed, per_megapixel;
} allowance;

static const allowance FIRST_SCREENED = {1400, 600}, LATER_SCREENED = {400, 100}, SLANT_SCREENED = {1000, 200};
static const allowance BESIDE_SCREENED = {150, 70}, DESCRIBED = {60, 20}, VERIFIED = {16, 4};
static const double LARGE_IMAGE = 24; /* megapixels; those beyond it count half, as boards there span more of them */

static size_t budget(const bb_search *search, allowance amount) {
    const double megapixels = 1e-6 * search->pyramid->width * search->pyramid->height;
    return (size_t)(amount.fixed + amount.per_megapixel * fmin(megapixels, (megapixels + LARGE_IMAGE) / 2));
}

/* A round that has far more hypotheses than it can verify, and finds nothing, is among unknown boards. The next does
 * half. */
static bb_status run_round(const bb_search *search, bb_candidates *candidates, round_plan plan) {
    const size_t share = candidates->in_vain ? 2 : 1, found = search->findings->added;
    const size_t described = budget(search, DESCRIBED) / share, verified = budget(search, VERIFIED) / share;
    bb_choice choice;
    bb_hypotheses hypotheses;
    BB_TRY(bb_choose_promising(search, candidates, plan.least_promise, plan.spacing, described, &choice));
    BB_TRY(bb_propose(search, candidates, choice, &hypotheses));
    BB_TRY(bb_verify(search, hypotheses, verified));
    candidates->in_vain = hypotheses.count > 2 * verified && search->findings->added == found;
    bb_candidates_claim(search, candidates);
    return BB_OK;
}

/* Overexposure leaves only a blob's core. What still looks like a board is tried once more, with larger blobs. */
static bb_status retry_enlarged(const bb_search *search, bb_candidates *candidates) {
    bb_candidates_reopen(candidates, OVEREXPOSED_SHRINKAGE);
    return run_round(search, candidates, OVEREXPOSED_ROUND);
}

static bb_status search_unwarped(const bb_search *search) {
    bb_ellipses seeds;
    bb_candidates candidates;
    BB_TRY(bb_find_seeds(search->arena, search->pyramid, search->gallery->kinds, &seeds));
    BB_TRY(bb_candidates_of(search, seeds, NULL, &candidates));
    for (size_t round = 0; round < BB_LENGTH(ROUNDS); round++) {
        if (round == 2)
            BB_TRY(bb_screen_beside_findings(search, &candidates, budget(search, BESIDE_SCREENED)));
        if (round == 0)
            BB_TRY(bb_screen_everywhere(search, &candidates, budget(search, FIRST_SCREENED)));
        else
            BB_TRY(bb_screen_around_promise(search, &candidates, budget(search, LATER_SCREENED)));
        BB_TRY(run_round(search, &candidates, ROUNDS[round]));
    }
    return retry_enlarged(search, &candidates);
}

static bb_status search_slant(const bb_search *search, const bb_slant *slant) {
    bb_candidates candidates;
    BB_TRY(bb_candidates_on_slant(search, slant, &candidates));
    BB_TRY(bb_screen_strongest(search, &candidates, budget(search, SLANT_SCREENED)));
    for (size_t round = 0; round < BB_LENGTH(SLANTED_ROUNDS); round++)
        BB_TRY(run_round(search, &candidates, SLANTED_ROUNDS[round]));
    return BB_OK;
}

bb_status bb_search_lazily(const bb_search *search) {
    bb_slant slants[BB_MOST_SLANTS];
    BB_TRY(search_unwarped(search));
    const size_t count = bb_list_slants(search, slants);
    for (size_t i = 0; i < count; i++)
        BB_TRY(search_slant(search, &slants[i]));
    return BB_OK;
}
