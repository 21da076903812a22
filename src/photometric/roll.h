/* Paper round a can or a pipe. It foreshortens towards its edges by a cubic, which the quadratic field cannot measure,
 * so its pose comes from the blobs' centres. */
#pragma once

#include "geometry/estimate.h"

/* Replaces the branches if the paper is rolled. It looks for a roll that they lack only if `suspected`. */
bool bb_fit_roll(const bb_pair *centres, size_t count, bool suspected, bb_branches *branches);
