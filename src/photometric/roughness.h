/* What the blobs' own centres say of errors that the smooth field cannot show. */
#pragma once

#include "geometry/estimate.h"

/* Widens the best branch for crumpled paper, and for noise that is correlated over the board, as compression's is.
 * `assumed_noise` is what the field's covariance already allows, over the centres' own variances. */
void bb_allow_for_roughness(const bb_pair *centres, size_t count, double assumed_noise, bb_branches *branches);

/* By how much the centres show the field's variance to exceed the assumed one. At least 1. */
double bb_excess_noise(const bb_placement *placement, const bb_pair *centres, size_t count, double assumed_noise);
