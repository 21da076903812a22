/* Placements from the fewest points that fix one: P3P with a camera, and four points without. */
#pragma once

#include "geometry/placement.h"

enum { BB_MOST_SOLUTIONS = 4 };

static inline size_t bb_minimal_size(const bb_placement *blank) { return blank->camera ? 3 : 4; }

/* Returns how many placements show the printed side at the first bb_minimal_size pairs. */
int bb_solve_minimal(const bb_placement *blank, const bb_pair *pairs, bb_placement solutions[BB_MOST_SOLUTIONS]);

/* The homography that takes four points to four others, with a last coordinate of 1 at the fourth. */
void bb_homography_through(const bb_pair pairs[4], double H[9]);
