/* How large the warps, the drifts and the fine shapes are. Each prior's variance becomes its values' sum of squares,
 * over the number of them that the data determine (MacKay, 1992). */
#pragma once

#include "bundle/bundle.h"

void bb_guess_deviations(bb_bundle *bundle);

/* Sets the priors of the warps and the drifts, from what has been learnt. */
void bb_apply_deviations(bb_bundle *bundle);

/* It takes the variables' variances. Returns the largest factor by which a deviation that matters has changed. */
double bb_learn_deviations(bb_bundle *bundle);
