/* A placement from blobs' measured centres alone, for the views in which the alignment's own is poor. */
#pragma once

#include "base/arena.h"
#include "geometry/estimate.h"

enum { BB_LEAST_FITTED_CENTRES = 10 };

/* Drops stray centres, fits both branches anew from where they are, with a doubt of their own. */
bb_status bb_fit_to_centres(bb_arena *arena, bb_pair *centres, size_t *count, bb_branches *branches);

/* Drops those far from the rest. One that a cover's pattern has given by chance would pull the fit to itself. */
bb_status bb_drop_isolated(bb_arena *arena, bb_pair *centres, size_t *count);
