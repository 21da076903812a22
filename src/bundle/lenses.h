/* A lens that the adjustment is free to change, and what it then says of the one that was given. */
#pragma once

#include "bundle/bundle.h"

/* A free lens starts again from the one that was given. */
void bb_set_standing(bb_bundle_lens *lens, bb_lens_standing standing);

/* From the solver's inverse. It does nothing to a trusted lens. */
void bb_keep_lens_covariance(const bb_sparse *inverse, bb_bundle_lens *lens);

/* Sets each lens's tangent and distance. */
void bb_measure_coverage(bb_bundle *bundle);

/* Chi-square, between the free lens and the one that was given. */
double bb_contradiction(const bb_bundle_lens *lens);

/* Whether the pupil's shift is beyond doubt, and large enough to matter. */
bool bb_pupil_matters(const bb_bundle_lens *lens);

/* Holds an unknown lens's pixels square, unless the views show that they are not. */
void bb_assume_square_pixels(bb_bundle_lens *lens);

/* The free lens becomes a calibration of its own, with its covariance. Its variables are then that one's errors. */
bb_status bb_conclude_lens(bb_bundle_lens *lens, bb_intrinsics *intrinsics);
