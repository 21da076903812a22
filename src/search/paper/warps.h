/* Affine warps, and the paper's seeds: the scale space of the upsampled image under 25 of them. */
#pragma once

#include "features/scale_space.h"

/* A warped image has at most this many times the pixels of a square one. */
enum { BB_WARP_GROWTH = 5 };

enum { BB_UPSAMPLING = 2 };

/* Strongest first, after elliptical suppression. */
bb_status bb_find_warped_seeds(bb_arena *arena, const bb_pyramid *pyramid, bb_blob_kinds kinds, bb_ellipses *seeds);
