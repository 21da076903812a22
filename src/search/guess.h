/* Where a board might lie, in the form that the pixel comparison starts from. */
#pragma once

#include "search/propose.h"

/* A guess at where a board is. */
typedef struct {
    size_t board;
    bb_comparison comparison;
    const bb_hypothesis *hypothesis; /* what it came from; may be NULL */
    double lean;                     /* earlier evidence for its mirror branch, in the units of a margin */
} bb_guess;

/* Covers the part of the board around the hypothesis's pairs. False if they give no placement. */
bool bb_guess_from(const bb_search *search, const bb_hypothesis *hypothesis, bb_guess *guess);
