/* Compares hypotheses with the pixels, and scores the outcome. */
#pragma once

#include "search/propose/hypothesis.h"
#include "search/verify/identity.h"

/* A hypothesis, and its latest comparison with the pixels. */
typedef struct bb_trial {
    const bb_hypothesis *hypothesis;
    bb_comparison comparison;
    bb_evidence evidence;
    bb_branches branches;
    bb_identity_features features;
    double odds;
    bb_box box;  /* what the last coarse comparison was given, before the image cut it down */
    int repeats; /* of the fine one */
} bb_trial;

typedef struct {
    bb_trial **items;
    size_t count;
} bb_trials;

/* `pixels` bounds the size of each comparison. */
bb_status bb_trials_open(const bb_search *search, bb_hypothesis *const *hypotheses, size_t count, double pixels,
                         bb_trials *opened);

bb_status bb_compare_coarsely(const bb_search *search, bb_trials all);
bb_status bb_compare_finely(const bb_search *search, bb_trials all);

/* A fine comparison that is never repeated. */
bb_status bb_compare_once(const bb_search *search, bb_trials all);

/* Starts the next comparison from this one's result, if that was plausible. */
void bb_trial_move_on(bb_trial *t);

/* Scores it anew, among the boards that are found by now. */
double bb_trial_odds(const bb_search *search, bb_trial *t);
