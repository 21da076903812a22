/* Compares hypotheses with the pixels, and scores the outcome. */
#pragma once

#include "search/propose/hypothesis.h"
#include "search/verify/identity.h"

/* A hypothesis, and its latest alignment with the pixels. */
typedef struct bb_candidate {
    const bb_hypothesis *hypothesis;
    bb_alignment alignment;
    bb_evidence evidence;
    bb_branches branches;
    bb_identity_features features;
    double odds;
    bb_finding *finding; /* what it will be, if it is certified; NULL until its last alignment */
    int repeats;         /* of the fine one */
} bb_candidate;

typedef struct {
    bb_candidate **items;
    size_t count;
} bb_candidates;

/* `pixels` bounds the size of each alignment. */
bb_status bb_candidates_open(const bb_search *search, bb_hypothesis *const *hypotheses, size_t count, double pixels,
                             bb_candidates *opened);

bb_status bb_align_coarsely(const bb_search *search, bb_candidates all);
bb_status bb_align_finely(const bb_search *search, bb_candidates all);

/* A fine alignment that is never repeated. */
bb_status bb_align_once(const bb_search *search, bb_candidates all);

/* Starts the next alignment from this one's result, if that was plausible. */
void bb_candidate_move_on(bb_candidate *c);

/* Scores it anew, among the boards that are found by now. */
double bb_candidate_odds(const bb_search *search, bb_candidate *c);
