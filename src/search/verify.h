/* Lets the pixels decide: a coarse comparison weeds out wrong hypotheses, and a fine one measures the rest. */
#pragma once

#include "search/propose.h"

/* A guess at where a board is. */
typedef struct {
    size_t board;
    bb_comparison comparison;
    const bb_hypothesis *hypothesis; /* what it came from; may be NULL */
    double lean;                     /* earlier evidence for its mirror branch, in the units of a margin */
} bb_guess;

/* Both add the boards that they certify to the search's findings. `pixels` is the fine comparison's budget, and
 * `budget` bounds how many doubtful hypotheses are tried. */
bb_status bb_verify_guesses(const bb_search *search, bb_guess *guesses, size_t count, double pixels);
bb_status bb_verify(const bb_search *search, bb_hypotheses hypotheses, size_t budget);
