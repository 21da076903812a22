/* Follows a repeating pattern across the image from a first match, for as far as it goes on.
 *
 * A site is a place where the board or one of its rivals has a blob, in the frame of that first match. */
#pragma once

#include "geometry/point_set.h"
#include "photometric/spot.h"
#include "search/propose/hypothesis.h"
#include "search/rivals/constants.h"

typedef enum { BB_SITE_WAITING, BB_SITE_BEYOND_IMAGE, BB_SITE_OTHER, BB_SITE_BARE, BB_SITE_SPOT } bb_site_state;

typedef struct {
    bb_site_state state;
    double radius; /* the expected one */
    bb_spot spot;
    double pixel[2], miss[2]; /* of a spot, and from where the homography puts it */
    int guide;                /* the nearest site with a spot, or -1 */
    double guide_gap;         /* square mm */
} bb_site;

typedef struct {
    bb_point_set places;
    bb_site *items;
    bb_placement placement; /* a homography */
    bb_pair *pairs;         /* of the spots, in the order in which they were found */
    size_t spot_count;
    bool is_denser; /* whether there are spots between those, where the board has none */
} bb_sites;

/* What the hypotheses of one view share. */
typedef struct bb_surveyed_spots {
    struct bb_settled_spot {
        size_t board;
        double pixel[2], radius;
        int used; /* of its allowance of followings */
    } * settled;  /* those of each pattern that has been followed */
    size_t settled_count, capacity;
} bb_surveyed_spots;

/* That a pattern may have, if a board explains so many of them. */
static inline size_t bb_most_spots(double matched) { return (size_t)(2 + (1 + MOST_LEFT_OVER) * matched); }

/* It stops once there are more spots than the board could explain. It allocates from `scratch`. */
bb_status bb_follow_pattern(const bb_search *search, bb_arena *scratch, const bb_hypothesis *hypothesis,
                            bb_sites *sites);
