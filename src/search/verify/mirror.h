/* How far to trust an alignment's choice between a pose and its mirror image. */
#pragma once

#include "search/verify/candidate.h"

/* The candidate's margin, less what its few or partial pixels cannot bear out. */
double bb_trusted_margin(const bb_candidate *c, const bb_pair *centres, size_t count);

/* Earlier frames may bear out what this one says, but never make sure what it doubts: there may have been a cut. */
void bb_add_mirror_prior(const bb_hypothesis *hypothesis, bb_finding *finding);
