/* Grows one matched blob into a hypothesis, by looking for its neighbours where the board says they are. */
#pragma once

#include "search/candidates.h"

enum { BB_MOST_GROWN = 32 };

/* A blob in the image, taken for the blob of a board. */
typedef struct {
    size_t seed, board, rank; /* rank is by size */
    bb_ellipse ellipse;
    double rotation; /* radians from the board's axes to those of the whitened ellipse */
    bool exact; /* whether the ellipse's shape and size come from a known plane, which leaves only the rotation loose */
} bb_anchor;

typedef struct {
    size_t board;
    double growth; /* log-likelihood ratio of the neighbours that were found and missed */
    double score;  /* that, and what the anchor's descriptor adds */
    size_t count;
    bb_pair pairs[BB_MOST_GROWN]; /* the anchor's comes first */
    size_t seeds[BB_MOST_GROWN];
    bb_pair corners[4]; /* of a square around the pairs, as predicted: they fix a placement however few those are */
} bb_hypothesis;

void bb_grow(const bb_search *search, const bb_candidates *candidates, const bb_anchor *anchor,
             bb_hypothesis *hypothesis);
