/* A hypothesis: a board and where it might lie, before the pixels have had their say. */
#pragma once

#include "search/finding.h"

enum { BB_MOST_PAIRS = 32 };

typedef struct {
    size_t board;
    double guided_score; /* log-likelihood ratio of the neighbours that were found and missed */
    double odds;         /* in nats, that it is right */

    /* A tracked board's has none of these. One from a thumbnail has one pair, whose seed is -1. The anchor comes first.
     */
    bb_ellipse anchor;
    size_t count;
    bb_pair pairs[BB_MOST_PAIRS];
    int seeds[BB_MOST_PAIRS];
    bb_pair corners[4]; /* of a square around the pairs, as predicted: they fix a placement however few those are */

    bool is_predicted; /* by a rig's other boards, and then it has none either */

    bb_alignment alignment; /* where its verification starts; `board` is NULL until it has been placed */
    double mirror_prior;    /* earlier evidence for its mirror branch, in the units of a margin */
} bb_hypothesis;

/* Fits a placement to the pairs, and a box around them to compare. False if they give none. */
bool bb_hypothesis_place(const bb_search *search, bb_hypothesis *hypothesis);
