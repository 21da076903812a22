/* The paper's spatial verification: LO-RANSAC, the marginal-likelihood score and the mirror-pose test. */
#pragma once

#include "base/arena.h"
#include "geometry/estimate.h"

/* Pairs that share a board point or a pixel count once. */
typedef struct {
    bb_branches branches;
    double score;
    size_t inlier_count;
    bb_pair *inliers;
    size_t *inlier_indices;
} bb_consensus;

/* The paper's score S of `count` inliers whose squared errors add up to `squares`, less the score of calling every
 * pair an outlier. That constant changes no choice, and makes it a log-likelihood ratio against chance. */
double bb_marginal_score(size_t count, double squares, int freedoms);

/* `spans` has the pixels that the board would span, going by each pair alone. The same pairs give the same result. With
 * no consensus of `least` pairs, `inlier_count` is 0. */
bb_status bb_find_consensus(bb_arena *arena, const bb_placement *blank, const bb_pair *pairs, const double *spans,
                            size_t count, size_t least, bb_consensus *consensus);

/* Refines a placement and its mirror image on pairs that are all taken to be right. */
bb_branches bb_branches_of_pairs(const bb_placement *start, const bb_pair *pairs, size_t count);
