/* The default preset's blobs: every seed, and how board-like the screen finds those that it has been shown. */
#pragma once

#include "features/grid.h"
#include "search/finding.h"

typedef enum { BB_UNSCREENED, BB_SCREENED, BB_DESCRIBED, BB_CLAIMED } bb_candidate_state;

typedef struct {
    bb_ellipses seeds; /* strongest first */
    bb_grid grid;
    bb_ellipse *fitted; /* once screened */
    float *promise;     /* log-odds of being a board's */
    uint8_t *states;
    size_t claims_seen; /* the findings' `added` when they last claimed seeds */
    double enlargement; /* by which blobs are taken to be larger than their seeds and fits */
    bool shaped;        /* whether `fitted` was given, and so needs no fit */
    bool in_vain;       /* whether the last round was swamped with hypotheses and found nothing */
} bb_candidates;

typedef struct {
    size_t *items;
    size_t count;
} bb_choice;

/* `shapes` may be NULL. */
bb_status bb_candidates_of(const bb_search *search, bb_ellipses seeds, bb_ellipse *shapes, bb_candidates *candidates);

/* Sets aside the seeds that the search's findings explain. */
void bb_candidates_claim(const bb_search *search, bb_candidates *candidates);

/* Lets the described seeds be chosen again, now taken to be larger. */
void bb_candidates_reopen(bb_candidates *candidates, double enlargement);
