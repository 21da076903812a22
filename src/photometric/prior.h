/* What a fit assumes before it has seen a pixel, and the appearance that it ends with. */
#pragma once

#include "photometric/alignment.h"

/* Fills in the printed profile, the starting values and their priors. The window must be open. */
void bb_prior_set(const bb_pyramid *pyramid, const bb_effort *effort, const bb_alignment *alignment, bb_fit *fit);

bb_appearance bb_appearance_of(const bb_fit *fit, int shrink);
