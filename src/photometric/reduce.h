/* From a fitted displacement field to the placements that explain it. */
#pragma once

#include "geometry/estimate.h"
#include "photometric/alignment.h"

/* The best placement, flat or bowed, and the best on the mirror branch. The best's cost is infinite after a failure. */
bb_branches bb_reduce(const bb_pyramid *pyramid, const bb_alignment *alignment, double scepticism);

/* By what factor the blur is taken to correlate the pixels' errors. */
double bb_assumed_noise(const bb_fit *fit);
