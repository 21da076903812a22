/* The course of an adjustment. What was assumed of the lenses and the prints is loosened, tested against the pictures,
 * and tightened again unless they contradict it. */
#pragma once

#include "bundle/bundle.h"

enum { BB_USUAL_ROUNDS = 12 }; /* of one adjustment */

bb_status bb_bundle_adjust(bb_bundle *bundle);

/* Only its first fit, with every print loose. */
bb_status bb_bundle_start(bb_bundle *bundle);

/* Sets the priors of a printer, or of a print's own terms, that have not been surveyed. */
void bb_set_print_prior(double tolerance, bool is_printer, bb_variable *terms);

/* Whether the pictures showed that this term is far beyond its tolerance. */
bool bb_is_misprinted(const bb_variable *terms, int term);
