/* Seeds around a board that was found at a grazing angle. An unwarped search misjudges the size of such thin blobs, or
 * misses them, so the area is searched again under the one warp that makes them round. */
#pragma once

#include "search/candidates.h"

typedef struct {
    double centre[2], along[2]; /* pixels, and the direction that is not foreshortened */
    double tilt;                /* how many times the other one is */
    double reach[2];            /* pixels, in those two directions */
} bb_slant;

enum { BB_MOST_SLANTS = 2 };

/* The areas around the search's grazing findings. Returns how many there are. */
size_t bb_list_slants(const bb_search *search, bb_slant slants[BB_MOST_SLANTS]);

/* The area's seeds, with the shapes that their neighbours' planes give them. */
bb_status bb_candidates_on_slant(const bb_search *search, const bb_slant *slant, bb_candidates *candidates);
