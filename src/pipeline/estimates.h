/* The last step of a pose: from the one that fits the pixels to the one at the frame's time, with the errors of the
 * camera and of the print.
 */
#pragma once

#include "geometry/shutter.h"
#include "search/finding.h"

/* What the board does in one readout: a step, and its covariance. */
typedef struct {
    double mean[6], covariance[36];
} bb_travel;

/* An ordinary hand's. It is nothing if the camera has no readout. */
bb_travel bb_unknown_travel(const bb_finding *finding);

void bb_finish_estimate(const bb_shutter *shutter, const bb_travel *travel, bb_finding *finding);

/* For a single image. */
void bb_finish_estimates(bb_findings findings, int image_height);

/* Whether it needs a bow, or a stretch far beyond the print's tolerance. A strained image gives either. */
bool bb_looks_bent(const bb_solution *solution);

#define BB_STRAINED_COST 20.0 /* of a flat fit, whose mean is at most 6 */
