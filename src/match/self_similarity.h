/* The ways in which a pattern, such as a grid, maps largely onto itself. Each is a rival to any match. */
#pragma once

#include "board/board.h"
#include "geometry/affine.h"

enum { BB_MOST_SELF_MAPS = 96 };

typedef struct {
    int blobs;      /* the largest ones, which alone count here */
    double spacing; /* the usual mm from one to the nearest */
    double radius;  /* the usual one's, to half its depth */
    double centre[2];
    size_t central;                    /* the rank of a blob near it */
    bb_affine maps[BB_MOST_SELF_MAPS]; /* one for each linear part, starting with the identity */
    int map_count;
    double periods[2][2]; /* the shortest independent shifts */
    int period_count;
    int turns; /* equal turns about `centre`, 1 or more, after each of which it looks the same */
} bb_self_similarity;

/* To half its depth, in mm. */
double bb_half_depth_radius(const bb_board *board, size_t rank);

/* Gives NULL for a pattern that does not repeat. */
bb_status bb_find_self_similarity(bb_arena *arena, const bb_board *board, const bb_self_similarity **found);
