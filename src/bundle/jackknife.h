/* A free lens's covariance, checked against the fits that leave some pictures out. Real lenses and sheets depart from
 * their models, so pictures disagree by more than their own errors. */
#pragma once

#include "bundle/bundle.h"

/* After a fit, it widens the covariance of each lens that is free. */
bb_status bb_jackknife_lenses(bb_bundle *bundle);
