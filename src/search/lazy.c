#include "search/lazy.h"

#include "search/verify.h"

/* Each round looks closer at what the last ones left unexplained. */
static const struct {
    float least_promise; /* log-odds */
    int spacing;         /* pixels between described blobs */
} ROUNDS[] = {{1.5F, 64}, {0.5F, 24}, {-0.5F, 8}, {-1.5F, 4}};

/* The work of a round is bounded, whatever the image holds: a fixed part, and a part for each megapixel. */
typedef struct {
    double fixed, per_megapixel;
} allowance;

static const allowance FIRST_SCREENED = {1500, 800}, LATER_SCREENED = {400, 100}, DESCRIBED = {60, 20}, VERIFIED = {16, 4};

static size_t budget(const bb_search *search, allowance amount) {
    return (size_t)(amount.fixed + amount.per_megapixel * 1e-6 * search->pyramid->width * search->pyramid->height);
}

bb_status bb_search_lazily(const bb_search *search) {
    bb_candidates candidates;
    BB_TRY(bb_candidates_find(search, &candidates));
    for (size_t round = 0; round < BB_LENGTH(ROUNDS); round++) {
        bb_choice choice;
        bb_hypotheses hypotheses;
        bb_candidates_claim(search, &candidates);
        if (round == 0)
            BB_TRY(bb_screen_everywhere(search, &candidates, budget(search, FIRST_SCREENED)));
        else
            BB_TRY(bb_screen_around_promise(search, &candidates, budget(search, LATER_SCREENED)));
        BB_TRY(bb_choose_promising(search, &candidates, ROUNDS[round].least_promise, ROUNDS[round].spacing, budget(search, DESCRIBED), &choice));
        BB_TRY(bb_propose(search, &candidates, choice, &hypotheses));
        BB_TRY(bb_verify(search, hypotheses, budget(search, VERIFIED)));
    }
    return BB_OK;
}
