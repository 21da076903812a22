/* Extends one recognised blob into a hypothesis, by looking for its neighbours where the board says they are. */
#pragma once

#include "search/keypoints/seed_map.h"
#include "search/propose/hypothesis.h"

/* A seed, taken for a blob of a board. */
typedef struct {
    int seed;
    size_t board, rank; /* rank is by size */
    bb_ellipse ellipse; /* that blob as the view would show it without blur */
    double rotation;    /* radians from the board's axes to those of the whitened ellipse */
    struct {
        double shape, turn; /* relative, and radians */
    } errors;
} bb_anchor;

void bb_guided_match(const bb_search *search, const bb_seed_map *seeds, const bb_anchor *anchor,
                     bb_hypothesis *hypothesis);

/* From the map that takes the board, in sigmas of that blob, to pixels. */
bb_anchor bb_anchor_of_map(const bb_seed_map *seeds, int seed, size_t board, size_t rank, const double map[4]);
