/* A coarse copy of a patch, kept to find the rotation between two patches that the descriptor is blind to. */
#pragma once

#include <stdint.h>

#include "shared.h"

enum { BB_RING_ANGLES = 32, BB_RINGS = 6, BB_MOST_ROTATIONS = 2 };

typedef struct {
    int8_t values[BB_RING_ANGLES * BB_RINGS]; /* [angle][ring], less each ring's mean */
} bb_rings;

bb_rings bb_rings_of(const float *patch, const bb_patch_grid *grid);

/* The angles in radians that may turn the reference's patch onto the view's, likeliest first. Returns how many. */
int bb_rings_rotations(const bb_rings *reference, const bb_rings *view, double angles[BB_MOST_ROTATIONS]);
